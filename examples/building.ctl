# Two rooms and one boiler, which heats one room at a time. Both must come to a comfortable
# temperature and stay there, whatever the weather. Degrees Celsius and hours.

const wall = 0.1   # heat loss to the outside, per hour
const door = 0.15  # exchange between the rooms, per hour
const boiler = 5   # degrees per hour

set Comfortable = office, lab in [19.5, 22]

plant {
  state office, lab in [12, 26] step 0.05 noise 0.05
  input valve in {0, 1, 2}  # shut, to the office, to the lab
  disturbance outside in [0, 10]
  init office, lab in [14, 24]

  let to_office = if valve == 1 then boiler else 0
  let to_lab = if valve == 2 then boiler else 0
  office' = wall*(outside - office) + door*(lab - office) + to_office
  lab' = wall*(outside - lab) + door*(office - lab) + to_lab
}

spec {
  eventually always Comfortable
}

params {
  tau = 0.25
}
