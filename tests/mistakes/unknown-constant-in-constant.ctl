const mass in [1, 2]
const weight = 9.81*mass
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u/weight
}
spec { x' = -2*x }
params { epsilon = 0.1 }
