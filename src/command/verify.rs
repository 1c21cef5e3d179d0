//! The account of what `verify` found.

use super::simulate::worst_error;
use super::{Exit, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver::verify::{Findings, Proof, Verification};
use crate::machine::{Guarantee, Saved};
use crate::wording::count;

pub fn describe(saved: &Saved, verification: Verification, report: &mut Report) -> Outcome {
    let Verification { proof, outcome } = verification;
    let guarantee = saved.controller.guarantee;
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
    worst_error(saved, &trials.worst, report);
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
