const points = [-1, 0.5, 0.25, 1]
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -interp(x, points, [0, 1, 2, 3]) + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
