const g = 9.81 m
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + g*u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
