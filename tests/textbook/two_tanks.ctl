# A pump fills one tank, which drains into another. Levels are in centimetres.

plant {
  state upper, lower in [2, 30] noise 0.05
  input pump in [0, 22]
  disturbance leak in [0, 0.01]
  init upper in [12, 14] and lower in [12, 14]

  upper' = 0.21*pump - 0.51*sqrt(upper)
  lower' = 0.51*sqrt(upper) - 0.51*sqrt(lower) - leak
}

spec {
  signal wanted in [10, 16]
  lower'' = -0.0025*(lower - wanted) - 0.1*lower'
}

params {
  epsilon = 1
  tau = 0.5
}
