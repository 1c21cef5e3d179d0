# Adaptive cruise control. A plain linear law keeps its distance from the car in front, and is
# overruled only where it could close to less than a second, or drop out of radar range.

const headway = 1.8  # The time gap that the law aims for, in seconds.

plant {
  state gap in [0, 120] noise 0.1
  state speed in [0, 36] noise 0.05
  signal lead in [10, 30] slew 1.5 noise 0.05  # The speed of the car in front.
  input accel in [-5, 3]
  disturbance slope in [-0.1, 0.1]
  init gap in [55, 65] and speed in [18, 22]

  gap' = lead - speed
  speed' = accel + slope
}

spec {
  always gap >= 2 + speed
  prefer accel = clamp(0.15*(gap - 4 - headway*speed) + 0.5*(lead - speed), -3, 2)
}

params {
  tau = 0.5
}
