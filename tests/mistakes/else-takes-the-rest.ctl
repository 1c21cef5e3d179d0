plant {
  state x in [-1, 1]
  input u in {0, 1}
  disturbance w in [-0.1, 0.1]
  x' = -x + if u == 1 then 1.5 else 0 + w
}
spec { x' = -2*x }
params { epsilon = 0.1 }
