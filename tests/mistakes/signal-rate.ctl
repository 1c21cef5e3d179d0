plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u
}
spec {
  signal r in [0, 1] slew 1
  x' = r - x + r'
}
params { epsilon = 0.1 }
