# A buck converter that is switched on. Its voltage starts at the very end of its range, and so
# does its duty cycle.

const inductance = 100e-6
const capacitance = 220e-6

plant {
  state current in [-1, 5] noise 0.01
  state voltage in [0, 8]
  input duty in [0, 1]
  disturbance supply in [11.5, 12.5]
  disturbance conductance in [0.35, 0.45]
  init current in [0, 0.05] and voltage in [0, 0]

  current' = (supply*duty - voltage - 0.05*current)/inductance
  voltage' = (current - conductance*voltage)/capacitance
}

spec {
  voltage' = -500*(voltage - 5)
}

params {
  epsilon = 0.25
  tau = 1e-5
}
