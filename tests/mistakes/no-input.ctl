plant {
  state x in [-1, 1]
  x' = -x
}
spec { x' = -2*x }
params { epsilon = 0.1 }
