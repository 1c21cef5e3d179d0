plant {
  state x in [-1, 1]
  input u in {0, 1}
  x' = if u == 1 then -x
}
spec { x' = -2*x }
params { epsilon = 0.1 }
