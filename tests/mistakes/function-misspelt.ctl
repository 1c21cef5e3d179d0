let drag(speed) = 0.4*sped^2
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -darg(x) + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
