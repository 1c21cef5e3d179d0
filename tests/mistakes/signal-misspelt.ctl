plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u
}
spec {
  setpoint r in [0, 1]
  x' = r - x
}
params { epsilon = 0.1 }
