plant {
  state x in [0, 9] integer
  input u in {0, 1}
  next x = (x + u)/2
}
spec { always x <= 5 }
