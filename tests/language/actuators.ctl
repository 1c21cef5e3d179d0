# Signals, sensors, delays, unknown constants and functions, each in every form.

const mass in [1, 2]
const dt = 0.01
let drag(v) = 0.4*v^2
let near(a, b) = abs(a - b) <= 0.5

plant {
  sensor gap = x - y[1] noise 0.01
  state x in [-1, 1] noise 0.001
  state v in [-2, 2] hidden
  state y[2] in [-3, 3]
  sensor mixed[2] = [1, 2; 3, 4]*y noise [0.1, 0.2]
  input u in [0.5, 6] delay 3*dt slew 5
  input w[2] in [-1, 1] delay [0, dt] initially [0, 0.25]
  input gear in {-1, 1, 3} slew 200
  disturbance gust in [-0.1, 0.1]
  signal slope in [-0.1, 0.1] slew 0.5 noise 0.002
  init x, v in [-0.1, 0.1]

  let push(x, scale) = scale*x + v
  x' = v
  v' = (push(u, gear) - drag(v))/mass + gust - slope
  y' = -y + w
}

spec {
  signal to[2] in [-1, 1]
  signal enabled in {0, 1}
  x'' = -4*(x - to[1]) - 4*x'
  y[2]' = (if enabled == 1 then to[2] else 0) - y[2] + x'
  always u^2 + w[1]^2 <= 30 and near(gap, slope)
}

params {
  epsilon = 0.1
  tau = dt
}
