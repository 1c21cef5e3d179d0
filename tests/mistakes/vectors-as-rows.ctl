const a = [1; 0]
const b = [5; 1]
plant {
  state x[2] in [-1, 1]
  input u[2] in [-1, 1]
  x' = -x + [a, b]*u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
