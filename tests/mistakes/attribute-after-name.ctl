plant {
  state x in [-1, 1]
  input u slew 2 in [-1, 1]
  x' = u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
