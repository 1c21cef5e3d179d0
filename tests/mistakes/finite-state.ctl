plant {
  state x in [-1, 1]
  state mode in {0, 1}
  input u in {0, 1}
  x' = mode - x
  mode' = u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
