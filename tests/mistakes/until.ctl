plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -x + u
}
spec { always x < 1 until x > 0 }
params { epsilon = 0.1 }
