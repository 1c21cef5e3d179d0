plant {
  state x in [0, 3] step 0.1
  input mode in {0, 1, 2}
  next x = if mode in [0, 1) then 0 else 2
}
spec { always x <= 1 }
