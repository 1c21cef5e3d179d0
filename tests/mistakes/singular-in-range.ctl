plant {
  state x in [-1, 1]
  input u in [-1, 1]
  let M = [1, 2*cos(x); cos(x), 1]
  x' = (M \ [u, 0])[1]
}
spec { x' = -2*x }
params { epsilon = 0.1 }
