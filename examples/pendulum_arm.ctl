# An arm that holds a load against gravity, anywhere from level on one side to level on the other.
# No one linear model fits that, so the law is scheduled on the angle.

const gravity = 14  # the angular acceleration of the level arm

plant {
  state angle in [-1.7, 1.7] noise 0.0002
  state rate in [-4, 4] hidden
  input torque in [-30, 30]
  disturbance load in [-0.1, 0.1]
  init angle in [-1.5, 1.5] and rate in [-0.01, 0.01]

  angle' = rate
  rate' = torque + load - gravity*sin(angle) - 0.4*rate
}

spec {
  signal target in [-1.5, 1.5]
  angle'' = -2.25*(angle - target) - 3*angle'
}

params {
  epsilon = 0.002
  tau = 0.01
}
