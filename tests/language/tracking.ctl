# Every construct of a tracking model, in discrete time.

const mu = 0.2  # friction, not the parameter
const fast = true

plant {
  state θ, e in [-1, 1] noise 0.001
  state v[2] in [-2, 2]
  input u[2] in [-1, 1]
  input gear in {-1, 0, 2}
  init θ in [-0.5, 0.5]
  init norm(v) <= 1
  assume beta(r, s) = r*exp(-s)
  assume gamma(r) = 2*r

  let driven = gear != 0 and fast
  next θ = mu*θ + if driven then u[1]/gear else 0
  next e = atan2(θ, 2 + e)
  next v[1] = 0.5*v[2]
  next v[2] = u[2]
}

spec {
  state θ in [-0.8, 0.8]
  init θ <= 0.25
  next θ = 0.5*θ
  next v = [0.5, 0; 0, 0.25]*v
  always e in [-0.9, 0.9]
}

params {
  epsilon = [0.1, 0.2, 0.2]
  eta = epsilon[1]/10
  theta_q = epsilon/4
  mu = [0.01, 0.02]
}
