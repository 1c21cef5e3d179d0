plant {
  state x in [-1, 1]
  input u in [0.5, 1] slew 2 initially 0
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
