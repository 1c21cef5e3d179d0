plant {
  state x, y in [-1, 1]
  input u in [-1, 1]
  y' = -y
  x' = -x + u
}
spec { x' = y - x }
params { epsilon = 0.1 }
