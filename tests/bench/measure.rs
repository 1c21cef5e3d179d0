//! Runs whole processes for the benchmarks, side by side with the plain C baseline.

#[path = "baseline.rs"]
mod baseline;

use std::path::{Path, PathBuf};
use std::process::Command;

pub use baseline::{Bench, row};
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

impl Bench {
    fn with_build(&self, mut command: Command, model: &Path, options: &[&str]) -> Command {
        command.arg("build").arg(model).args(["--json", "-o"]).arg(self.path("")).args(options);
        command
    }

    pub fn build(&self, model: &Path, options: &[&str], runs: usize) -> Measured {
        let mut command = self.with_build(Command::new(env!("CARGO_BIN_EXE_ctlc")), model, options);
        let (times, mut reports): (Vec<f64>, Vec<Vec<u8>>) = (0..runs).map(|_| timed(&mut command)).unzip();
        Measured { seconds: median(times), report: serde_json::from_slice(&reports.swap_remove(0)).unwrap() }
    }

    /// One run under GNU `time`, and its peak resident memory in bytes.
    pub fn build_with_memory(&self, model: &Path, options: &[&str]) -> (Measured, f64) {
        let mut time = Command::new("time");
        time.args(["-f", "%M", "-o"]).arg(self.path("memory")).arg(env!("CARGO_BIN_EXE_ctlc"));
        let (seconds, report) = timed(&mut self.with_build(time, model, options));
        let kilobytes: f64 = std::fs::read_to_string(self.path("memory")).unwrap().trim().parse().unwrap();
        (Measured { seconds, report: serde_json::from_slice(&report).unwrap() }, 1024.0 * kilobytes)
    }
}
