//! What the integration tests share: a folder with a model in it, and ways to run what it builds.

pub mod client;
pub mod replay;
pub mod tools;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// The path of `examples/NAME.ctl`.
pub fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("examples/{name}.ctl"))
}

/// The options that give a table for an example that sets no grid, and so is affine by default.
pub fn on_a_grid(name: &str) -> &'static [&'static str] {
    match name {
        "motor" | "oven" | "reactor" | "spring" => &["--method", "integrated"],
        "pendulum" | "servo" | "unstable" => &["--method", "feedback"],
        _ => &[],
    }
}

/// How a run of `ctlc` ended.
#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }

    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that a run with `--json` failed with this status and this error, and gives the error.
    #[track_caller]
    pub fn fails(self, code: i32, error: &str) -> Value {
        let report = self.exits(code).json();
        let found = report["diagnostics"].as_array().unwrap().iter().find(|d| d["severity"] == "error");
        assert_eq!(found.map(|d| &d["code"]), Some(&error.into()), "{report:#}");
        found.unwrap().clone()
    }
}

/// A temporary folder that holds `NAME.ctl`, and in which commands run.
pub struct Project {
    pub name: String,
    folder: tempfile::TempDir,
}

impl Project {
    pub fn empty(name: &str) -> Self {
        Self { name: name.to_owned(), folder: tempfile::tempdir().unwrap() }
    }

    pub fn new(name: &str, model: &str) -> Self {
        let project = Self::empty(name);
        project.write(&format!("{name}.ctl"), model);
        project
    }

    pub fn example(name: &str) -> Self {
        Self::new(name, &std::fs::read_to_string(example(name)).unwrap())
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    pub fn write(&self, file: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(file), content).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap()
    }

    /// The names of the files in the folder, in order.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.folder.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Any program, to be run in the folder.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path());
        command
    }

    pub fn ctlc(&self, arguments: &[&str]) -> Ran {
        let output = self.command(env!("CARGO_BIN_EXE_ctlc")).args(arguments).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: output.status.code().expect("ctlc was killed"), stdout, stderr }
    }

    /// Builds the model, which must succeed, and gives the report.
    #[track_caller]
    pub fn build(&self, options: &[&str]) -> Value {
        self.ctlc(&[&["build", &format!("{}.ctl", self.name), "--json"], options].concat()).exits(0).json()
    }

    /// A length that the built header states, such as `INPUTS`.
    pub fn length(&self, what: &str) -> usize {
        let header = self.read(&format!("{}.h", self.name));
        header
            .split(&format!("_{what} = "))
            .nth(1)
            .unwrap()
            .split([',', ' '])
            .next()
            .unwrap()
            .parse()
            .unwrap()
    }

    /// A driver in C for the built controller. `NAME` stands for its name, and ` /* , r */` for the
    /// signals, if it takes any.
    pub fn driver(&self, template: &str) -> String {
        template
            .replace(" /* , r */", if self.length("SIGNALS") == 0 { "" } else { ", r" })
            .replace("NAME", &self.name)
    }

    /// The bytes of flash and of static RAM that the built C takes, with every function kept. It is
    /// linked with nothing but the compiler's own arithmetic, which counts towards the flash.
    pub fn sizes_on_cortex_m4(&self, flags: &[&str]) -> [u32; 2] {
        let name = &self.name;
        let roots = format!(
            "-Wl,--gc-sections,--entry={name}_step,--undefined={name}_start,--undefined={name}_recover"
        );
        let target = ["-std=c99", "-Os", "-mcpu=cortex-m4", "-mthumb", "-ffreestanding", "-nostdlib", &roots];
        let mut compiler = self.command("arm-none-eabi-gcc");
        tools::run(
            compiler.args(target).args(flags).args(tools::STRICT).args([&format!("{name}.c"), "-lgcc"]),
        );
        let table = tools::run(self.command("arm-none-eabi-size").arg("a.out"));
        let sizes = table.lines().nth(1).unwrap().split_whitespace().take(3);
        let sizes: Vec<u32> = sizes.map(|size| size.parse().unwrap()).collect();
        [sizes[0] + sizes[1], sizes[1] + sizes[2]]
    }

    /// Compiles the built C with a driver, runs it, and gives what it prints. The driver must exit
    /// with 0. It can include `NAME.h`, and `plant.h` for an integrator and random numbers.
    #[track_caller]
    pub fn run_c(&self, driver: &str) -> String {
        self.write("plant.h", include_str!("plant.h"));
        self.write("driver.c", driver);
        let source = format!("{}.c", self.name);
        tools::run(
            self.command("cc").args(["-std=c99", "-O2", "-Wall", "driver.c", &source, "-lm", "-o", "driver"]),
        );
        tools::run(&mut Command::new(self.path("driver")))
    }
}
