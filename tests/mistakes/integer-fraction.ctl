plant {
  state x in [-1, 1]
  input u in [-1, 1]
  state n in [0, 9] integer
  next n = n + x
  x' = -x + u
}
spec { always n <= 5 }
params { tau = 0.1 }
