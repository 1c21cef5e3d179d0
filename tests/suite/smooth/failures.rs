//! What the affine method says when it finds no law, and that what it offers does work.

use crate::common::Project;

const SERVO: &str = "plant {
  state angle in [-1, 2] noise 0.0002
  state rate in [-5, 5]
  input torque in [-4, 4]
  disturbance load in [-0.2, 0.2]
  init angle in [0, 1] and rate in [0, 0]
  angle' = rate
  rate' = torque + load
}
spec {
  signal target in [0, 1]
  angle' = -(angle - target)
}
params { epsilon = 0.03; tau = 0.01 }
";

const BUILD: [&str; 5] = ["build", "m.ctl", "--json", "--method", "affine"];

/// The line, the message and the help of the error.
#[track_caller]
fn refused(model: &str, status: i32, code: &str) -> (u64, String, String) {
    let project = Project::new("m", model);
    let error = project.ctlc(&BUILD).fails(status, code);
    assert_eq!(project.files(), ["m.ctl"]);
    let text = |field: &str| error[field].as_str().unwrap().to_owned();
    (error["line"].as_u64().unwrap(), text("message"), text("help"))
}

/// The piece of code in a help line that begins so.
#[track_caller]
fn offered<'a>(help: &'a str, beginning: &str) -> &'a str {
    help.split('`')
        .skip(1)
        .step_by(2)
        .find(|code| code.starts_with(beginning))
        .unwrap_or_else(|| panic!("{help}"))
}

#[track_caller]
fn builds(model: &str) {
    Project::new("m", model).ctlc(&BUILD).exits(0);
}

#[test]
fn a_curve_that_asks_for_a_jump_is_offered_one_of_the_second_order_or_a_wider_epsilon() {
    let (_, message, help) = refused(SERVO, 3, "no-controller");
    assert!(
        message.contains("the affine method found no law") && help.contains("found to work"),
        "{message}: {help}"
    );
    let curve = offered(&help, "angle''").replace("...", "-(angle - target)");
    builds(&SERVO.replace("angle' = -(angle - target)", &curve));
    builds(&SERVO.replace("epsilon = 0.03", offered(&help, "epsilon = ")));
}

#[test]
fn an_input_that_cannot_hold_the_set_point_is_named_with_a_range_that_can() {
    let model = "plant {\nstate t in [0, 100]\ninput power in [0, 1]\ninit t in [20, 30]\nt' = -0.1*t + 4*power\n}\n\
        spec {\nsignal r in [20, 60]\nt' = 0.05*(r - t)\n}\nparams { epsilon = 1; tau = 0.5 }";
    let (line, message, help) = refused(model, 3, "no-controller");
    assert!(line == 3 && message.contains("the range of `power`"), "{message}");
    builds(&model.replace("power in [0, 1]", offered(&help, "power in ")));
}

#[test]
fn a_state_that_no_sensor_reveals_is_named() {
    let (line, message, help) = refused(&SERVO.replace("noise 0.0002", "hidden"), 1, "unobservable");
    assert!(line == 2 && message.contains("`angle`") && help.contains("sensor"), "{message}: {help}");
}

#[test]
fn a_limit_of_the_method_is_worded_as_one() {
    let cases = [
        (
            "angle' = -(angle - target)",
            "angle' = 0.1*target",
            3,
            "no-controller",
            "only curves that come to rest",
        ),
        (
            "angle' = -(angle - target)",
            "rate' = -(rate - 1 - target)",
            3,
            "no-controller",
            "needs an equilibrium",
        ),
        (
            "rate' = torque + load",
            "rate' = torque*rate + load",
            3,
            "no-controller",
            "the affine method found no law",
        ),
        ("  signal target", "  always not rate in [1, 2]\n  signal target", 1, "unsupported", "a union"),
    ];
    for (from, to, status, code, words) in cases {
        let (_, message, _) = refused(&SERVO.replace(from, to), status, code);
        assert!(message.contains(words), "{to}: {message}");
    }
}
