# A steel ball under an electromagnet with a current amplifier. Only the gap is measured.

const mass = 0.068
const force = 3.27e-5
const g = 9.81

plant {
  state gap in [0.004, 0.012] noise 0.000005
  state speed in [-0.2, 0.2] hidden
  input current in [0, 3]
  init gap in [0.007, 0.009] and speed in [-0.001, 0.001]

  gap' = speed
  speed' = g - force/mass*(current/gap)^2
}

spec {
  signal wanted in [0.007, 0.009]
  gap'' = -100*(gap - wanted) - 20*gap'
}

params {
  epsilon = 0.0003
  tau = 0.001
}
