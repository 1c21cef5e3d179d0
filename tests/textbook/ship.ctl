# The heading of a ship by Nomoto's model. The rudder turns slowly, and waves push the bow.

plant {
  state heading in [-0.6, 0.6] noise 0.001
  state turn in [-0.03, 0.03] hidden
  input rudder in [-0.6, 0.6] slew 0.1
  disturbance waves in [-0.01, 0.01]
  init heading in [-0.3, 0.3] and turn in [-0.0002, 0.0002]

  heading' = turn
  turn' = (0.12*(rudder + waves) - turn - 400*turn^3)/25
}

spec {
  signal course in [-0.3, 0.3]
  heading'' = -0.0009*(heading - course) - 0.06*heading'
}

params {
  epsilon = 0.06
  tau = 1
}
