plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -2 \pi*x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
