# The speed of a small DC motor, with a load that comes and goes.

const resistance = 1.2
const inductance = 0.004
const constant = 0.05
const inertia = 2e-4
const friction = 1e-4

plant {
  state speed in [-20, 260] noise 0.2
  state current in [-10, 10] noise 0.02
  input voltage in [-24, 24]
  disturbance load in [0, 0.03]
  init speed in [0, 200] and current in [-0.5, 0.5]

  speed' = (constant*current - friction*speed - load)/inertia
  current' = (voltage - resistance*current - constant*speed)/inductance
}

spec {
  signal wanted in [0, 200]
  speed' = -4*(speed - wanted)
}

params {
  epsilon = 6
  tau = 0.001
}
