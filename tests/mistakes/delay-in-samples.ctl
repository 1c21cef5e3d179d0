plant {
  state x in [-1, 1]
  input u in [-1, 1] delay 1.5
  next x = 0.5*x + u
}
spec { next x = 0.5*x }
params { epsilon = 0.1 }
