const k = 0,4
plant {
  state x, y in [-1, 1]
  input u in [1, -1]
  x' = -k*(x + u
  y' = -sinn(y) + z
}
spec {
  x' = -2*x +
  y' = u
}
params { epsilon = 0 }
