plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  signal go in {0, 1}
  assume always eventually x > 0
  assume go == 1
  go == 1 implies x > 0
}
params { tau = 0.5 }
