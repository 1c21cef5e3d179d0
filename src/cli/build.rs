//! `ctlc build`.

use std::path::PathBuf;

use super::options::Common;
use super::outputs::{self, Outputs};
use super::progress;
use crate::command::{Outcome, Report, load, summary};
use crate::driver::Built;
use crate::progress::Monitor;

/// Synthesise a controller, and write NAME.ctrl and source code
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ctlc build motor.ctl\n  ctlc build motor.ctl -o out --emit c,rust -D epsilon=0.2"
)]
pub struct Args {
    /// The model (.ctl)
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    /// Show where the time went, and how many trajectories were integrated
    #[arg(long)]
    timings: bool,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(args: &Args, report: &mut Report) -> Outcome {
    let monitor = Monitor::default();
    let outcome = progress::shown(&monitor, || build(args, &monitor, report));
    if args.timings {
        summary::timings(&monitor, report);
    }
    outcome
}

fn build(args: &Args, monitor: &Monitor, report: &mut Report) -> Outcome {
    monitor.begin("checking", 0);
    progress::start_threads(args.common.threads, report)?;
    let recipe = args.common.recipe.for_driver();
    let draft = load::draft(&args.file, None, &recipe, report)?;
    let files = args.outputs.plan(&draft.name, true, report)?;
    report.check(files.iter().try_for_each(|(format, _)| format.suits(&draft.model)))?;
    let Built { saved, reason } = load::build(draft, &recipe, monitor, report)?;
    monitor.begin("writing", 0);
    let bytes = outputs::write(&saved, &files, report)?;
    summary::write(&saved, reason.as_deref(), &files, bytes, report);
    Ok(())
}
