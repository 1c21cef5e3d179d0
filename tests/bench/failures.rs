//! How long `ctlc build` takes to give up, on seeded random models of which many are hopeless.
//!
//! A number on the command line sets how many models are built, and a word keeps those of one kind.

mod baseline;
mod models;

use std::process::Command;
use std::time::Instant;

use baseline::{Bench, ctlc, row};
use serde_json::Value;

const MODELS: u64 = 300;

struct Run {
    seed: u64,
    kind: &'static str,
    seconds: f64,
    /// The code of the first error, if it failed.
    error: Option<String>,
}

fn build(bench: &Bench, seed: u64, kind: &'static str, text: &str) -> Run {
    std::fs::write(bench.path("random.ctl"), text).unwrap();
    let mut command = Command::new(ctlc());
    command.arg("build").arg(bench.path("random.ctl")).args(["--json", "-o"]).arg(bench.path("out"));
    let start = Instant::now();
    let output = command.output().unwrap();
    let seconds = start.elapsed().as_secs_f64();
    assert!(
        matches!(output.status.code(), Some(0 | 1 | 3)),
        "seed {seed} ends with {}:\n{text}",
        output.status
    );
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let error = report["diagnostics"].as_array().unwrap().iter().find(|found| found["severity"] == "error");
    let error = error.map(|error| error["code"].as_str().unwrap().to_owned());
    assert!(
        error.as_deref() != Some("refuted"),
        "seed {seed} gives a controller that the checker refuses:\n{text}"
    );
    Run { seed, kind, seconds, error }
}

fn main() {
    let (numbers, words): (Vec<String>, Vec<String>) = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .partition(|word| word.parse::<u64>().is_ok());
    let count = numbers.first().map_or(MODELS, |number| number.parse().unwrap());
    let bench = Bench::start();
    let baseline = bench.baseline();
    println!("baseline: {baseline:.2} s");

    let models = (0..count).map(|seed| (seed, models::random(seed)));
    let wanted =
        models.filter(|(_, (kind, _))| words.is_empty() || words.iter().any(|word| kind.contains(word)));
    let mut runs: Vec<Run> = wanted.map(|(seed, (kind, text))| build(&bench, seed, kind, &text)).collect();
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    for kind in models::KINDS {
        let (failed, built): (Vec<&Run>, Vec<&Run>) =
            runs.iter().filter(|run| run.kind == kind).partition(|run| run.error.is_some());
        let Some(slowest) = failed.last() else { continue };
        let (median, longest) =
            (failed[failed.len() / 2].seconds, built.last().map_or(0.0, |run| run.seconds));
        println!(
            "{kind}: {} built, the slowest in {longest:.2} s; {} failed, the median in {median:.2} s",
            built.len(),
            failed.len()
        );
        let shown = format!(
            "{:.2} s, {:.2} of the baseline (seed {})",
            slowest.seconds,
            slowest.seconds / baseline,
            slowest.seed
        );
        row(&format!("{kind}: slowest failure"), &shown, "at most the baseline", slowest.seconds <= baseline);
    }
    if let Some(slowest) = runs.iter().rfind(|run| run.error.is_some()) {
        let error = slowest.error.as_deref().unwrap_or_default();
        println!("\nThe slowest failure, with `{error}`:\n{}", models::random(slowest.seed).1);
    }
}
