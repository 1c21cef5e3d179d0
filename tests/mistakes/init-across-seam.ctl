plant {
  input u in [-1, 1]
  state x in [-pi, pi] periodic
  init x in [pi - 0.1, pi + 0.1]
  x' = u
}
spec { always cos(x) <= 0 }
params { tau = 0.1 }
