plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  always x < 0.9 within 2
  (eventually x > 0.5) within 2
  eventually x > 0.5 within -1
  eventually x > 0.5 within x
  eventually x > 0.5 within 0.1
}
params { tau = 0.5 }
