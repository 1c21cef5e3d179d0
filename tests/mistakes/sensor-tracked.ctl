plant {
  state x in [-1, 1]
  input u in [-1, 1]
  sensor y = 2*x
  x' = -x + u
}
spec { y' = -2*y }
params { epsilon = 0.1 }
