# A room whose heater must bring it to the temperature that is set, along a smooth curve.
# Replace the equations with your own, then run `ctlc build` on this file.

const loss = 0.1   # per minute
const heating = 4  # degrees per minute at full power

# What you control.
plant {
  state temperature in [12, 26] noise 0.02  # or `hidden`, if nothing measures it
  input power in [0, 1]                     # or a choice, such as {0, 1}
  disturbance outside in [5, 10]            # anything that you do not know
  init temperature in [16, 23]              # where it may start

  temperature' = -loss*(temperature - outside) + heating*power
}

# How it should behave: an equation to follow. In its place you can write
# clauses such as `always temperature <= 24` and `eventually temperature >= 20`.
spec {
  signal wanted in [18, 23]  # the set point, which your program passes in
  temperature' = -0.1*(temperature - wanted)
}

params {
  epsilon = 0.5  # the largest error allowed at a sample
  tau = 0.25     # the sampling time, in minutes
}
