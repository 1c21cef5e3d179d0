plant {
  state x in [-1, 1] hidden noise 0.1
  state n in [0, 3] integer periodic
  input u in [-1, 1] integer
  disturbance w in [0, 1] slew 1
  signal on in {0, 1} slew 1
  sensor y = x
  next n = n
  x' = u + w + on
}
spec { x' = -2*x }
params { epsilon = 0.1; tau = 0.02 }
