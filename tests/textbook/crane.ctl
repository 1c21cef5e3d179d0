# A gantry crane that must move its load without letting it swing.

const trolley = 1000
const load = 400
const rope = 5
const g = 9.81

plant {
  state position in [-1, 11] noise 0.002
  state speed in [-2, 2] noise 0.005
  state swing in [-0.2, 0.2] noise 0.001
  state swing_rate in [-0.3, 0.3] hidden
  input force in [-4000, 4000]
  disturbance wind in [-20, 20]
  init position in [0, 10] and speed, swing, swing_rate in [-0.002, 0.002]

  let push = (force - 50*speed + load*sin(swing)*(rope*swing_rate^2 + g*cos(swing)))/(trolley + load*sin(swing)^2)
  position' = speed
  speed' = push
  swing' = swing_rate
  swing_rate' = (wind/load - push*cos(swing) - g*sin(swing))/rope
}

spec {
  signal target in [0, 10]
  position'' = -0.04*(position - target) - 0.4*position'
  always swing in [-0.12, 0.12]
}

params {
  epsilon = 0.5
  tau = 0.05
}
