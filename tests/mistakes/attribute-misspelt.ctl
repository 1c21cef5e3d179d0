plant {
  state x in [-1, 1] hiden
  sensor y = x
  input u in [-1, 1]
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1; tau = 0.02 }
