//! Corrupted trackers, against closed loops from the corners of every start.

use fastrand::Rng;

use crate::check::{Breach, Misfit, Refutation, Tools, check};
use crate::grid::{Cell, InputId, Region};
use crate::machine::{Certificate, Controller, Guarantee, Law, Method, Policy, Runner, Status, Tracker};
use crate::model::Model;
use crate::numeric::Real;
use crate::problem::Predicate;
use crate::progress::Monitor;
use crate::search::{self, Job};
use crate::testing::{between, checked, slow_flow};

use super::Flaw;

const TANK: &str = "plant {
  state x in [-2, 2] noise 0.002
  input u in [-4, 4]
  disturbance w in [-0.02, 0.02]
  init x in [-1, 1]
  x' = -2*x + 0.3*sin(x) + u + w
}
spec { x' = -1*(x - 0.5); always x <= 1.3 }
params { tau = 0.5; epsilon = 0.12; between_samples = true }";

/// Its errors turn out of every box, and one state is free.
const SPRING: &str = "plant {
  state x in [-1, 1]
  state v in [-3, 3]
  input u in [-6, 6]
  init x in [0.3, 0.4] and v in [-0.05, 0.05]
  x' = v
  v' = -2*x - 1.2*v + u
}
spec { x' = -1*x; always u <= 5 - x }
params { tau = 0.5; epsilon = 0.2 }";

const MAP: &str = "plant {
  state x in [-2, 2]
  input u in {-0.4, -0.2, 0, 0.2, 0.4}
  disturbance w in [-0.01, 0.01]
  init x in [-1, 1]
  next x = 0.5*x + u + w
}
spec { next x = 0.7*x }
params { epsilon = 0.3 }";

