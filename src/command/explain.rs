//! The account of what a controller does from a point.

use serde_json::{Value, json};

use super::signals::GivenSignals;
use super::{Exit, Outcome, Report};
use crate::analysis::explain::{Part, explain, length};
use crate::machine::Saved;

pub fn describe(
    saved: &Saved,
    at: &[f64],
    steps: Option<usize>,
    signals: &GivenSignals,
    report: &mut Report,
) -> Outcome {
    let length = steps.map_or_else(|| length(saved, at), |steps| (steps, 1));
    let signals = signals.over(saved, length.0, report)?;
    let explanation = explain(saved, at, signals, length);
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
