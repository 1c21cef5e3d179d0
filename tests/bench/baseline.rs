//! The plain C baseline that every time is set beside, and the rows of results.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

pub struct Bench {
    folder: tempfile::TempDir,
}

/// The binary to measure: the one that `CTLC` names, or else this build's.
pub fn ctlc() -> PathBuf {
    std::env::var_os("CTLC").map_or(env!("CARGO_BIN_EXE_ctlc").into(), PathBuf::from)
}

pub fn timed(command: &mut Command) -> (f64, Vec<u8>) {
    let start = Instant::now();
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let seconds = start.elapsed().as_secs_f64();
    assert!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stdout));
    (seconds, output.stdout)
}

pub fn median(mut values: Vec<f64>) -> f64 {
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
}

/// Prints one row of the results.
pub fn row(name: &str, measured: &str, target: &str, is_met: bool) {
    println!("{name:<34} {measured:<52} {target:<26} {}", if is_met { "met" } else { "MISSED" });
}
