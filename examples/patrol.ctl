# A robot that cannot stop patrols between a gate and a shed, round a pond, in a gusty wind. On its
# way back it keeps off the lawn.

set Pond = (x - 4)^2 + (y - 3)^2 <= 1
set Gate = x in [0.5, 1.5] and y in [2.5, 3.5]
set Shed = x in [6.5, 7.5] and y in [2.5, 3.5]
set Lawn = x in [3, 5] and y <= 3

plant {
  state x in [0, 8] step 0.1
  state y in [0, 6] step 0.1
  state heading in [-pi, pi] step pi/24 periodic
  input turn in [-2, 2] step 0.5
  disturbance wind in [-0.05, 0.05]
  init x in [1, 2] and y in [2.5, 3.5]

  x' = cos(heading) + wind
  y' = sin(heading)
  heading' = turn
}

spec {
  always not Pond
  automaton {
    start out
    out -> back when Shed
    back -> out when Gate
    in back always not Lawn
    accept out
  }
}

params {
  tau = 0.4
}
