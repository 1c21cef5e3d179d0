//! `prefer`: the user's law passes untouched wherever it can, and the plant is safe whatever it asks.

use ctlc::{Controller, Status};
use fastrand::Rng;

use super::logic::{cart, driver, proved};
use crate::common::Project;
use crate::common::replay::{Call, Exchange, Generated, UNTOUCHED};

/// The drone of `fence.ctl`. `PILOT` is the stick, and it gives the share of samples at which that passed.
const FLIGHT: &str = "long passed = 0, samples = 0;
    for (run = 0; run < 120; run++) {
        double place = between(-5, 5), speed = between(-1, 1), wind = 0;
        REAL x[2] = {place, speed}, r[1] = {0}, u[1];
        REQUIRE(NAME_start(&c, x, r) == NAME_OK);
        for (step = 0; step < 400; step++, samples++) {
            x[0] = place + (rand() % 2 ? 0.0199 : -0.0199);
            x[1] = speed + (rand() % 2 ? 0.0199 : -0.0199);
            r[0] = PILOT;
            REQUIRE(NAME_step(&c, x, r, u) == NAME_OK && u[0] >= -3 && u[0] <= 3);
            REQUIRE(NAME_overruled(&c) == (u[0] != (r[0] > 3 ? 3 : r[0] < -3 ? -3 : r[0])));
            passed += u[0] == r[0];
            for (int part = 0; part < 40; part++) {
                wind = run % 2 ? (place > 0 ? 0.3 : -0.3) : between(-0.3, 0.3);
                const double push = u[0] - 0.2 * speed + wind;
                place += 0.005 * (speed + 0.0025 * push);
                speed += 0.005 * push * (1 - 0.0005);
                REQUIRE(fabs(place) <= 9);
            }
        }
    }
    printf(\"%f\", (double)passed / samples);";

#[test]
fn the_fence_obeys_a_gentle_pilot_and_holds_against_any() {
    for real in ["double", "float"] {
        let project = Project::example("fence");
        proved(&project, &["--real", real]);
        let passed = |pilot: &str| -> f64 {
            driver(&project, &FLIGHT.replace("REAL", real).replace("PILOT", pilot)).parse().unwrap()
        };
        assert!(passed("0.6 * sin(0.13 * step + run) - 0.15 * place - 0.3 * speed") > 0.99);
        let wild = "run % 6 == 0 ? 3 : run % 6 == 1 ? (speed > 0 ? 1e30 : -INFINITY) : run % 6 == 2 ? NAN \
            : run % 6 == 3 ? between(-4, 4) : run % 6 == 4 ? (step / 25 % 2 ? 2.9 : -2.9) : 0.11 * place";
        assert!(passed(wild) < 0.7);
    }
}

#[test]
fn the_cruise_control_settles_behind_a_steady_car_and_survives_one_that_brakes() {
    let project = Project::example("follow");
    proved(&project, &[]);
    driver(
        &project,
        "for (run = 0; run < 60; run++) {
            double x[2] = {between(55, 65), between(18, 22)}, r[1] = {10 + run % 21}, u[1];
            REQUIRE(NAME_start(&c, x, r) == NAME_OK);
            for (step = 0; step < 400; step++) {
                REQUIRE(x[0] >= 2 + x[1]);
                REQUIRE(NAME_step(&c, x, r, u) == NAME_OK);
                if (step >= 150 && step < 200) {
                    REQUIRE(!NAME_overruled(&c) && fabs(x[1] - r[0]) < 0.01 && fabs(x[0] - 4 - 1.8 * r[0]) < 0.05);
                }
                const double lead = step < 200 ? r[0] : fmin(30, fmax(10, r[0] + (step / (5 + run) % 2 ? 0.75 : -0.75)));
                x[0] += 0.25 * (r[0] + lead) - 0.5 * x[1] - 0.125 * u[0];
                x[1] += 0.5 * u[0];
                r[0] = lead;
            }
        }",
    );
}

#[test]
fn beside_a_goal_a_law_passes_only_if_it_makes_progress() {
    let project = cart("signal stick in [-1, 1]\nprefer u = stick\neventually x >= 8");
    proved(&project, &[]);
    let controller = Controller::load(project.path("cart.ctrl")).unwrap();
    for (stick, passes) in [(0.93, true), (0.57, true), (0.01, false), (-1.0, false)] {
        let (mut runner, mut x, mut u) = (controller.runner(), 1.0, [0.0]);
        assert_eq!(runner.start_with(&[x], &[stick]), Status::Ok);
        while runner.step_with(&[x], &[stick], &mut u) == Status::Ok {
            assert!(
                u[0] > 0.05 && (u[0] == stick) == passes && runner.overruled() != passes,
                "{stick} gives {u:?} at {x}"
            );
            x += 0.25 * (u[0] - 0.05);
        }
        assert!(x >= 8.0);
    }
}

