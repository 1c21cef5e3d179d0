plant {
  state x in [-1, 1]
  input u in [-1, 1]
  output y = 2*x
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
