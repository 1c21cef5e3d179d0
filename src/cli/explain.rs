//! `ctlc explain`.

use serde_json::{Value, json};

use super::load;
use super::options::{Common, Point, Subject, point};
use super::report::{Exit, Outcome, Report};
use super::signals::SignalOptions;
use crate::analysis::explain::{Part, explain, length};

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
        args.signals.check(model, report)
    })?;
    let length = args.steps.map_or_else(|| length(&saved, &args.at.0), |steps| (steps as usize, 1));
    let signals = args.signals.read(&saved, report)?.over(&saved, length.0, report)?;
    let explanation = explain(&saved, &args.at.0, signals, length);
    let parts = explanation.parts.iter().enumerate().map(|(i, part)| {
        report.verbatim(if i > 0 { "\n" } else { "" });
        match part {
            Part::Text(text) => {
                report.paragraph(text);
                json!(text)
            }
            Part::Table(rows) => {
                report.table(rows);
                json!(rows)
            }
        }
    });
    let parts: Value = parts.collect();
    report.field("starts", explanation.starts);
    report.field("explanation", parts);
    if saved.counts.covered_cells == 0 { Err(Exit::Refused) } else { Ok(()) }
}
