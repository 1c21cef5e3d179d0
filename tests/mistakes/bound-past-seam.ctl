plant {
  state angle in [0, 2*pi] step 0.02 periodic
  input u in [-1, 1] step 0.5
  angle' = u
}
spec { always not angle in [-0.5, 0.5] }
params { tau = 0.2 }
