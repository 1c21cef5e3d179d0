//! The time, memory and flash of controllers that come from games, beside the plain C baseline.
//!
//! The targets for time and memory come from SCOTS v0.2 on the same models.

mod measure;

use std::process::Command;

use measure::{Bench, ctlc, example, is_wanted, row};

/// What a model must achieve. Limits that are absent are only reported.
#[derive(Default)]
struct Case {
    name: &'static str,
    runs: usize,
    cells: Option<u64>,
    /// As a multiple of the baseline's time.
    baselines: Option<f64>,
    seconds: Option<f64>,
    megabytes: Option<f64>,
    flash_kilobytes: Option<f64>,
    /// The model, if it is not the example of that name.
    model: Option<String>,
    /// The least share of its range that it must win from, if it has no `init`.
    coverage: Option<f64>,
    /// A state from which the task must end.
    ends_from: Option<&'static str>,
}

fn cases() -> Vec<Case> {
    let scots = |name, runs, baselines, megabytes| Case {
        name,
        runs,
        baselines: Some(baselines),
        megabytes: Some(megabytes),
        ..Case::default()
    };
    let tracking =
        |name| Case { name, runs: 3, seconds: Some(10.0), flash_kilobytes: Some(256.0), ..Case::default() };
    let other = |name| Case { name, runs: 3, ..Case::default() };
    let hard =
        |name, model: &str, baselines| Case { model: Some(model.to_owned()), baselines, ..other(name) };
    let chosen = |name, of: &str| {
        let model = std::fs::read_to_string(example(of)).unwrap();
        let line = |line: &str| match line.split_once(" step ") {
            Some((before, after)) => {
                format!("{before} {}\n", after.split_once(' ').map_or("", |(_, rest)| rest))
            }
            None => format!("{line}\n"),
        };
        Case { model: Some(model.lines().map(line).collect()), ..other(name) }
    };
    vec![
        Case { cells: Some(593_089), flash_kilobytes: Some(12.0), ..scots("boost", 11, 1.0 / 40.0, 48.0) },
        Case {
            cells: Some(48_018),
            flash_kilobytes: Some(48.0),
            ends_from: Some("0.6,0.6,0"),
            ..scots("vehicle", 5, 0.23, 50.0)
        },
        Case { ends_from: Some("81,-0.0174533,55"), ..scots("aircraft", 1, 35.0, 2000.0) },
        tracking("servo"),
        tracking("unstable"),
        tracking("pendulum"),
        tracking("thermostat"),
        other("building"),
        other("patrol"),
        other("swingup"),
        other("courier"),
        hard("room", include_str!("../models/room.ctl"), Some(3.0)),
        hard("maze", include_str!("../models/maze.ctl"), Some(3.0)),
        Case { coverage: Some(53_186.0 / 91_035.0 - 0.02), ..chosen("vehicle_no_steps", "vehicle") },
        chosen("building_no_steps", "building"),
        chosen("patrol_no_steps", "patrol"),
        chosen("swingup_no_steps", "swingup"),
    ]
}

fn main() {
    let bench = Bench::start();
    let baseline = bench.baseline();
    println!("baseline: {baseline:.2} s");
    for case in cases().iter().filter(|case| is_wanted(case.name)) {
        measure_case(&bench, case, baseline);
    }
}

fn measure_case(bench: &Bench, case: &Case, baseline: f64) {
    let name = case.name;
    let model = case.model.as_ref().map_or(example(name), |text| {
        let path = bench.path(&format!("{name}.ctl"));
        std::fs::write(&path, text).unwrap();
        path
    });
    let at_most = |what: &str, shown: String, value: f64, limit: Option<f64>, unit: &str| {
        let target = limit.map_or("none".to_owned(), |limit| format!("at most {limit:.3} {unit}"));
        row(&format!("{name}: {what}"), &shown, &target, limit.is_none_or(|limit| value <= limit));
    };
    let options = ["--method", "feedback"];
    let (measured, (_, bytes)) =
        (bench.build(&model, &options, case.runs), bench.build_with_memory(&model, &options));
    let (report, seconds) = (&measured.report, measured.seconds);

    let (cells, coverage) =
        (report["controller"]["states"].as_u64().unwrap(), report["coverage"].as_f64().unwrap());
    let shown = format!("{cells} states, {}, coverage {coverage:.3}", report["guarantee"].as_str().unwrap());
    let (target, is_enough) = match (case.cells, case.ends_from) {
        (Some(least), _) => (format!("at least {least}"), cells >= least),
        (None, Some(_)) => ("proved".to_owned(), true),
        (None, None) => case.coverage.map_or(("all of init".to_owned(), coverage == 1.0), |least| {
            (format!("coverage {least:.3}"), coverage >= least)
        }),
    };
    row(&format!("{name}: won"), &shown, &target, is_enough && report["guarantee"] == "proved");
    let limit = case.baselines.map(|multiple| multiple * baseline).or(case.seconds);
    at_most(
        "time",
        format!("{seconds:.3} s, {:.4} of the baseline", seconds / baseline),
        seconds,
        limit,
        "s",
    );
    at_most("memory", format!("{:.1} MB", bytes / 1e6), bytes / 1e6, case.megabytes, "MB");
    match flash(bench, name) {
        Some(bytes) => {
            at_most("flash", format!("{bytes} bytes"), bytes as f64 / 1e3, case.flash_kilobytes, "KB")
        }
        None => println!("{name}: flash needs arm-none-eabi-gcc"),
    }
    if let Some(from) = case.ends_from {
        let mut explain = Command::new(ctlc());
        explain
            .arg("explain")
            .arg(bench.path(&format!("{name}.ctrl")))
            .args(["--at", from, "--steps", "2000"]);
        let text = String::from_utf8(explain.output().unwrap().stdout).unwrap();
        let verdict = text.lines().last().unwrap_or_default();
        row(&format!("{name}: from {from}"), verdict, "the task ends", verdict.starts_with("The task ends"));
    }
}

/// The code and constants of a built controller on a Cortex-M4, with the arithmetic that it links.
fn flash(bench: &Bench, name: &str) -> Option<u64> {
    let mut compile = Command::new("arm-none-eabi-gcc");
    compile.args(["-Os", "-mcpu=cortex-m4", "-mthumb", "-nostdlib", &format!("-Wl,-e,{name}_step")]);
    compile.arg(bench.path(&format!("{name}.c"))).args(["-lgcc", "-o"]).arg(bench.path("image"));
    assert!(compile.status().ok()?.success());
    let sizes = Command::new("arm-none-eabi-size").arg(bench.path("image")).output().ok()?.stdout;
    String::from_utf8(sizes).ok()?.lines().nth(1)?.split_whitespace().next()?.parse().ok()
}
