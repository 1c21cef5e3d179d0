//! What the commands and the library say of an affine controller.

use ctlc::{Controller, Status};
use serde_json::{Value, json};

use crate::common::Project;
use crate::common::replay::{Call, Exchange, Generated, UNTOUCHED};

fn positioner() -> Project {
    let project = Project::example("positioner");
    project.build(&["--emit", "c,rust"]);
    project
}

/// A column of what `simulate --csv -` prints.
fn column(csv: &str, title: &str) -> Vec<f64> {
    let place = csv.lines().next().unwrap().split(',').position(|other| other == title).unwrap();
    csv.lines().skip(1).map(|row| row.split(',').nth(place).unwrap().parse().unwrap()).collect()
}

#[test]
fn the_report_keeps_every_field_and_adds_the_proved_peaks() {
    let project = Project::example("positioner");
    let report = project.build(&[]);
    assert_eq!(
        report["params"],
        json!({ "epsilon": 0.01, "tau": 0.005, "eta": 0.0, "mu": 0.0, "theta_p": 0.0, "theta_q": 0.0 })
    );
    assert_eq!(report["grid"], json!({ "states": 1, "inputs": 1, "initial": 1 }));
    assert_eq!(report["controller"], json!({ "states": 1, "transitions": 1, "initial": 1 }));
    assert!(report["coverage"] == 1.0 && report["table_bytes"].as_u64().unwrap().is_multiple_of(8));
    let number = |value: &Value| value.as_f64().unwrap();
    let bounds = &report["bounds"];
    assert!(number(&bounds["errors"]["angle"]) < 0.01 && number(&bounds["states"]["angle"][1]) > 1.0);
    assert!(
        (0.2..6.0).contains(&number(&bounds["inputs"]["torque"][1]))
            && number(&report["margins"]["torque"]["delay"]) > 0.0
    );

    let summary = project.ctlc(&["emit", "positioner.ctrl"]).exits(0).stdout;
    let phrases = [
        "Method      affine",
        "with integral action",
        "Margins     torque: gain",
        "error of angle",
        "[-6, 6]",
    ];
    assert!(phrases.iter().all(|phrase| summary.contains(phrase)) && !summary.contains("eta"), "{summary}");
    for export in ["scs", "csv"] {
        project.ctlc(&["emit", "positioner.ctrl", "--json", "--emit", export]).fails(1, "needs-memory");
    }
}

#[test]
fn the_head_says_what_is_passed_and_what_is_assumed() {
    let project = positioner();
    for file in ["positioner.h", "positioner.c", "positioner.rs"] {
        let text = project.read(file);
        let words =
            text.split("\n\n").next().unwrap().split_whitespace().filter(|word| !["*", "//"].contains(word));
        let head = words.collect::<Vec<_>>().join(" ");
        let facts = [
            "x[0] angle in [-0.25, 1.25], measured to within 0.0002",
            "r[0] target in [0, 1]",
            "acting 1 period after it is written",
            "angle is within 0.01",
            "ASSUMES that they are in the model's `init`: rate in [-0.02, 0.02]",
            "the values of torque in transit all equal 0",
            "cannot restart",
        ];
        assert!(facts.iter().all(|fact| head.contains(fact)) && !head.contains("x[1]"), "{head}");
    }
    let header = project.read("positioner.h");
    let constants = ["_MEASURED = 1", "_SIGNALS = 1", "_X_angle = 0", "_R_target = 0", "_U_torque = 0"];
    assert!(constants.iter().all(|constant| header.contains(&format!("positioner{constant}"))), "{header}");
}

#[test]
fn after_an_upset_recover_brings_the_plant_back_and_the_code_agrees() {
    let project = positioner();
    let controller = Controller::load(project.path("positioner.ctrl")).unwrap();
    let (mut runner, [mut angle, mut rate, mut acting]) = (controller.runner(), [0.5, 0.0, 0.0]);
    let mut script = Vec::new();
    let mut call = |call: Call, angle: f64, target: f64| {
        let mut u = vec![UNTOUCHED];
        let status = match call {
            Call::Start => runner.start_with(&[angle], &[target]),
            Call::Recover if runner.recover_with(&[angle], &[target], &mut u) => Status::Ok,
            Call::Recover => Status::Outside,
            Call::Step | Call::Forget => runner.step_with(&[angle], &[target], &mut u),
        };
        script.push(Exchange { call, x: vec![angle, target], status: status as i32, u: u.clone() });
        (status, u[0])
    };
    assert_eq!(call(Call::Forget, angle, 0.5).0, Status::Outside, "a zeroed controller has not started");
    assert_eq!(call(Call::Start, angle, 1.5).0, Status::Outside, "the signal is out of its range");
    assert_eq!(call(Call::Start, angle, 0.5).0, Status::Ok);
    for step in 0..2400 {
        angle += if step == 100 { 0.6 } else { 0.0 };
        let (mut status, mut u) = call(Call::Step, angle, 0.5);
        assert_eq!(status, if step < 100 { Status::Ok } else { Status::Outside });
        if status == Status::Outside {
            (status, u) = call(Call::Recover, angle, 0.5);
        }
        assert!(status == Status::Ok && u.abs() <= 6.0 && angle > -0.25, "step {step}: {angle}, {u}");
        for _ in 0..10 {
            rate += 0.0005 * (acting + 0.2 - 0.5 * rate);
            angle += 0.0005 * rate;
        }
        acting = u;
    }
    assert!((angle - 0.5).abs() < 0.0005, "{angle}");
    assert_eq!(call(Call::Recover, f64::NAN, 0.5), (Status::Outside, UNTOUCHED));
    assert_eq!([Call::Start, Call::Step].map(|next| call(next, angle, 0.5).0), [Status::Ok; 2]);

    let generated = Generated { folder: &project.path(""), name: "positioner", is_float: false };
    generated.replay_c(&script, &["-O2", "-ffp-contract=off"]);
    generated.replay_rust(&script);
}

