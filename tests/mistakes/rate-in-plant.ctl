plant {
  state x in [-1, 1]
  input u in [-1, 1]
  state v in [-1, 1]
  x' = v
  v' = u - x'
}
spec { x' = -2*x }
params { epsilon = 0.1 }
