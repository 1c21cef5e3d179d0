//! What the checker could not show of a strategy.

use super::Reporter;
use super::refutation::refuted;
use crate::check::strategy::{Fault, Flaw, Outcome, Place};
use crate::diagnostic::Diagnostic;
use crate::problem::Clause;
use crate::wording;

impl Reporter<'_> {
    pub(super) fn strategy_flaw(self, flaw: &Flaw) -> Diagnostic {
        let (Place { mode, centre, input }, fault) = match flaw {
            Flaw::Misfit => return refuted("its grids, or what they read, are not those of its model"),
            Flaw::Certificate => return refuted("its certificate does not fit its modes and its task"),
            Flaw::Curve(_) => {
                return refuted("the curve that it runs cannot be shown to follow the specification's");
            }
            Flaw::TooLarge => return refuted("there is not the memory to check its tables"),
            Flaw::Vacuous => return refuted("no course of the signals keeps to its assumptions"),
            Flaw::Late(clause) => {
                return refuted("it may take too many steps")
                    .label(self.clause_span(*clause), "this deadline");
            }
            Flaw::Entry { place, fault, .. } => (&**place, *fault),
        };
        let (spec, plant) = (self.model.spec.span, self.model.plant.span);
        let at = |clause: Clause| self.clause_span(clause);
        let (finding, span, label) = match fault {
            Fault::Missing => ("it starts, but has no input", self.init_span(), "a start in here"),
            Fault::Unsafe(clause) => ("part of it is outside an `always` set", at(clause), "this set"),
            Fault::Skips(clause) => ("it goes on, or ends, before it meets a goal", at(clause), "this goal"),
            Fault::Ends => ("it answers DONE, but the task has no end", spec, "this task"),
            Fault::Unfinished => ("it answers DONE before the formulas are met", spec, "this task"),
            Fault::Breaks => ("a formula may be broken", spec, "this task"),
            Fault::NoEdge => ("it changes its mode where no guard or goal allows that", spec, "this task"),
            Fault::TooFar(k) => {
                let state = self.problem.tracking().map_or(0, |tracking| tracking.states[k].state);
                (
                    "it reaches further from the specification than epsilon - theta_q",
                    self.state(state).1,
                    "in this state",
                )
            }
            Fault::Input(_, Outcome::Forbidden(clause)) => {
                ("may break an `always` clause or a slew", at(clause), "this")
            }
            Fault::Input(_, Outcome::Strays(clause)) => {
                ("may leave an `always` set between the samples", at(clause), "this set")
            }
            Fault::Input(_, Outcome::Unbounded) => ("has no bound over a period", plant, "these equations"),
            Fault::Input(_, Outcome::Lost) => {
                ("may lead to a cell where the controller has no input", plant, "these equations")
            }
            Fault::Input(_, Outcome::Stalls(goal)) => {
                ("may make no progress", goal.map_or(spec, at), "this may never be met")
            }
        };
        let mode = if mode.is_empty() { String::new() } else { format!(" in the mode `{mode}`") };
        let input = if input.is_empty() {
            String::new()
        } else {
            format!("the input {} ", wording::point(self.model.input_names(), input))
        };
        refuted(format!("at the cell {}{mode}, {input}{finding}", self.point(centre))).label(span, label)
    }
}
