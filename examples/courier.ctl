# A courier robot on a board of eight by six squares carries parcels between a depot and a desk,
# for ever. Each move drains its battery, twice as fast on the carpet, and it must never run flat.

const full = 30  # moves on a full battery

set Shelves = col == 2 and row in [0, 3] or col == 5 and row in [2, 5]
set Carpet = col in [3, 4] and row in [0, 2]
set Charger = col == 3 and row == 5

plant {
  state col in [0, 7] integer
  state row in [0, 5] integer
  state charge in [0, full] integer
  input east, north in {-1, 0, 1}
  init Charger and charge >= 1

  let drain = (abs(east) + abs(north))*(if Carpet then 2 else 1)
  next col = col + east
  next row = row + north
  next charge = if Charger and drain == 0 then min(charge + 6, full) else charge - drain
}

spec {
  always not Shelves
  always abs(east) + abs(north) <= 1  # one square at a time, and no diagonals
  always charge >= 1
  always eventually col == 0 and row == 0
  always eventually col == 7 and row == 2
}
