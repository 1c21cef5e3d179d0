//! Runs whole processes for the benchmarks, side by side with the plain C baseline.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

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

pub struct Bench {
    folder: tempfile::TempDir,
}

fn timed(command: &mut Command) -> (f64, Vec<u8>) {
    let start = Instant::now();
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let seconds = start.elapsed().as_secs_f64();
    assert!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stdout));
    (seconds, output.stdout)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

impl Bench {
    pub fn start() -> Self {
        Self { folder: tempfile::tempdir().unwrap() }
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    /// Compiles the baseline, and gives the median of its times in seconds.
    pub fn baseline(&self) -> f64 {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/bench/nonlinear.c");
        timed(
            Command::new("cc")
                .args(["-O3", "-march=native"])
                .arg(source)
                .args(["-lm", "-o"])
                .arg(self.path("baseline"))
                .stderr(Stdio::inherit()),
        );
        median((0..3).map(|_| timed(&mut Command::new(self.path("baseline"))).0).collect())
    }

    fn with_build(&self, mut command: Command, model: &Path, options: &[&str]) -> Command {
        command.arg("build").arg(model).args(["--json", "-o"]).arg(self.folder.path()).args(options);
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

/// Prints one row of the results.
pub fn row(name: &str, measured: &str, target: &str, is_met: bool) {
    println!("{name:<34} {measured:<52} {target:<26} {}", if is_met { "met" } else { "MISSED" });
}
