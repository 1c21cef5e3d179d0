plant {
  state x in [-1, 1]
  input u in [-1, 1]
  init x >= 0.5 and x <= 0.25
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
