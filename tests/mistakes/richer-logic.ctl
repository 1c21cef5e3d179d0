plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = u
}
spec {
  signal go in {0, 1}
  assume always eventually go == 1
  always (go == 0 implies x <= 0.5)
  eventually x >= 0.8 within 2
}
params { tau = 0.1 }
