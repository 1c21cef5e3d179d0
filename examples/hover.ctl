# A rotor on a vertical rail. Its thrust was measured on a bench at six throttle settings.

const mass = 0.8

plant {
  state height in [0, 2.5] noise 0.001
  state climb in [-2, 2] hidden
  input throttle in [0, 1]
  disturbance gust in [-0.1, 0.1]
  init height in [0.5, 2] and climb in [-0.01, 0.01]

  let thrust = interp(throttle, [0, 0.2, 0.4, 0.6, 0.8, 1], [0, 1.5, 4.6, 9, 14, 18])
  height' = climb
  climb' = (thrust + gust - 0.2*climb)/mass - 9.81
}

spec {
  signal wanted in [0.5, 2]
  height'' = -0.64*(height - wanted) - 1.6*height'
}

params {
  epsilon = 0.05
  tau = 0.01
}
