# One axis of a satellite, whose instrument sits on a flexible boom.

plant {
  state body, instrument in [-0.4, 0.4] noise 0.0001
  state body_rate, instrument_rate in [-0.2, 0.2] hidden
  input torque in [-0.1, 0.1]
  disturbance drag in [-0.001, 0.001]
  init body, instrument in [-0.01, 0.01] and body_rate, instrument_rate in [-0.0005, 0.0005]

  let boom = 0.091*(body - instrument) + 0.0036*(body_rate - instrument_rate)
  body' = body_rate
  body_rate' = torque + drag - boom
  instrument' = instrument_rate
  instrument_rate' = boom/0.1
}

spec {
  signal aim in [-0.2, 0.2]
  instrument'' = -0.04*(instrument - aim) - 0.4*instrument'
}

params {
  epsilon = 0.06
  tau = 0.1
}
