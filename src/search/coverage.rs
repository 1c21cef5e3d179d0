//! The reports for a tracking controller that leaves out some of `init`, or all of it.

use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::wording;

use super::Counts;

/// A start that is left out.
#[derive(Clone, Debug)]
pub struct Gap {
    pub point: Vec<f64>,
    pub why: String,
    pub advice: String,
}

impl Gap {
    fn finding(&self, model: &Model) -> String {
        format!("from {}, {}", wording::point(model.state_names(), &self.point), self.why)
    }

    /// `None` unless the model writes an `init`.
    pub fn warning(&self, model: &Model, counts: Counts) -> Option<Diagnostic> {
        let [covered, all] = [counts.covered_cells, counts.initial_cells];
        let message = format!(
            "the controller starts from only {} of `init` ({} of {} cells)",
            wording::share(covered, all),
            wording::count(covered),
            wording::count(all)
        );
        Some(
            Diagnostic::warning("partial-coverage", message)
                .label(model.init()?.span, "not all of this is covered")
                .help(format!("{}; {}", self.finding(model), self.advice)),
        )
    }

    pub fn error(&self, model: &Model) -> Diagnostic {
        Diagnostic::error(
            "no-controller",
            format!("no controller was found: every start blocks. For instance, {}", self.finding(model)),
        )
        .label(model.spec.span, "the plant cannot follow this")
        .help(&self.advice)
    }
}
