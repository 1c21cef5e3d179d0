plant {
  input u in [-1, 1]
  state x in [-3.4, 3.4] periodic
  x' = -sin(x) + u
}
spec { always cos(x) >= 0 }
params { tau = 0.1 }
