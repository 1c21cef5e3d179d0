//! Controllers that come from games, run as generated C against plants that are written out again.

mod commands;
mod features;
mod feedback;
mod grids;
mod logic;
mod random;
mod reports;
mod shields;
mod temporal;

use serde_json::Value;

use crate::common::Project;

/// Closed loops from the corners of cells, under extreme noise and switching disturbances. The
/// texts are C, and can read `x`, `u`, `step` and `status`.
#[derive(Clone, Copy, Default)]
struct Trial<'a> {
    /// Sets `dx`: the derivative, or with no `tau` the next state.
    field: &'a str,
    /// The box that runs start in.
    from: &'a [(f64, f64)],
    /// Whether `start` may refuse some of that box.
    is_partial: bool,
    noise: &'a [f64],
    /// The bound on each `w`.
    disturbances: &'a [f64],
    runs: u32,
    steps: u32,
    /// Declares the variables of one run.
    memory: &'a str,
    /// Runs at each sample.
    watch: &'a str,
    /// Holds at each sample, after `watch`.
    always: &'a str,
    /// Holds between the samples.
    on_the_way: Option<&'a str>,
    /// Holds when the task ends, or the steps run out.
    at_last: &'a str,
}

impl Trial<'_> {
    /// Builds the model, which must be proved, runs the loops, and gives the report.
    #[track_caller]
    fn run(&self, project: &Project, options: &[&str]) -> Value {
        let report = project.build(options);
        assert_eq!((&report["guarantee"], &report["method"]), (&"proved".into(), &"feedback".into()));
        assert!(self.is_partial || report["coverage"] == 1.0, "{report:#}");
        let (params, n) = (&report["params"], self.from.len());
        let eta = |i: usize| params["eta"].as_f64().or(params["eta"][i].as_f64()).unwrap();
        let list = |values: &mut dyn Iterator<Item = f64>| {
            values.map(|x| format!("{x:?}, ")).collect::<String>() + "0"
        };
        let holes = [
            ("NAME", project.name.clone()),
            ("REAL", if options.contains(&"float") { "float" } else { "double" }.to_owned()),
            ("@FIELD", self.field.to_owned()),
            ("@TAU", format!("{:?}", params["tau"].as_f64().unwrap_or(0.0))),
            ("@ETA", list(&mut (0..n).map(eta))),
            ("@LO", list(&mut self.from.iter().map(|side| side.0))),
            ("@HI", list(&mut self.from.iter().map(|side| side.1))),
            ("@NOISE", list(&mut self.noise.iter().copied())),
            ("@BOUNDS", list(&mut self.disturbances.iter().copied())),
            ("@RUNS", self.runs.to_string()),
            ("@STEPS", self.steps.to_string()),
            ("@PARTIAL", u8::from(self.is_partial).to_string()),
            ("@MEMORY", self.memory.to_owned()),
            ("@WATCH", self.watch.to_owned()),
            ("@ALWAYS", self.always.to_owned()),
            ("@WAY", self.on_the_way.unwrap_or("1").to_owned()),
            ("@LAST", self.at_last.to_owned()),
        ];
        project.run_c(
            &holes
                .iter()
                .fold(include_str!("trial.c.in").to_owned(), |text, (hole, value)| text.replace(hole, value)),
        );
        report
    }
}
