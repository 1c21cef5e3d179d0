plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u
}
spec {
  signal r = 0.5
  x' = r - x
}
params { epsilon = 0.1 }
