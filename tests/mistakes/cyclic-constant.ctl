const a = 2*b
const b = a + 1
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -a*x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
