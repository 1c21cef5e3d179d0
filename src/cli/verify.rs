//! `ctlc verify`.

use super::options::{Common, Subject};
use super::{load, progress};
use crate::command::verify::describe;
use crate::command::{Outcome, Report};
use crate::driver::verify::verify;
use crate::progress::Monitor;

/// Check a controller's proof and its tables, and run it, independently of the search that found it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ctlc verify motor.ctrl --runs 1000")]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// The number of closed loops to run, after every transition is checked
    #[arg(long, value_name = "N", default_value_t = 200)]
    runs: u32,
    /// The seed of their starts, disturbances and noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(args: &Args, report: &mut Report) -> Outcome {
    let saved = load::either(&args.subject.file, &args.common, report, |_, _| Ok(()))?;
    let monitor = Monitor::default();
    let verification = progress::shown(&monitor, || verify(&saved, args.runs, args.seed, &monitor));
    describe(&saved, verification, report)
}
