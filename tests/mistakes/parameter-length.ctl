const A = [[-1, 0], [0, -2]]
plant {
  state x[2] in [-1, 1]
  input u in [-1, 1]
  x' = A*x + [0, 1]*u
}
spec { x' = -2*x }
params { epsilon = [0.1, 0.1, 0.1] }
