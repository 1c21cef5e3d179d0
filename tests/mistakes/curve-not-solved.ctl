plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u
}
spec { x'' + 4*x' + 4*x = 0 }
params { epsilon = 0.1 }
