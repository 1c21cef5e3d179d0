# Tables, inverses, switches, and states that take only some values, each in every form.

const speeds = [0, 1, 2, 4]
let lift(v) = interp(v, speeds, [0, 0.3, 1, 0.8])

plant {
  state q, w in [-1, 1] step 0.25
  state count in [0, 9] integer
  state gain in {0.1, 0.3}
  input u in [-1, 1] step 0.5
  input change in {0, 1}
  init count == 0 and gain == 0.1 and q, w in [-0.5, 0.5]

  let M = [2, cos(q); cos(q), 1]
  let map = interp(q, [-1, 1], [lift(w), 2*lift(-w)])
  let acceleration = M \ [u - 0.2*sign(w), gain*map]
  q' = w + (inv([2, 1; 1, 1])*acceleration)[2]
  w' = acceleration[1] - (if q > 0.5 and change == 0 then sqrt(q - 0.5) else 0)
  next count = if count == 9 or q < 0 then 0 else count + change
  next gain = if change == 1 then 0.4 - gain else gain
}

spec {
  always gain == 0.1 or count <= 5
}

params {
  tau = 0.1
}
