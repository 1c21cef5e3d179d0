//! How each clause of the specification fared in a run, and how often `prefer` was overruled.

use serde_json::{Value, json};

use super::Report;
use crate::analysis::simulate::{Standing, Trace};
use crate::machine::Saved;
use crate::wording::{count, number, share};

/// Adds a line for each to the report, and a field to the run's JSON.
pub fn describe(saved: &Saved, trace: &Trace, run: &mut Value, report: &mut Report) {
    let when = |step: usize| match saved.controller.settings.tau {
        Some(tau) => format!("t = {}", number(step as f64 * tau)),
        None => format!("step {}", count(step as u64)),
    };
    let mut clauses = Vec::new();
    for (&standing, span) in trace.standings.iter().zip(saved.model.spec.task.clause_spans()) {
        let (word, step, text) = match standing {
            Standing::Broken(step) => ("broken", Some(step), format!("BROKEN at {}", when(step))),
            Standing::Met(step) => ("met", Some(step), format!("met at {}", when(step))),
            Standing::Pending => ("pending", None, "not met yet".to_owned()),
            Standing::Settled(Some(step)) => ("settled", Some(step), format!("holds from {} on", when(step))),
            Standing::Settled(None) => ("pending", None, "not settled yet".to_owned()),
            Standing::Visited(0) => ("pending", None, "not met yet".to_owned()),
            Standing::Visited(1) => ("kept", None, "met once".to_owned()),
            Standing::Visited(times) => ("kept", None, format!("met {} times", count(times as u64))),
            Standing::Kept => ("kept", None, "not broken".to_owned()),
        };
        let clause = saved.quote(span);
        report.item("", &format!("{clause}: {text}"));
        clauses.push(json!({ "clause": clause, "standing": word, "step": step }));
    }
    if !clauses.is_empty() {
        run["clauses"] = clauses.into();
    }
    if saved.problem.preference.is_some() {
        let written = trace.samples.iter().filter(|sample| sample.status.has_input()).count() as u64;
        let overruled = trace.samples.iter().filter(|sample| sample.overruled).count() as u64;
        report.item(
            "",
            &format!("`prefer` was overruled at {} of the samples", share(overruled, written.max(1))),
        );
        run["overruled"] = overruled.into();
    }
}
