plant {
  state x in [-1, 1]
  input u in [0.1, 0.9] step 0.2
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