#[test]
fn simulate_steps_the_signal_and_times_the_response() {
    let project = positioner();
    let options = ["--from", "0.5,0", "--upset", "none", "--plot", "run.svg", "--csv", "run.csv", "--json"];
    let report = project.ctlc(&[&["simulate", "positioner.ctrl"][..], &options].concat()).exits(0).json();
    let responses = report["runs"][0]["responses"].as_array().unwrap();
    assert_eq!(responses.len(), 2, "{report:#}");
    for (response, goal) in responses.iter().zip([1.0, 0.0]) {
        let figure = |name: &str| response[name].as_f64().unwrap();
        // The curve is damped nearly critically, at 1.414 radians in a unit of time.
        assert!(
            (figure("rise_time") - 2.34).abs() < 0.1 && (figure("settling_time") - 4.05).abs() < 0.3,
            "{response}"
        );
        assert!(
            (figure("to") - goal).abs() < 1e-6 && figure("overshoot") < 0.01 && figure("offset").abs() < 5e-4,
            "{response}"
        );
    }
    let csv = project.read("run.csv");
    assert!(csv.starts_with("run,step,time,angle,rate,spec_angle,torque,target,estimate_rate,status\n"));
    assert!(
        column(&csv, "rate")
            .iter()
            .zip(column(&csv, "estimate_rate"))
            .all(|(rate, estimate)| (rate - estimate).abs() < 0.01)
    );
    let svg = project.read("run.svg");
    for text in ["target", "rate (hidden)", "estimate", "set point", "specification", "torque"] {
        assert!(svg.contains(&format!(">\n{text}\n</text>")), "{text}");
    }
    let text = project
        .ctlc(&["simulate", "positioner.ctrl", "--upset", "worst", "--from", "1,0.02"])
        .exits(0)
        .stdout;
    assert!(text.contains("no run broke the promise"), "{text}");
    project.ctlc(&["simulate", "positioner.ctrl", "--json", "--from", "0.5,1"]).fails(3, "outside-domain");
}

#[test]
fn a_signal_is_given_as_an_expression_or_a_file() {
    let project = Project::example("heater");
    project.build(&[]);
    let simulate =
        |more: &[&str]| project.ctlc(&[&["simulate", "heater.ctrl", "--from", "35,35"], more].concat());
    let course = |signal: &str, more: &[&str]| {
        column(&simulate(&[&["--csv", "-", "--signal", signal], more].concat()).exits(0).stdout, "target")
    };
    assert_eq!(
        course("target=if t < 2 then 40 else 40 + (t - 2)/32", &["--steps", "4"]),
        [40.0, 40.0, 40.0, 40.03125, 40.0625]
    );
    project.write("named.csv", "\u{feff}\"Time\";note;target\r\n0;a;40\r\n4;b;40.125\r\n");
    assert_eq!(course("named.csv", &[]), [40.0, 40.03125, 40.0625, 40.09375, 40.125]);
    project.write("bare.csv", "0,40\n2,40.0625\n");
    assert_eq!(course("target=bare.csv", &["--steps", "3"]), [40.0, 40.03125, 40.0625, 40.0625]);

    project.write("back.csv", "t,target\n1,40\n0,40\n");
    project.write("word.csv", "t,target\n0,40\n1,warm\n");
    project.write("untimed.csv", "seconds,target\n0,40\n60,41\n");
    let mistakes = [
        ("targt=40", 2, "no signal `targt`"),
        ("target", 2, "names no signal"),
        ("target=40 +", 2, "in `--signal target=40 +`"),
        ("target=reading", 2, "reading"),
        ("target=56", 2, "at t = 0, the signal `target` is 56"),
        ("target=40 + sqrt(1 - t)/100", 2, "at t = 2, the signal `target` is undefined"),
        ("target=if t < 3 then 40 else 45", 2, "at t = 3, the signal `target` has moved by 5"),
        ("back.csv", 1, "goes back on line 3"),
        ("word.csv", 1, "`warm` on line 3"),
        ("untimed.csv", 1, "the title `time`"),
    ];
    for (signal, status, words) in mistakes {
        let error = simulate(&["--json", "--signal", signal]).fails(status, "wrong-signal");
        assert!(error["message"].as_str().unwrap().contains(words), "{error}");
    }
}

#[test]
fn explain_tells_the_course_or_which_start_is_refused() {
    let project = positioner();
    let explain =
        |options: &[&str]| project.ctlc(&[&["explain", "positioner.ctrl"], options].concat()).exits(0).stdout;
    let cases = [
        (
            &["--at", "0,0", "--signal", "target=1"][..],
            &["starts from", "with target = 1", "estimated rate", "largest error"][..],
        ),
        (&["--at", "1.2,0"], &["cannot start", "`angle` is 1.2, and a start accepts"]),
        (&["--at", "0.5,1"], &["cannot start", "`rate` is hidden", "[-0.02, 0.02]"]),
    ];
    for (options, phrases) in cases {
        let text = explain(options);
        assert!(phrases.iter().all(|phrase| text.contains(phrase)) && text.lines().count() < 45, "{text}");
    }
}
