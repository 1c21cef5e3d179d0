plant {
  state x in [-1, 1] step 0.1
  input u in [-1, 1] step 0.5
  x' = u
}
spec {
  G (x < 0 -> F x > 0.5)
  []<> x > 0.5
  □(x < 0 => ◇ x > 0.5)
  x < 0 U x > 0.5
  always (x < 0 => eventually x > 0.5)
  always (x < 0 implies X x > 0)
}
params { tau = 0.5 }
