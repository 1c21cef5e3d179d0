const drag(v) = 0.4*v^2
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -drag(x) + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
