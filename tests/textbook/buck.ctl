# The averaged model of a buck converter, with a supply and a load that wander.

const inductance = 220e-6
const capacitance = 470e-6

plant {
  state current in [-2, 6] noise 0.02
  state voltage in [0, 12] noise 0.005
  input duty in [0, 1]
  disturbance supply in [11.5, 12.5]
  disturbance load in [0.8, 1.2]
  init current in [0.9, 1.1] and voltage in [4, 7]

  current' = (supply*duty - voltage - 0.05*current)/inductance
  voltage' = (current - load)/capacitance
}

spec {
  signal wanted in [4, 7]
  voltage' = -100*(voltage - wanted)
}

params {
  epsilon = 0.4
  tau = 2e-5
}
