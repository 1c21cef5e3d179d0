# An inverted pendulum, brought upright along a first-order curve. The rate is free.

const gravity = 9.81  # over the length, 1/s^2
const friction = 0.1  # 1/s

plant {
  state angle in [-0.7, 0.7] noise 0.001
  state rate in [-2, 2] noise 0.005
  input torque in [-15, 15]
  disturbance gust in [-0.2, 0.2]
  init angle in [-0.5, 0.5] and rate in [-0.1, 0.1]

  angle' = rate
  rate' = gravity*sin(angle) - friction*rate + torque + gust
}

spec {
  angle' = -1.5*angle
}

params {
  epsilon = 0.1
  tau = 0.1
}
