plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1; theta_p = 0.06; theta_q = 0.05 }
