# A stirred tank with a second-order reaction. The input is the dilution rate, which multiplies
# the concentration. Time is in minutes.

const feed = 2    # mol/l
const rate = 0.8  # l/(mol min)

plant {
  state concentration in [0.1, 1.6]
  input dilution in [0, 4]
  init concentration in [0.4, 1.2]

  concentration' = dilution*(feed - concentration) - rate*concentration^2
}

spec {
  concentration' = -1.2*(concentration - 1)
}

params {
  epsilon = 0.02
}
