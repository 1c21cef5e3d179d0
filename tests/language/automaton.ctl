# Every construct of a temporal model, with an automaton.

const k = 0.4
const A = [[-1, -0.5], [0.5, -1]]
const B = [-1, -0.5; 0.5, -1]
set Safe = x, y in [0, 5) and not (x - 2)^2 + y^2 <= 1
set Shelf = x > 4
set Dock = 0 <= x <= 1 and z in [-1, 1]

plant {
  state x, y in [0, 5] step 0.1 noise 0.01
  state heading in [-pi, pi] periodic step 1/3
  state z[2] in [-1, 1] step [0.1, 0.2]
  input u in [-1, 1] step 0.25
  input mode in {1, 2}
  disturbance w in [-0.1, 0.1]
  init x, y in [0, 1]

  let gain = if mode == 1 then k
    else 2*k
  x' = gain*cos(heading) + w
  y' = clamp(-x^2, -1, 1) - min(u, z[1])
    + dot(z, A[1])
  heading' = u
  z' = A*z + transpose(B)^2*z
}

spec {
  always Safe
  automaton {
    start start
    start -> final when Shelf
    final -> start when Dock
    in final always not x > 4.9
    accept start
  }
}

params {
  tau = 0.5
  between_samples = true
}
