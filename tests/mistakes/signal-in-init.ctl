plant {
  state x in [-1, 1]
  input u in [-1, 1]
  signal r in [0, 1]
  init x == r
  x' = -x + u
}
spec { x' = r - x }
params { epsilon = 0.1 }
