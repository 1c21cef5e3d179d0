//! Plays one script of measurements to generated C and Rust, and compares their answers bit for bit
//! with the expected ones.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use super::tools::{STRICT, has, run};

/// What a driver fills `u` with before each call, to show whether it is touched.
pub const UNTOUCHED: f64 = -12345.0;

#[derive(Clone, Copy, Debug)]
pub enum Call {
    Start,
    Step,
    /// Fills the controller with zeros, and then steps.
    Forget,
    /// It gives 0 if it writes an input, and otherwise -1.
    Recover,
}

#[derive(Clone, Debug)]
pub struct Exchange {
    pub call: Call,
    /// The measurement, and then the signals.
    pub x: Vec<f64>,
    pub status: i32,
    pub u: Vec<f64>,
}

/// `NAME.h`, `NAME.c` and `NAME.rs` in a folder.
pub struct Generated<'a> {
    pub folder: &'a Path,
    pub name: &'a str,
    pub is_float: bool,
}

impl Generated<'_> {
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder);
        command
    }

    fn driver(&self, file: &str, template: &str, real: [&str; 2]) {
        let header = fs::read_to_string(self.folder.join(format!("{}.h", self.name))).unwrap();
        let lines =
            template.lines().filter(|line| header.contains("_recover(") || !line.contains("recover("));
        let driver = lines.map(|line| format!("{line}\n")).collect::<String>();
        let driver = driver.replace(" /* , r */", if header.contains("_SIGNALS = 0") { "" } else { ", r" });
        let driver = driver.replace("REAL", real[usize::from(self.is_float)]).replace("NAME", self.name);
        fs::write(self.folder.join(file), driver).unwrap();
    }

    /// `flags` are further options of the C compiler.
    pub fn replay_c(&self, script: &[Exchange], flags: &[&str]) {
        self.driver("replay.c", include_str!("replay.c"), ["double", "float"]);
        let source = format!("{}.c", self.name);
        run(self
            .command("cc")
            .arg("-std=c99")
            .args(STRICT)
            .args(flags)
            .args([&source, "replay.c", "-o", "replay"]));
        self.compare(script, "C");
    }

    pub fn replay_rust(&self, script: &[Exchange]) {
        self.driver("replay.rs", include_str!("replay.rs.in"), ["f64", "f32"]);
        run(self.command("rustc").args(["--edition=2021", "-Dwarnings", "replay.rs", "-o", "replay"]));
        self.compare(script, "Rust");
    }

    /// Checks the module in a crate with neither `std` nor `unsafe`, under clippy.
    pub fn lint_rust(&self) {
        let root = format!(
            "//! A crate.\n#![no_std]\n#![forbid(unsafe_code)]\n/// It.\n#[allow(non_snake_case)]\npub mod {};\n",
            self.name
        );
        fs::write(self.folder.join("lib.rs"), root).unwrap();
        let linter = if has("clippy-driver") { "clippy-driver" } else { "rustc" };
        let options =
            ["--edition=2024", "--crate-type=lib", "--emit=metadata", "-Dwarnings", "-Dmissing-docs"];
        run(self.command(linter).args(options).arg("lib.rs"));
    }

    fn compare(&self, script: &[Exchange], language: &str) {
        let line = |code: i32, values: &[f64]| {
            values.iter().fold(code.to_string(), |line, value| format!("{line} {:x}", value.to_bits())) + "\n"
        };
        let path = self.folder.join("script.txt");
        fs::write(&path, script.iter().map(|e| line(e.call as i32, &e.x)).collect::<String>()).unwrap();
        let answers = run(Command::new(self.folder.join("replay")).stdin(File::open(path).unwrap()));
        assert_eq!(answers.lines().count(), script.len());
        for (i, (answer, exchange)) in answers.split_inclusive('\n').zip(script).enumerate() {
            assert_eq!(
                answer,
                line(exchange.status, &exchange.u),
                "{}, {language}, call {i}: {exchange:?}",
                self.name
            );
        }
    }
}
