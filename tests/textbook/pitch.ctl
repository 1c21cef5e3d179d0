# The pitch of an airliner in cruise, with the numbers of the CTMS tutorials.

plant {
  state attack in [-1, 1]
  state rate in [-0.05, 0.05]
  state pitch in [-0.3, 0.3]
  input elevator in [-0.45, 0.45]
  disturbance gust in [-0.002, 0.002]
  init attack in [-0.01, 0.01] and rate in [-0.0001, 0.0001] and pitch in [-0.1, 0.1]

  attack' = -0.313*attack + 56.7*rate + 0.232*elevator + gust
  rate' = -0.0139*attack - 0.426*rate + 0.0203*elevator
  pitch' = 56.7*rate
}

spec {
  signal wanted in [-0.1, 0.1]
  pitch'' = -0.49*(pitch - wanted) - 1.4*pitch'
}

params {
  epsilon = 0.02
  tau = 0.02
}
