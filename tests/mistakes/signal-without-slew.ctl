plant {
  state x in [-1, 1]
  input u in [-1, 1]
  signal load in [0, 1]
  x' = -x + u - load
}
spec { x' = -2*x }
params { epsilon = 0.1 }
