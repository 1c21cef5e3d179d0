let drag(v) = 0.4*v*v
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -drag([x, u]) + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
