plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x \
    + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
