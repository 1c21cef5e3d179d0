# An oven warmed to 180 °C by an element with a heat capacity of its own, while a draught changes
# the heat loss. The element's temperature is free. Time is in minutes.

const room = 20       # °C
const transfer = 1.5  # 1/min, from the element to the air
const loss = 0.5      # 1/min, from the air to the room
const cooling = 6     # 1/min, of the element by the air

plant {
  state air in [100, 200] noise 0.1
  state element in [100, 320] noise 0.5
  input power in [0, 900]             # °C/min
  disturbance draught in [-0.4, 0.4]  # °C/min
  init air in [130, 170] and element in [190, 230]

  air' = transfer*(element - air) - loss*(air - room) + draught
  element' = power - cooling*(element - air)
}

spec {
  air' = -0.5*(air - 180)
}

params {
  epsilon = 4
  tau = 1
}
