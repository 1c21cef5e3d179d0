# Every form of formula, an assumption and a preference.

set Near = x >= 1 implies y >= 1

plant {
  state x, y in [0, 4]
  input u[2] in [-1, 1]
  x' = u[1]
  y' = u[2]
}

spec {
  signal go in {0, 1}
  signal stick in [-1, 1]
  assume always eventually go == 1 and always (go == 0 -> eventually go == 1 within 3)

  always Near
  (not x >= 3) until go == 1
  x <= 3.5 until y >= 2 within 10
  eventually always y >= 1.5 within 20
  always (go == 1 implies
    eventually (x >= 2 and eventually x <= 1))
  (always eventually x >= 3) or (not eventually y >= 3.5 within 2)
  prefer u[1] = stick
  prefer u[2] = clamp(2 - y, -0.5, 0.5)
}

params {
  tau = 0.5
}
