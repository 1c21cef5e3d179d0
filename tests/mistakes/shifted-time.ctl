plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x(k+1) = 0.5*x + u
}
spec { next x = 0.2*x }
params { epsilon = 0.1 }
