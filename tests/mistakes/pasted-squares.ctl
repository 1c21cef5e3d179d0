plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  □(x < 0 => ◇ x > 0.5)
}
params { tau = 0.5 }
