let power(v, n) = if n == 0 then 1 else v*power(v, n - 1)
plant {
  state x in [-1, 1]
  input u in [-1, 1]
  x' = -power(x, 3) + u
}
spec { x' = -2*x }
params { epsilon = 0.1 }
