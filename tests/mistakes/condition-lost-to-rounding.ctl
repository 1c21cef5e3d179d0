const nearly = (1e16 + 0.9) - 1e16
plant {
  state x in [0, 3] step 0.1
  input u in {0, 1}
  next x = u + if nearly > 0.5 then 2 else 0
}
spec { always x <= 1.5 }
