plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  always x < 0 or eventually x > 0.5
  always x < 0 implies eventually x > 0.5
  not x < 0 until x > 0.5
  x < 0 until x > 0 and x < 0.5
  x < 0 until x > 0 until x > 0.5
  always (x < 0 implies x < 0.1 implies x < 0.2)
  always (x < 0 or x > 0.9 and eventually x > 0.5)
}
params { tau = 0.5 }
