# The two product purities of a distillation column, in minutes. Each of reflux and steam moves
# both, through the gains and lags of Wood and Berry, and both act a minute late.

plant {
  state a, b, c, d in [-20, 20] hidden
  state top, bottom in [-3, 3] noise 0.005
  input reflux, steam in [-1, 1] delay 1
  disturbance feed in [-0.01, 0.01]
  init a, b, c, d, top, bottom in [-0.02, 0.02]

  a' = (12.8*reflux - a)/16.7
  b' = (-18.9*steam - b)/21
  c' = (6.6*reflux - c)/10.9
  d' = (-19.4*steam - d)/14.4
  top' = (a + b + 3.8*feed - top)/2
  bottom' = (c + d + 4.9*feed - bottom)/2
}

spec {
  signal wanted_top, wanted_bottom in [-0.5, 0.5]
  top' = -0.05*(top - wanted_top)
  bottom' = -0.05*(bottom - wanted_bottom)
}

params {
  epsilon = 0.4
  tau = 0.5
}
