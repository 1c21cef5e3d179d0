plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  prefer x = 1
  prefer u = sin(x)
  prefer u = [1, 2]
  prefer u = u
}
params { tau = 0.5 }
