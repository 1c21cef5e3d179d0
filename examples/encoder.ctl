# A coreless motor that is read by an encoder alone. Its current settles in 2 microseconds, a
# thousandth of the sampling time.

const resistance = 10
const inductance = 2e-5
const constant = 0.02
const inertia = 1e-6

plant {
  state angle in [-1, 21] noise 0.002
  state speed in [-400, 400] hidden
  state current in [-1.5, 1.5] hidden
  input voltage in [-12, 12]
  disturbance load in [-0.0005, 0.0005]
  init angle in [0, 20] and speed, current in [0, 0]

  angle' = speed
  speed' = (constant*current - load)/inertia
  current' = (voltage - resistance*current - constant*speed)/inductance
}

spec {
  signal target in [0, 20]
  angle'' = -225*(angle - target) - 30*angle'
}

params {
  epsilon = 0.4
  tau = 0.002
}
