plant {
  input u in [-1, 1]
  state x in [0, 360] periodic
  x' = -x + u
}
spec { always x in [10, 20] }
params { tau = 0.1 }
