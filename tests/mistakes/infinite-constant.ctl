const k = log(0)
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -k*x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
