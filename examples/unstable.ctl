# An unstable plant that follows a first-order curve. Left alone its errors grow, so it needs feedback.

plant {
  state x in [-1.5, 1.5] noise 0.002
  input u in [-5, 5]
  disturbance w in [-0.1, 0.1]
  init x in [-1, 1]

  x' = x + u + w
}

spec {
  x' = -2*x
}

params {
  epsilon = 0.1
  tau = 0.1
}
