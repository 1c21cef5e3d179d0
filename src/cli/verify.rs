//! `ctlc verify`.

use super::options::{Common, Subject};
use super::report::{Exit, Outcome, Report};
use super::simulate::worst_error;
use super::{load, progress};
use crate::diagnostic::Diagnostic;
use crate::driver::verify::{Findings, Proof, Verification, verify};
use crate::machine::Guarantee;
use crate::progress::Monitor;
use crate::wording::count;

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
    let (guarantee, monitor) = (saved.controller.guarantee, Monitor::default());
    let Verification { proof, outcome } =
        progress::shown(&monitor, || verify(&saved, args.runs, args.seed, &monitor));
    report.field("guarantee", guarantee.word());
    report.field("certificate", proof.word());
    report.field("verified", outcome.is_ok());
    let Findings { table_bytes, transitions, trials } = outcome.map_err(|errors| {
        report.diagnostics.extend(errors);
        Exit::Refused
    })?;
    report.field("transitions", transitions.unwrap_or(0));
    report.field("runs", trials.runs);
    report.field("samples", trials.samples);
    report.item(
        "Proof",
        &match proof {
            Proof::Checked { is_derived: false } => {
                "the certificate checks, by interval arithmetic".to_owned()
            }
            Proof::Checked { is_derived: true } => {
                "the file has no certificate; one was derived, and it checks by interval arithmetic"
                    .to_owned()
            }
            Proof::Absent | Proof::Refuted => format!("none, since the guarantee is {}", guarantee.word()),
        },
    );
    if let Some(bytes) = table_bytes {
        report.item(
            "Tables",
            &format!("all {} bytes in the C and the Rust read back as this controller", count(bytes)),
        );
    }
    if let Some(transitions) = transitions {
        report.item(
            "Sampling",
            &format!("transitions from points of their cells: {} rechecked", count(transitions)),
        );
    }
    report
        .item("Sampling", &format!("{} closed loops, {} samples", count(trials.runs), count(trials.samples)));
    worst_error(&saved, &trials.worst, report);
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
