# A mass on a hardening spring with a damper, moved to 0.5 m along a first-order curve.
# The velocity is free.

const mass = 1       # kg
const damping = 3    # N s/m
const stiffness = 6  # N/m
const hardening = 1  # N/m^3

plant {
  state position in [-0.5, 1]
  state velocity in [-2, 2]
  input force in [-10, 10]
  init position in [-0.2, 0.2] and velocity in [-0.2, 0.2]

  position' = velocity
  velocity' = (force - damping*velocity - stiffness*position - hardening*position^3) / mass
}

spec {
  position' = -(position - 0.5)
}

params {
  epsilon = 0.05
}