/// Two ranged inputs that a disc ties together, and a finite one with no preference.
const TWO_INPUTS: &str = "plant {
  state a in [-pi, pi] periodic step 0.2 noise 0.01
  state y in [-2, 2] step 0.1
  input v[2] in [-1.03, 1.1] step 0.5
  input gear in {1, 2.1}
  init y in [-0.5, 0.5]
  a' = v[1]
  y' = gear*(v[1] + v[2])
}
spec {
  signal s in [-2, 2]
  signal k in {0, 1}
  always y in [-1.5, 1.5]
  always v[1]^2 + v[2]^2 <= 1.3
  prefer v = [s/(y + 3)^2 - abs(a)/3, if k == 1 then interp(y, [-1, 0, 1], [1, 0.2, -1]) else sign(s)*min(y, 0.3)^-1]
}
params { tau = 0.25 }";

/// No signal, a delay and a slew, and a formula.
const REMEMBERING: &str = "plant {
  state a in [-4, 4] step 0.1
  state y in [0, 1] integer
  input v in [-1, 1] step 0.25 delay 0.25 slew 3
  init a in [-1, 1]
  a' = v
  next y = y
}
spec {
  always (a >= 2 implies eventually a <= 1)
  prefer v = 0.3 - a/9
}
params { tau = 0.25 }";

#[test]
fn c_and_rust_shield_as_the_library_does() {
    let direct = REMEMBERING.replace(" delay 0.25 slew 3", "");
    let mut random = Rng::with_seed(1);
    for (model, real) in
        [(TWO_INPUTS, "double"), (TWO_INPUTS, "float"), (REMEMBERING, "float"), (&direct, "double")]
    {
        let project = Project::new("shield", model);
        proved(&project, &["--real", real, "--emit", "c,rust"]);
        let controller = Controller::load(project.path("shield.ctrl")).unwrap();
        let (mut runner, signals, mut overruled) = (controller.runner(), project.length("SIGNALS"), [0, 0]);
        let exchange = |_| {
            let odd = [f64::NAN, f64::INFINITY, -1e30, 0.0, -0.0, 1e-40, 40.0];
            let mut entry = |size: f64| {
                if random.u8(..12) == 0 {
                    random.choice(odd).unwrap()
                } else {
                    size * (2.0 * random.f64() - 1.0)
                }
            };
            let given = [entry(4.0), entry(1.5), entry(2.5), entry(1.0).abs().round()];
            let (x, r, mut u) =
                (&given[..2], &given[2..2 + signals], vec![UNTOUCHED; project.length("INPUTS")]);
            let call = if random.u8(..6) == 0 { Call::Start } else { Call::Step };
            let status = if matches!(call, Call::Start) {
                runner.start_with(x, r)
            } else {
                runner.step_with(x, r, &mut u)
            };
            overruled[usize::from(runner.overruled())] += usize::from(u[0] != UNTOUCHED);
            Exchange { call, x: [x, r].concat(), status: status as i32, u }
        };
        let script: Vec<Exchange> = (0..4000).map(exchange).collect();
        assert!(overruled.iter().all(|&count| count > 20), "{overruled:?}");
        let generated = Generated { folder: &project.path(""), name: "shield", is_float: real == "float" };
        generated.replay_c(
            &script,
            &[
                "-O2",
                "-ffp-contract=off",
                "-fsanitize=undefined,float-cast-overflow",
                "-fno-sanitize-recover=all",
            ],
        );
        generated.replay_rust(&script);
        generated.lint_rust();
    }
}

#[test]
fn an_overruled_law_gives_way_to_the_nearest_input_by_the_scale_of_each_range() {
    let project = Project::new(
        "near",
        "plant {
           state x in [-1, 1] step 0.1
           input small in [0, 1] step 0.1
           input large in [0, 100] step 10
           next x = 0.01*small + 0.0001*large
         }
         spec {
           signal wanted[2] in [-500, 500]
           always small <= 0.5 or large <= 50
           prefer small = wanted[1]
           prefer large = wanted[2]
         }",
    );
    proved(&project, &[]);
    let controller = Controller::load(project.path("near.ctrl")).unwrap();
    for (wanted, given, is_overruled) in [
        ([0.123, 98.7], [0.123, 98.7], false),
        ([0.9, 60.0], [0.9, 50.0], true),
        ([0.6, 90.0], [0.5, 90.0], true),
        ([3.0, 150.0], [1.0, 50.0], true),
        ([f64::NAN, 12.5], [0.5, 12.5], true),
    ] {
        let (mut runner, mut u) = (controller.runner(), [0.0; 2]);
        assert_eq!(
            [runner.start_with(&[0.0], &wanted), runner.step_with(&[0.0], &wanted, &mut u)],
            [Status::Ok; 2]
        );
        assert_eq!((u, runner.overruled()), (given, is_overruled), "{wanted:?}");
    }
    project.ctlc(&["build", "near.ctl", "--method", "affine", "--json"]).fails(1, "unsupported");
}
