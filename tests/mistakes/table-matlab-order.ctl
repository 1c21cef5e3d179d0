plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -interp([-1, 0, 1], [0, 1, 4], x) + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
