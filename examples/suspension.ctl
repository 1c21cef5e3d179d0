# One wheel of a bus, with the figures of the Control Tutorials for MATLAB and Simulink. The road has
# just risen by 10 cm. An actuator beside the spring must bring the travel within 5 mm in two seconds.

const body_mass = 2500
const wheel_mass = 320

plant {
  state body, wheel in [-0.25, 0.25]
  state body_speed in [-1.5, 1.5]
  state wheel_speed in [-4, 4]
  input force in [-20000, 20000]
  init body, wheel in [-0.1, -0.1] and body_speed, wheel_speed in [0, 0]

  let strut = 80000*(body - wheel) + 350*(body_speed - wheel_speed) - force
  body' = body_speed
  wheel' = wheel_speed
  body_speed' = -strut/body_mass
  wheel_speed' = (strut - 500000*wheel - 15020*wheel_speed)/wheel_mass
}

spec {
  eventually always body - wheel in [-0.005, 0.005] within 2
}

params {
  tau = 0.02
}
