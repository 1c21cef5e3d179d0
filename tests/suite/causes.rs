//! A failure names its true cause, and coverage counts every measurement of `init`.

use ctlc::{Builder, Method, Status};
use serde_json::Value;

use crate::common::{Project, Ran};

const LEAVES_RANGE: &str = include_str!("../models/leaves_range.ctl");
const LEAD_CAR: &str = include_str!("../models/lead_car.ctl");
const GALE: &str = include_str!("../models/gale.ctl");
const NARROW_SPEC: &str = include_str!("../models/narrow_spec.ctl");
const NOISY_EDGE: &str = include_str!("../models/noisy_edge.ctl");

const CART: &str = "plant {
  state x in [0, 10] step 0.1
  input u in [-1, 1] step 0.5
  init x in [1, 2]
  x' = u
}
spec {
  always x <= 9.5
  eventually always x in [7, 8]
}
params { tau = 0.52 }";

const TANK: &str = "plant {
  state x in [-2, 2]
  input u in [-1, 1]
  init x in [-0.2, 0.2]
  x' = x + u
}
spec { x' = -(x - 0.3) }
params { tau = 0.1; epsilon = 0.1; eta = 0.004 }";

fn build(model: &str, options: &[&str]) -> Ran {
    Project::new("model", model).ctlc(&[&["build", "model.ctl", "--json"], options].concat())
}

/// Asserts some words of the line that a report points at, of its message and of its help.
#[track_caller]
fn says(report: &Value, model: &str, [line, message, help]: [&str; 3]) {
    let own = model.lines().nth(report["line"].as_u64().unwrap() as usize - 1).unwrap();
    let has = |field: &str, words: &str| report[field].as_str().unwrap().contains(words);
    assert!(own.contains(line) && has("message", message) && has("help", help), "{own}\n{report:#}");
}

/// The pieces of code in a report's help.
fn offers(report: &Value) -> Vec<&str> {
    report["help"].as_str().unwrap().split('`').skip(1).step_by(2).collect()
}

#[test]
fn a_state_that_is_forced_out_of_range_is_named_and_the_offered_exit_works() {
    let error = build(LEAVES_RANGE, &[]).fails(3, "no-controller");
    says(&error, LEAVES_RANGE, ["state", "cannot be kept in", "`final` exit"]);
    let exit = offers(&error).into_iter().find(|code| code.starts_with("automaton")).unwrap();
    let report = build(&LEAVES_RANGE.replace(">= 25", &format!(">= 25\n{exit}")), &[]).exits(0).json();
    assert!(report["coverage"].as_f64().unwrap() > 0.5, "{report:#}");
}

#[test]
fn a_state_that_no_input_steers_is_offered_as_a_signal() {
    let coarse = LEAD_CAR.replace("step 0.25", "step 1");
    let error = build(&coarse, &[]).fails(3, "no-controller");
    says(
        &error,
        &coarse,
        ["state vL", "`aL` can drive `vL` out of its range", "`signal vL in [0, 35] slew 0.97`"],
    );

    let timed = CART.replace("x' = u", "x' = u; state t in [0, 30] step 0.5; t' = 1");
    says(
        &build(&timed, &[]).fails(3, "no-controller"),
        &timed,
        ["state t", "`t` leaves its range by itself", "periodic"],
    );
}

#[test]
fn a_gale_is_blamed_and_the_offered_bound_works() {
    let error = build(GALE, &[]).fails(3, "no-controller");
    says(&error, GALE, ["disturbance d", "by 10.01, and the inputs by only 0.3", "a controller was found"]);
    let bound = offers(&error)[0].strip_prefix("d in ").unwrap();
    build(&GALE.replace("[-gust, gust]", bound), &[]).exits(0);
}

#[test]
fn noise_and_a_clause_are_blamed_where_the_game_is_won_without_them() {
    build(CART, &[]).exits(0);
    let noisy = CART.replace("step 0.1", "step 0.1 noise 0.3");
    says(
        &build(&noisy, &[]).fails(3, "no-controller"),
        &noisy,
        ["state x", "the noise on `x`", "without it"],
    );
    let walled = CART.replace("x <= 9.5", "x <= 9.5\n  always not x in [3, 6]");
    says(
        &build(&walled, &[]).fails(3, "no-controller"),
        &walled,
        ["not x in [3, 6]", "none of `init`", "clause is in the way"],
    );
}

#[test]
fn tracking_reports_the_method_that_was_lost_and_why() {
    assert_eq!(build(TANK, &[]).exits(0).json()["method"], "feedback");
    let far = TANK.replace("x - 0.3", "x - 1.5");
    let error = build(&far, &[]).fails(3, "no-controller");
    assert!(
        error["help"].as_str().unwrap().contains("comes to rest at x = 1.5, and no inputs can hold"),
        "{error:#}"
    );

    let noisy = TANK.replace("[-2, 2]", "[-2, 2] noise 0.09");
    says(
        &build(&noisy, &[]).fails(3, "no-controller"),
        &noisy,
        ["state x", "no room", "the noise on `x` is too large"],
    );
}

#[test]
fn a_set_that_cannot_be_stayed_in_is_refused_before_the_whole_game() {
    // The whole game would not fit in this memory.
    let model = "plant {
  state x, y, z in [0, 10] step 0.02
  input u in [-1, 1] step 1
  x' = u; y' = 1 + u/2; z' = u
}
spec { eventually always x, y, z in [4, 4.4] }
params { tau = 0.1 }";
    let ran = build(model, &["--memory", "0.05", "--timings"]);
    assert!(ran.json()["timings"]["seconds"]["total"].as_f64().unwrap() > 0.0);
    says(&ran.fails(3, "no-controller"), model, ["eventually always", "may get out", "larger set"]);
}

