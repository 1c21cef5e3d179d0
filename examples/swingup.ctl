# A pendulum that is swung up and then balanced. The angle is zero at the top, and the motor is too
# weak to lift the arm in one go.

const gravity = 9.81  # over the length, 1/s^2
const friction = 0.1  # 1/s

set Upright = angle in [-0.15, 0.15] and rate in [-0.6, 0.6]

plant {
  state angle in [-pi, pi] step pi/200 periodic
  state rate in [-8, 8] step 0.04
  input torque in [-4, 4] step 1
  disturbance gust in [-0.05, 0.05]
  init abs(angle) >= 3 and rate in [-0.5, 0.5]

  angle' = rate
  rate' = gravity*sin(angle) - friction*rate + torque + gust
}

spec {
  eventually always Upright
}

params {
  tau = 0.1
}
