plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  automaton {
    start left
    left -> right when x >= 0.5
    accept left
  }
}
params { tau = 0.5 }
