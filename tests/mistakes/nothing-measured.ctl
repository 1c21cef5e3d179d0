plant {
  input u in [-1, 1]
  state x in [-1, 1] hidden
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
