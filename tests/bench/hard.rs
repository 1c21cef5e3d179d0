//! Large games: time, memory, the checker's share, and two ranks against one.
//!
//! Words after `--` pick the rows whose names hold them. The rows on ranks need `--features mpi`.

#[allow(dead_code, reason = "each benchmark uses a part of it")]
mod measure;

use std::path::{Path, PathBuf};

use measure::{Bench, Cost, Measured, example, is_wanted, row};

/// The most of a build's time that the checker may take.
const CHECKER_SHARE: f64 = 0.2;

struct Case {
    name: &'static str,
    model: PathBuf,
    options: &'static [&'static str],
    runs: usize,
    /// What it is known to be able to win. A build must win 99% of it.
    states: u64,
    /// As a multiple of the baseline's time.
    baselines: Option<f64>,
    megabytes: Option<f64>,
}

fn model(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/models/{name}.ctl"))
}

const FINE: &[&str] = &["-D", "ha=0.001", "-D", "hw=0.001"];

fn cases() -> [Case; 9] {
    let case = |name, model, runs, states, baselines| Case {
        name,
        model,
        options: &[],
        runs,
        states,
        baselines,
        megabytes: None,
    };
    let large = |name, file, options, states, baselines, megabytes| Case {
        options,
        megabytes: Some(megabytes),
        ..case(name, model(file), 1, states, baselines)
    };
    [
        case("nonlinear", example("nonlinear"), 31, 3069, Some(1.0 / 200.0)),
        case("vehicle", example("vehicle"), 11, 53_186, Some(0.05)),
        case("vanderpol", model("vanderpol"), 5, 110_166, Some(0.15)),
        case("upright", model("upright"), 3, 2_165_359, Some(1.5)),
        case("parking", model("parking"), 3, 6_098_552, Some(3.0)),
        large("fine", "upright", FINE, 17_553_958, Some(6.0), 300.0),
        large("arm", "arm", &[], 20_313_588, Some(5.0), 300.0),
        large("441 inputs", "arm", &["-D", "hu=0.5"], 20_313_766, None, 400.0),
        large("billion", "billion", &[], 958_158_464, None, 4000.0),
    ]
}

fn main() {
    let bench = Bench::start();
    let baseline = bench.baseline();
    println!("baseline: {baseline:.2} s");
    for case in cases().iter().filter(|case| is_wanted(case.name)) {
        measure_case(&bench, case, baseline);
    }
    for (name, options) in
        [("ranks", &[][..]), ("25M on mpi", FINE)].into_iter().filter(|(name, _)| is_wanted(name))
    {
        match cfg!(feature = "mpi") {
            true => measure_ranks(&bench, name, options),
            false => println!("{name}: needs `--features mpi`"),
        }
    }
}

fn measure_case(bench: &Bench, case: &Case, baseline: f64) {
    let (name, options) = (case.name, [case.options, &["--timings"]].concat());
    let (once, Cost { bytes, processor }) = bench.build_with_cost(&[], &case.model, &options);
    let Measured { seconds, report } =
        if case.runs > 1 { bench.build(&case.model, &options, case.runs) } else { once };
    let at_most = |what: &str, shown: String, value: f64, limit: Option<f64>| {
        let target = limit.map_or("none".to_owned(), |limit| format!("at most {limit}"));
        row(&format!("{name}: {what}"), &shown, &target, limit.is_none_or(|limit| value <= limit));
    };
    let (states, least) = (report["controller"]["states"].as_u64().unwrap(), case.states * 99 / 100);
    row(
        &format!("{name}: won"),
        &format!("{states} states, a table of {} bytes", report["table_bytes"]),
        &format!("at least {least}, proved"),
        states >= least && report["guarantee"] == "proved",
    );
    let share = seconds / baseline;
    at_most(
        "time",
        format!("{share:.4} of the baseline: {seconds:.3} s, {processor:.2} CPU s"),
        share,
        case.baselines,
    );
    at_most("memory", format!("{:.0} MB", bytes / 1e6), bytes / 1e6, case.megabytes);
    let stages = &report["timings"]["seconds"];
    if let Some(checking) = stages["checking the proof"].as_f64() {
        let share = checking / stages["total"].as_f64().unwrap();
        at_most("checker", format!("{share:.2} of the time"), share, Some(CHECKER_SHARE));
    }
}

/// Two ranks against one, each with one thread.
fn measure_ranks(bench: &Bench, name: &str, options: &[&str]) {
    let options = [options, &["--timings", "--threads", "1"]].concat();
    let [(one, alone, first), (two, shared, second)] = ["1", "2"].map(|ranks| {
        let launcher = [
            "mpirun",
            "--allow-run-as-root",
            "--mca",
            "btl",
            "self,vader",
            "--mca",
            "oob_tcp_if_include",
            "lo",
            "-n",
            ranks,
        ];
        let mut runs = [0; 3].map(|_| bench.build_with_cost(&launcher, &model("upright"), &options));
        runs.sort_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds));
        let [_, (measured, cost), _] = runs;
        (measured, cost.bytes, std::fs::read(bench.path("upright.ctrl")).unwrap())
    });
    let inside = |measured: &Measured| measured.report["timings"]["seconds"]["total"].as_f64().unwrap();
    let (gain, traffic) = (one.seconds / two.seconds, &two.report["timings"]["mpi"]);
    let shown = format!("{gain:.2} times faster: {:.2} s to {:.2} s", one.seconds, two.seconds);
    row(&format!("{name}: time"), &shown, "at least 1.6", gain >= 1.6);
    row(
        &format!("{name}: without start-up"),
        &format!("{:.2} times faster", inside(&one) / inside(&two)),
        "none",
        true,
    );
    let shown = format!("{:.2} in each: {:.0} MB to {:.0} MB", shared / alone, alone / 1e6, shared / 1e6);
    row(&format!("{name}: memory"), &shown, "at most 0.65", shared <= 0.65 * alone);
    let shown = format!("{} exchanges of {} bytes in all", traffic["exchanges"], traffic["bytes"]);
    row(&format!("{name}: traffic"), &shown, "the same file", first == second);
}
