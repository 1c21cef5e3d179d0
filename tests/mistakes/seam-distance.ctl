plant {
  input u in [-1, 1]
  state x in [-pi, pi] periodic
  x' = u
}
spec { always abs(x - pi) >= 0.5 }
params { tau = 0.1 }
