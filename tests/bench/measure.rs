//! Runs whole processes for the benchmarks, side by side with the plain C baseline.

#[path = "baseline.rs"]
mod baseline;

use std::path::{Path, PathBuf};
use std::process::Command;

pub use baseline::{Bench, ctlc, row};
use baseline::{median, timed};
use serde_json::Value;

pub fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("examples/{name}.ctl"))
}

/// Whether the command line asks for a row: with no words on it, it asks for all.
pub fn is_wanted(row: &str) -> bool {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    words.is_empty() || words.iter().any(|word| row.contains(word.as_str()))
}

/// The median of some runs of `ctlc build`.
pub struct Measured {
    pub seconds: f64,
    pub report: Value,
}

#[derive(Default)]
pub struct Cost {
    /// The peak resident memory of the largest process.
    pub bytes: f64,
    /// The processor time of all, in seconds.
    pub processor: f64,
}

impl Bench {
    fn with_build(&self, mut command: Command, model: &Path, options: &[&str]) -> Command {
        command.arg("build").arg(model).args(["--json", "-o"]).arg(self.path("")).args(options);
        command
    }

    pub fn build(&self, model: &Path, options: &[&str], runs: usize) -> Measured {
        let mut command = self.with_build(Command::new(ctlc()), model, options);
        let (times, mut reports): (Vec<f64>, Vec<Vec<u8>>) = (0..runs).map(|_| timed(&mut command)).unzip();
        Measured { seconds: median(times), report: serde_json::from_slice(&reports.swap_remove(0)).unwrap() }
    }

    /// One run, and its peak resident memory in bytes.
    pub fn build_with_memory(&self, model: &Path, options: &[&str]) -> (Measured, f64) {
        let (measured, cost) = self.build_with_cost(&[], model, options);
        (measured, cost.bytes)
    }

    /// One run under GNU `time`, which a `launcher` may start several times over.
    pub fn build_with_cost(&self, launcher: &[&str], model: &Path, options: &[&str]) -> (Measured, Cost) {
        let (words, costs) =
            ([launcher, &["time", "-a", "-f", "%M %U %S", "-o"]].concat(), self.path("costs"));
        std::fs::write(&costs, "").unwrap();
        let mut time = Command::new(words[0]);
        time.args(&words[1..]).arg(&costs).arg(ctlc());
        let (seconds, report) = timed(&mut self.with_build(time, model, options));
        let mut cost = Cost::default();
        for line in std::fs::read_to_string(costs).unwrap().lines() {
            let numbers: Vec<f64> = line.split(' ').map(|number| number.parse().unwrap()).collect();
            cost = Cost {
                bytes: cost.bytes.max(1024.0 * numbers[0]),
                processor: cost.processor + numbers[1] + numbers[2],
            };
        }
        (Measured { seconds, report: serde_json::from_slice(&report).unwrap() }, cost)
    }
}
