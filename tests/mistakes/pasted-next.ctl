plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  always (x < 0 implies X x > 0)
}
params { tau = 0.5 }
