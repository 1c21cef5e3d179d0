//! The speed and memory of tracking synthesis. `cargo bench --bench tracking` measures every row;
//! words after `--` pick the rows whose names hold them.

mod measure;

use std::path::PathBuf;

use measure::{Bench, Measured, example, is_wanted, row};

fn count(measured: &Measured, key: &str) -> f64 {
    measured.report.pointer(key).and_then(serde_json::Value::as_f64).unwrap()
}

fn is_covered(measured: &Measured) -> bool {
    measured.report["guarantee"] == "proved" && measured.report["coverage"] == 1.0
}

/// A copy of an example without the lines that set some parameters.
fn without(bench: &Bench, name: &str, parameters: &[&str]) -> PathBuf {
    let text = std::fs::read_to_string(example(name)).unwrap();
    let kept = text
        .lines()
        .filter(|line| !parameters.iter().any(|parameter| line.trim_start().starts_with(parameter)));
    let path = bench.path(&format!("{name}.ctl"));
    std::fs::write(&path, kept.collect::<Vec<_>>().join("\n")).unwrap();
    path
}

fn slowest(results: Vec<(String, Measured)>) -> (String, Measured) {
    results.into_iter().max_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds)).unwrap()
}

fn main() {
    let (bench, nonlinear) = (Bench::start(), example("nonlinear"));
    let linear = || (1..=8).map(|number| format!("linear{number}"));
    let baseline = bench.baseline();
    println!("baseline: {baseline:.2} s");

    if is_wanted("nonlinear example, ten times the inputs") {
        let [plain, fine] =
            [&[][..], &["-D", "mu=0.0001"]].map(|options| bench.build(&nonlinear, options, 31).seconds);
        row(
            "nonlinear example",
            &format!("{:.1} ms, {:.0} times faster", 1e3 * plain, baseline / plain),
            "50 times",
            baseline / plain >= 50.0,
        );
        row(
            "ten times the inputs",
            &format!("{:.1} ms, {:.2} times the time", 1e3 * fine, fine / plain),
            "1.5 times",
            fine / plain <= 1.5,
        );
    }
    if is_wanted("ten times the states, two threads") {
        let build = |options: &[&str]| {
            let mut runs = [0; 3]
                .map(|_| bench.build_with_memory(&nonlinear, &[&["-D", "mu=0.0001"], options].concat()));
            runs.sort_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds));
            let [_, median, _] = runs;
            median
        };
        let [(small, small_bytes), (large, large_bytes)] =
            ["eta=1/100", "eta=1/218"].map(|eta| build(&["-D", eta]));
        let ratio = large.seconds / small.seconds;
        let bytes = (large_bytes - small_bytes)
            / (count(&large, "/controller/states") - count(&small, "/controller/states"));
        row(
            "ten times the states: time",
            &format!("{:.2} s to {:.2} s, {ratio:.1} times", small.seconds, large.seconds),
            "12 times",
            ratio <= 12.0,
        );
        row(
            "ten times the states: memory",
            &format!("{bytes:.1} bytes for each added state"),
            "32 bytes",
            bytes <= 32.0,
        );
        let [one, two] =
            ["1", "2"].map(|threads| build(&["-D", "eta=1/218", "--threads", threads]).0.seconds);
        row(
            "two threads",
            &format!("{one:.2} s to {two:.2} s, {:.2} times faster", one / two),
            "1.7 times",
            one / two >= 1.7,
        );
    }
    if is_wanted("linear examples") {
        let (name, worst) =
            slowest(linear().map(|name| (name.clone(), bench.build(&example(&name), &[], 21))).collect());
        let share = baseline / worst.seconds;
        row(
            "linear examples",
            &format!("{:.1} ms for {name}, 1/{share:.0} of the baseline", 1e3 * worst.seconds),
            "1/100",
            share >= 100.0,
        );
    }
    if is_wanted("classical method") {
        let seconds = bench.build(&nonlinear, &["--method", "classical"], 1).seconds;
        row(
            "classical method",
            &format!("{seconds:.2} s, {:.2} times the baseline", seconds / baseline),
            "3 times",
            seconds <= 3.0 * baseline,
        );
    }
    if is_wanted("five states") {
        let (furnace, bytes) = bench.build_with_memory(&example("furnace"), &["--method", "integrated"]);
        let cells = count(&furnace, "/grid/initial");
        let is_met = is_covered(&furnace) && cells >= 1e7 && furnace.seconds <= 60.0 && bytes <= 1e9;
        row(
            "five states, two inputs",
            &format!("{:.1} s and {:.0} MB for {cells} initial cells", furnace.seconds, bytes / 1e6),
            "60 s and 1 GB",
            is_met,
        );
    }
    for (title, parameters, limit) in [
        ("chosen grids", &["eta", "mu", "theta"][..], 5.0),
        ("chosen grids and tau", &["eta", "mu", "theta", "tau"], 30.0),
    ] {
        if is_wanted(title) {
            let results: Vec<_> = linear()
                .chain(["nonlinear".to_owned()])
                .map(|name| {
                    (
                        name.clone(),
                        bench.build(&without(&bench, &name, parameters), &["--method", "integrated"], 3),
                    )
                })
                .collect();
            let is_met =
                results.iter().all(|(_, measured)| is_covered(measured) && measured.seconds <= limit);
            let (name, worst) = slowest(results);
            row(
                title,
                &format!("{:.2} s for {name}, the slowest of nine", worst.seconds),
                &format!("{limit} s, proved, all of init"),
                is_met,
            );
        }
    }
}
