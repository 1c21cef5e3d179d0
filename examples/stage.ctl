# A linear stage with Coulomb friction, which sticks for as long as the force is less than that.

const mass = 4
const friction = 1.5

plant {
  state position in [-0.02, 0.22] noise 0.000001
  state speed in [-1, 1] hidden
  input force in [-60, 60]
  init position in [0, 0.2] and speed in [0, 0]

  position' = speed
  speed' = (force - friction*sign(speed) - 8*speed)/mass
}

spec {
  signal target in [0, 0.2]
  position'' = -9*(position - target) - 6*position'
}

params {
  epsilon = 0.001
  tau = 0.002
}
