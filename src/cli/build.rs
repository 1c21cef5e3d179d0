//! `ctlc build`.

use std::path::PathBuf;

use super::options::Common;
use super::outputs::{self, Outputs};
use super::progress;
use super::ranks::Ranks;
use super::terminal::reported;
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
    common: Common,
}

pub fn run(args: &Args) -> Outcome {
    let ranks = Ranks::join();
    let monitor = Monitor::of(ranks.team.clone());
    if ranks.team.rank() > 0 {
        // The first rank tells of any failure. Another's exit status would end the job before it had.
        build(args, ranks, &monitor, &mut Report::new(None)).ok();
        return Ok(());
    }
    reported(args.common.json, |report| {
        let outcome = progress::shown(&monitor, || build(args, ranks, &monitor, report));
        if args.timings {
            summary::timings(&monitor, report);
        }
        outcome
    })
}

fn build(args: &Args, ranks: Ranks, monitor: &Monitor, report: &mut Report) -> Outcome {
    monitor.begin("checking", 0);
    let (mut recipe, writes) = (args.common.recipe.for_driver(), ranks.team.rank() == 0);
    let mut prepare = || {
        progress::start_threads(args.common.threads, report)?;
        let draft = load::draft(&args.file, None, &recipe, report)?;
        let files = if writes { args.outputs.plan(&draft.name, true, report)? } else { Vec::new() };
        report.check(files.iter().try_for_each(|(format, _)| format.suits(&draft.model)))?;
        Ok((draft, files))
    };
    let (draft, files) = ranks.start(prepare(), &mut recipe, report)?;
    let Built { saved, reason } = ranks.end(load::build(draft, &recipe, monitor, report), report)?;
    if writes {
        monitor.begin("writing", 0);
        let bytes = outputs::write(&saved, &files, report)?;
        summary::write(&saved, reason.as_deref(), &files, bytes, report);
    }
    Ok(())
}
