# A room whose heater must bring it to 21 degrees along a smooth curve.
# Replace the equations with your own, then run `ctlc build` on this file.

const loss = 0.1    # per minute
const heating = 4   # degrees per minute at full power
const outside = 10  # degrees

# What you control.
plant {
  state temperature in [12, 26]  # add `noise 0.02` for an inexact sensor
  input power in [0, 1]          # or a choice, such as {0, 1}
  disturbance draught in [-0.01, 0.01]
  init temperature in [15, 23]  # where it may start

  temperature' = -loss*(temperature - outside) + heating*power + draught
}

# How it should behave: an equation to follow. In its place you can write
# clauses such as `always temperature <= 24` and `eventually temperature >= 20`.
spec {
  temperature' = -0.3*(temperature - 21)
}

params {
  epsilon = 0.5  # the largest error allowed at a sample
  tau = 1        # the sampling time, in minutes
}