#[test]
fn free_memory_refuses_a_job_or_leaves_its_answer_alone() {
    for name in ["pendulum", "unstable", "patrol"] {
        let (project, file) = (Project::example(name), format!("{name}.ctl"));
        project.build(&["--method", "feedback"]);
        let (table, mut refusals) = (project.read(&format!("{name}.c")), 0);
        for memory in ["0.00001", "0.0003", "0.002", "0.02"] {
            let ran = project.ctlc(&["build", &file, "--json", "--method", "feedback", "--memory", memory]);
            if ran.code != 0 {
                ran.fails(1, "out-of-memory");
                refusals += 1;
            }
            assert!(project.read(&format!("{name}.c")) == table, "{name} with {memory} GB");
        }
        assert!(refusals > 0, "{name}");
    }
}

/// The reported coverage and its warning, and the share of the measurements from `lo` to `hi` that
/// `start` accepts.
fn coverage(model: &str, lo: f64, hi: f64) -> (f64, Value, f64) {
    let report = build(model, &["--method", "integrated"]).exits(0).json();
    let controller = Builder::from_text("model.ctl", model).method(Method::Integrated).build().unwrap();
    let accepts =
        |k: &u32| controller.runner().start(&[lo + (hi - lo) * f64::from(*k) / 999.0]) == Status::Ok;
    let accepted = (0..1000).filter(accepts).count() as f64 / 1000.0;
    (report["coverage"].as_f64().unwrap(), report["diagnostics"][0].clone(), accepted)
}

#[test]
fn coverage_counts_the_starts_outside_the_specifications_range() {
    let (reported, warning, accepted) = coverage(NARROW_SPEC, 1.0, 9.0);
    assert!(accepted < 0.35 && (reported - accepted).abs() < 0.03, "{reported} {accepted}");
    says(&warning, NARROW_SPEC, ["init", "starts from only", "keeps `x` in [4, 6]"]);
}

#[test]
fn coverage_counts_the_measurements_that_noise_carries_off_the_grid() {
    let (reported, warning, accepted) = coverage(NOISY_EDGE, -0.2, 10.2);
    assert!(reported < 1.0 && (reported - accepted).abs() < 0.02, "{reported} {accepted}");
    says(&warning, NOISY_EDGE, ["noise 0.2", "starts from only", "keep `init` within [0.2, 9.8]"]);

    let inside = NOISY_EDGE.replace("x' = -x + u", "x' = -x + u; init x in [0.2, 9.8]");
    assert_eq!(coverage(&inside, 0.0, 10.0), (1.0, Value::Null, 1.0));
}

#[test]
fn a_method_names_the_feature_that_it_cannot_take_and_what_would_work() {
    let stable = TANK.replace("x' = x + u", "x' = -x + u");
    let cases = [
        (
            "init",
            "state h in [-1, 1] hidden; h' = -h; init h in [0, 0.1]; init",
            "feedback",
            "hidden state `h`",
            "--method affine",
        ),
        ("[-1, 1]", "[-1, 1] delay 0.1", "integrated", "delay of `u`", "--method"),
        ("u in [-1, 1]", "u in {-1, 0, 1}", "affine", "finite input `u`", "--method feedback"),
    ];
    for (from, to, method, message, help) in cases {
        let model = stable.replace(from, to);
        says(&build(&model, &["--method", method]).fails(1, "unsupported"), &model, [to, message, help]);
    }
}

#[test]
fn the_papers_methods_take_unknown_constants_clauses_over_inputs_and_switches() {
    let model = "const gain in [0.99, 1.01]
plant {
  state x in [-2, 2]
  input u in [-3, 3]
  init x in [0.5, 1]
  x' = -2*x + gain*u + (if x < -1 then 1 else 0)
}
spec { x' = -2*(x - 0.7); always u + x <= 2.3 }
params { tau = 0.5; epsilon = 0.25 }";
    for method in [Method::Integrated, Method::Classical] {
        let controller = Builder::from_text("model.ctl", model).method(method).build().unwrap();
        for (start, gain) in [(0.5, 0.99), (1.0, 1.01)] {
            let (mut runner, mut x, mut u) = (controller.runner(), start, [0.0]);
            assert_eq!(runner.start(&[x]), Status::Ok);
            for k in 0..20 {
                assert_eq!(runner.step(&[x], &mut u), Status::Ok);
                let curve = 0.7 + (start - 0.7) * f64::from(-k).exp();
                assert!(u[0] + x <= 2.3 && (x - curve).abs() <= 0.25, "{x} {u:?}");
                x = gain * u[0] / 2.0 + (x - gain * u[0] / 2.0) / 1_f64.exp();
            }
        }
    }
}
