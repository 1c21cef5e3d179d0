plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  set Late = eventually x >= 0.5
  always (x < 0 or Late)
}
params { tau = 0.5 }
