plant {
  state x in [-1, 1]
  input u in [-1, 1]
  sensor y = x + 0.1*u noise 0.01
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
