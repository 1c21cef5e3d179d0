//! `ctlc verify`.

use super::options::{Common, Subject};
use super::report::{Exit, Outcome, Report};
use super::simulate::worst_error;
use super::{load, progress};
use crate::analysis::verify::verify;
use crate::diagnostic::Diagnostic;
use crate::machine::Guarantee;
use crate::progress::Monitor;
use crate::wording::count;

/// Recheck a controller, independently of the search that found it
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
    let (guarantee, monitor) = (saved.controller.guarantee, Monitor::default());
    let verified = progress::shown(&monitor, || verify(&saved, args.runs, args.seed, &monitor));
    report.field("guarantee", guarantee.word());
    report.field("verified", verified.is_ok());
    let verified = verified.map_err(|counterexample| report.fail(Exit::Refused, counterexample))?;
    report.field("transitions", verified.transitions);
    report.field("runs", verified.runs);
    report.field("samples", verified.samples);
    report.item("Transitions", &format!("{} rechecked", count(verified.transitions)));
    report
        .item("Runs", &format!("{} closed loops, {} samples", count(verified.runs), count(verified.samples)));
    worst_error(&saved, &verified.worst, report);
    report.item("Result", &format!("verified: no counterexample; the guarantee is {}", guarantee.word()));
    if guarantee == Guarantee::Unproved {
        let warning = Diagnostic::warning(
            "still-unproved",
            "these checks are samples, so the controller stays unproved",
        );
        report.diagnostics.push(warning.help("build without `--allow-unproved` to see what a proof needs"));
    }
    Ok(())
}
