plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -interp(x, [-1, 0, 0, 1], [0, 0, 1, 1]) + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
