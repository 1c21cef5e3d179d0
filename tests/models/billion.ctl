# The boost converter of `examples/boost.ctl`, on a grid of a thousand million cells.
# Per-unit values; the voltage is scaled by 5.

const h = 0.0000125
const xl = 3
const xc = 70
const rl = 0.05
const rc = 0.005
const r0 = 1
const vs = 1

set Operating = current in [1.15, 1.55] and voltage in [5.45, 5.85]

plant {
  state current in [1.15, 1.55] step h
  state voltage in [5.45, 5.85] step h
  input mode in {1, 2}

  let open = if mode == 2 then 1 else 0
  let share = r0 / (r0 + rc)
  current' = (vs - rl*current - open*share*(rc*current + voltage/5)) / xl
  voltage' = (5*open*share*current - voltage/(r0 + rc)) / xc
}

spec {
  always Operating
}

params {
  tau = 0.5
}
