const mass in [1, 2]
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u/mass
}
spec { x' = -x/mass }
params { epsilon = 0.1 }
