plant {
  state x in [0, 2.5] integer
  input u in {0, 1}
  next x = u
}
spec { always x <= 2 }