/// An integrator under a disturbance, which a tracker runs with no feedback.
const DRIFT: &str = "plant {
  state x in [-1, 1]
  input u in [-2, 2]
  disturbance w in [-0.002, 0.002]
  init x in [-0.02, 0.02]
  x' = u + w
}
spec { x' = -2*x }
params { tau = 0.1; epsilon = 0.1; theta_p = 0.05; theta_q = 0.05; eta = 0.001; mu = 0.005 }";

fn build(model: &Model, allow_unproved: bool) -> Controller {
    let (problem, monitor) = (&model.problem(), &Monitor::default());
    let method = Some(Method::Integrated);
    let job = Job { problem, method, real: Real::Double, allow_unproved, memory: 1 << 30, monitor };
    search::synthesise(job).unwrap().controller
}

fn checks(model: &Model, controller: &Controller) -> Result<(), Refutation> {
    check(&model.problem(), controller, Tools::new(&Monitor::default())).map(drop)
}

/// Under its own certificate, or under one that is derived afresh.
fn is_accepted(model: &Model, controller: &Controller) -> bool {
    let mut bare = Controller { certificate: None, ..controller.clone() };
    checks(model, controller).is_ok()
        || search::certify(&model.problem(), &mut bare, &Monitor::default()).is_ok()
}

fn tracker(controller: &mut Controller) -> &mut Tracker {
    let Law::Table(table) = &mut controller.law else { panic!("it has no table") };
    let Policy::Tracker(tracker) = &mut table.policy else { panic!("it is no tracker") };
    tracker
}

/// Whether some run breaks the promise. Runs start at opposite corners of each cell, and hold the
/// disturbance at each end and at the middle.
fn is_wrong(model: &Model, controller: &Controller, periods: usize) -> bool {
    let (problem, table) = (model.problem(), controller.table().unwrap());
    let (tracked, tau) = (&problem.tracking().unwrap().states[0], controller.settings.tau.unwrap_or(1.0));
    let always = Region::new(&problem, &Predicate::all(&problem.always));
    let mut curve = model.clone();
    curve.plant.equations[tracked.state].value = tracked.equation;
    let breaks = |cell: Cell, corner: f64, push: f64| {
        let sides = table.grid.span(cell).zip(&problem.states);
        let mut x: Vec<f64> =
            sides.map(|(side, own)| side.mid() + corner * 0.999 * (side.radius() + own.noise)).collect();
        let w: Vec<f64> = problem
            .disturbances
            .iter()
            .map(|w| w.range.outer().mid() + push * w.range.width() / 2.0)
            .collect();
        let measured = |x: &[f64], sign: f64| -> Vec<f64> {
            x.iter().zip(&problem.states).map(|(x, own)| x + sign * 0.999 * own.noise).collect()
        };
        let (mut runner, mut q, mut u) = (Runner::new(controller), x.clone(), [0.0]);
        assert_eq!(runner.start(&measured(&x, -corner)), Status::Ok);
        (0..periods).any(|_| {
            let mut is_broken = runner.step(&measured(&x, push), &mut u) != Status::Ok
                || (x[tracked.state] - q[tracked.state]).abs() > problem.params.epsilon[0]
                || !always.contains(&[&x[..], &u].concat());
            let watch = |x: &[f64]| {
                is_broken |= problem.params.between_samples && !always.contains(&[x, &u].concat())
            };
            x = slow_flow(model, (&x, &u), (tau, 16), |_| w.clone(), watch);
            q = slow_flow(&curve, (&q, &u), (tau, 8), |_| w.clone(), |_| ());
            is_broken
        })
    };
    let runs = [(-1.0, -1.0), (1.0, 1.0), (1.0, 0.0), (-1.0, 0.0)];
    table.domain().cells().any(|cell| runs.iter().any(|&(corner, push)| breaks(cell, corner, push)))
}

/// Changes one part, by a little or by a lot.
fn corrupt(controller: &mut Controller, part: &str, random: &mut Rng) {
    let table = controller.table().unwrap();
    let (cells, inputs) = (table.spec_grid.as_ref().unwrap().size(), table.inputs.size());
    let mut moved = |value: u64, count: u64| {
        let reach = 1 << random.u32(..=count.ilog2());
        value.saturating_add_signed(random.i64(1..=reach) * if random.bool() { 1 } else { -1 }).min(count - 1)
    };
    let own = tracker(controller);
    let pairs = own.pairs.len() as u64;
    let [pair, start] =
        [own.pairs.len(), own.first_moves.len()].map(|count| moved(count as u64 / 2, count as u64) as usize);
    match part {
        "first input" => {
            own.first_moves[start].input =
                InputId(moved(own.first_moves[start].input.0.into(), inputs.into()) as u32)
        }
        "input" => {
            own.pairs[pair].then.input =
                InputId(moved(own.pairs[pair].then.input.0.into(), inputs.into()) as u32)
        }
        "successor" => own.pairs[pair].then.next = moved(own.pairs[pair].then.next.into(), pairs) as u32,
        "cell" => own.pairs[pair].plant = Cell(moved(own.pairs[pair].plant.0, cells)),
        "window" => own.window[0] *= between(random, 0.05, 1.0),
        _ => {
            // A forger would shrink all that depends on θ.
            let factor = between(random, 0.05, 1.0);
            own.window.iter_mut().for_each(|window| *window *= factor);
            controller.settings.theta_p.iter_mut().for_each(|theta| *theta *= factor);
            if let Some(Certificate::Tracker { plant, .. }) = &mut controller.certificate {
                plant.size.iter_mut().for_each(|size| *size *= factor);
            }
        }
    }
}

#[test]
fn every_corrupted_tracker_that_is_wrong_is_refuted() {
    let mut random = Rng::with_seed(1);
    let built = [TANK, SPRING, MAP].map(checked).map(|model| (build(&model, false), model));
    for (controller, model) in &built {
        assert_eq!((controller.guarantee, checks(model, controller)), (Guarantee::Proved, Ok(())));
        assert!(!is_wrong(model, controller, 12));
        assert!(is_accepted(model, &Controller { certificate: None, ..controller.clone() }));
    }
    for part in ["first input", "input", "successor", "cell", "window", "theta"] {
        let mut wrong = 0;
        for (controller, model) in built.iter().cycle().take(18) {
            let mut changed = controller.clone();
            corrupt(&mut changed, part, &mut random);
            if is_wrong(model, &changed, 12) {
                wrong += 1;
                assert!(!is_accepted(model, &changed), "{part}: {changed:?}");
            }
        }
        assert!(wrong >= 3, "{part}: only {wrong} were wrong");
    }
}

#[test]
fn a_tracker_is_refuted_for_a_model_that_it_does_not_serve() {
    let controller = build(&checked(TANK), false);
    let changed = |from: &str, to: &str| {
        let model = checked(&TANK.replace(from, to));
        assert!(is_wrong(&model, &controller, 12) && !is_accepted(&model, &controller), "{to}");
        checks(&model, &controller).unwrap_err()
    };
    let flows = [
        ("-2*x + 0.3", "-1.5*x + 0.3"),
        ("[-0.02, 0.02]", "[-0.3, 0.3]"),
        ("noise 0.002", "noise 0.1"),
        ("x - 0.5", "x - 0.7"),
        // The disturbance does its worst inside its range, and nothing at its ends.
        ("u + w", "u + 0.3 - 750*w^2"),
    ];
    for (from, to) in flows {
        assert!(matches!(changed(from, to), Refutation::Theta(_)), "{to}");
    }
    assert_eq!(changed("epsilon = 0.12", "epsilon = 0.02"), Refutation::Misfit(Misfit::Epsilon));
    let mut boastful = controller.clone();
    boastful.settings.epsilon = vec![0.02];
    assert_eq!(checks(&checked(TANK), &boastful), Err(Refutation::Misfit(Misfit::Epsilon)));
    let refutation = checks(&checked(&TANK.replace("0.12", "0.02")), &boastful).unwrap_err();
    assert!(matches!(refutation, Refutation::Tracking(Flaw::BeyondSlack { .. })), "{refutation:?}");
    for clause in ["x <= 0.9", "not x in [-0.5, -0.49]", "u <= 0.5"] {
        let refutation = changed("x <= 1.3", clause);
        assert!(matches!(refutation, Refutation::Tracking(Flaw::Breach { .. })), "{refutation:?}");
    }
    for (from, to) in [("tau = 0.5", "tau = 0.2"), ("[-4, 4]", "[-0.5, 0.5]")] {
        assert!(matches!(checks(&checked(&TANK.replace(from, to)), &controller), Err(Refutation::Misfit(_))));
    }
}

#[test]
fn a_wall_between_two_samples_is_found() {
    let open = TANK.replace("[-1, 1]", "[-1, -0.99]");
    let controller = build(&checked(&open), false);
    let walled = open.replace("x <= 1.3", "not x in [-0.75, -0.68]");
    assert_eq!(checks(&checked(&walled.replace("= true", "= false")), &controller), Ok(()));
    assert!(is_wrong(&checked(&walled), &controller, 2));
    let refutation = checks(&checked(&walled), &controller).unwrap_err();
    assert!(matches!(
        refutation,
        Refutation::Tracking(Flaw::Breach { breach: Breach::BetweenSamples(0), .. })
    ));
}

#[test]
fn a_forged_guarantee_is_refuted() {
    let model = checked(DRIFT);
    let mut controller = build(&model, true);
    assert_eq!(controller.guarantee, Guarantee::Unproved);
    assert!(!is_wrong(&model, &controller, 100) && is_wrong(&model, &controller, 600));
    controller.guarantee = Guarantee::Proved;
    assert!(!is_accepted(&model, &controller));

    // Nor does the certificate of a plant that does contract help.
    controller.certificate = build(&checked(TANK), false).certificate;
    assert!(matches!(checks(&model, &controller), Err(Refutation::Theta(_))));
}

#[test]
fn a_certificate_is_derived_where_a_box_nearly_serves() {
    let model = checked(
        "plant {
  state x, y in [-1.5, 1.5]
  input u, v in [-5, 5]
  disturbance w in [-0.02, 0.02]
  init x, y in [-0.2, 0.2]
  x' = -1.5*x + y + 0.2*sin(2*x) + u + w
  y' = -x - 1.5*y - 0.3*x^3 + v
}
spec { x' = -1.5*x + y; y' = -x - 1.5*y - 0.2*y^3 }
params { tau = 0.1; epsilon = 0.2 }",
    );
    assert!(is_accepted(&model, &Controller { certificate: None, ..build(&model, false) }));
}
