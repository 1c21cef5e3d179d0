//! `ctlc explain`.

use super::load;
use super::options::{Common, Point, SignalOptions, Subject, point};
use crate::command::explain::describe;
use crate::command::signals::GivenSignals;
use crate::command::{Outcome, Report};

/// Say what a controller does from a point, or why it cannot start there
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ctlc explain motor.ctrl --at 5,-0.5")]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// The state, such as 1,-2
    #[arg(long, value_name = "STATE", value_parser = point, allow_hyphen_values = true)]
    at: Point,
    /// The number of sampling periods to show [default: until the run settles or ends, in 40 rows at most]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=100_000))]
    steps: Option<u32>,
    #[command(flatten)]
    signals: SignalOptions,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(args: &Args, report: &mut Report) -> Outcome {
    let mut common = args.common.clone();
    common.recipe.keeps_empty = true;
    let saved = load::either(&args.subject.file, &common, report, |model, report| {
        args.at.check("--at", model, report)?;
        GivenSignals::check(&args.signals.signal, model, report)
    })?;
    let signals = GivenSignals::read(&args.signals.signal, &saved, report)?;
    describe(&saved, &args.at.0, args.steps.map(|steps| steps as usize), &signals, report)
}
