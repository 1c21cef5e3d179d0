# A furnace of five zones that conduct heat to their neighbours and radiate it away, with a burner
# at each end. The end zones follow a curve and the others are free. Temperatures are in units of
# 1000 K. The grid is far finer than the task needs: this is the benchmark of scale, with more
# than ten million initial cells.

const conduction = 0.5
const radiation = 0.6
const loss = 1.2

plant {
  state t[5] in [0.2, 1.2] step 0.01
  input left, right in [0, 2.5] step 0.025
  init t in [0.6, 0.85]

  t[1]' = conduction*(t[2] - t[1]) - loss*(t[1] - 0.5) - radiation*t[1]^4 + left
  t[2]' = conduction*(t[1] - 2*t[2] + t[3]) - loss*(t[2] - 0.5) - radiation*t[2]^4
  t[3]' = conduction*(t[2] - 2*t[3] + t[4]) - loss*(t[3] - 0.5) - radiation*t[3]^4
  t[4]' = conduction*(t[3] - 2*t[4] + t[5]) - loss*(t[4] - 0.5) - radiation*t[4]^4
  t[5]' = conduction*(t[4] - t[5]) - loss*(t[5] - 0.5) - radiation*t[5]^4 + right
}

spec {
  t[1]' = -1.5*(t[1] - 0.9)
  t[5]' = -1.5*(t[5] - 0.8)
}

params {
  epsilon = 0.03
  tau = 0.5
}
