plant {
  state x in [-1, 1]
  input u in [-1, 1]
  assume gamma(r) = if r > 1 then r else 2*r
  x' = -x + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
