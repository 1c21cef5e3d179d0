const m = 2
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x/(m - 2) + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
