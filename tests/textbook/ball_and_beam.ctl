# A ball that rolls on a beam. A motor sets the beam's angular acceleration.

const g = 9.81

plant {
  state position in [-0.5, 0.5] noise 0.0005
  state speed in [-1, 1] hidden
  state angle in [-0.3, 0.3] noise 0.0005
  state rate in [-2, 2] hidden
  input drive in [-20, 20]
  disturbance tilt in [-0.002, 0.002]
  init position in [-0.3, 0.3] and speed, angle, rate in [-0.005, 0.005]

  position' = speed
  speed' = 5/7*(position*rate^2 - g*sin(angle + tilt))
  angle' = rate
  rate' = drive
}

spec {
  signal target in [-0.3, 0.3]
  position'' = -(position - target) - 2*position'
}

params {
  epsilon = 0.06
  tau = 0.01
}
