plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u
}
spec {
  x'' = -4*x - 4*x'
  always x' <= 1
}
params { epsilon = 0.1 }
