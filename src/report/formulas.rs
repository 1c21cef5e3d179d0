//! Formulas that are too large, that assume the impossible, or whose clauses conflict.

use super::Reporter;
use crate::diagnostic::Diagnostic;
use crate::logic::{MOST_MARKS, MOST_STATES, MOST_TRANSITIONS, MOST_WORK, TooLarge};
use crate::problem::{Clause, MOST_ATOMS, StateValues};
use crate::search::loss::{Conflict, Steady};
use crate::wording::{count, number};

impl Reporter<'_> {
    pub(super) fn formula_too_large(self, limit: TooLarge) -> Diagnostic {
        let deadlines = "a deadline takes a state for each of its samples, and those of several clauses multiply: shorten them, take a longer `tau`, or leave some out";
        let (most, things, help) = match limit {
            TooLarge::States => (MOST_STATES as u64, "states", deadlines),
            TooLarge::Transitions => (
                MOST_TRANSITIONS as u64,
                "transitions",
                "each state has one for each way in which the predicates overlap: use fewer signals or clauses, or shorter deadlines",
            ),
            TooLarge::Work => (
                MOST_WORK,
                "steps of rewriting",
                "nest `always`, `eventually` and `until` less deeply, or shorten the deadlines that lie inside one another",
            ),
            TooLarge::Marks => (
                MOST_MARKS.into(),
                "conditions on the long run",
                "nest `always`, `eventually` and `until` less deeply, or use fewer clauses",
            ),
            TooLarge::Atoms => {
                (MOST_ATOMS as u64, "predicates", "use fewer clauses, or leave their deadlines out")
            }
        };
        let message = format!("the automaton of the formulas would take more than {} {things}", count(most));
        Diagnostic::error("too-large", message)
            .label(self.model.spec.span, "these clauses and assumptions")
            .help(help)
    }

    pub(super) fn impossible_assumptions(self, places: &[usize]) -> Diagnostic {
        let spans = self.model.spec.task.assumption_spans();
        let (which, label) = match places {
            [_] => ("this assumption", "no course that was tried meets this"),
            _ => ("these assumptions together", "this cannot hold with the others"),
        };
        let error = Diagnostic::error("impossible-assumption", format!("no course of the signals was found that keeps to {which}"))
            .help("a promise for no run at all would say nothing; compare it with the values and the `slew` that each signal is declared with");
        places.iter().fold(error, |error, &k| error.label(spans[k], label))
    }

    pub(super) fn fixed_atom(self, atom: Clause) -> Diagnostic {
        Diagnostic::warning("empty-set", "this predicate is true everywhere, or nowhere")
            .label(self.clause_span(atom), "no state or signal in the declared ranges changes it")
            .help("compare its bounds with the ranges; a formula that rests on it may ask for less than you mean, or for the impossible")
    }

    pub(super) fn conflict(self, conflict: &Conflict) -> Diagnostic {
        let (mut message, label) = match conflict.clauses.len() {
            1 => ("this clause cannot be met".to_owned(), "it is lost even alone"),
            clauses if conflict.is_minimal => {
                (format!("these {clauses} clauses conflict"), "without this, the others can be met")
            }
            clauses => (format!("these {clauses} clauses conflict, and fewer may do so too"), "one of them"),
        };
        let mut help = Vec::new();
        let rely = if self.model.spec.task.assumption_spans().is_empty() {
            "say what they can be relied on to do, with `assume` or a `slew`"
        } else {
            "`assume` more of them, or give them a `slew`. A clause that reads a ranged signal needs a margin of a cell \
             beyond what is assumed of it"
        };
        match conflict.steady {
            Some(Steady::WonAtAllValues) => {
                help.push(format!("if the signals never changed, a controller would exist: {rely}"))
            }
            Some(Steady::WonAtSomeValues) => {
                help.push(format!("if the signals kept to certain values, a controller would exist: {rely}"))
            }
            Some(Steady::Lost) => help
                .push("the signals are not the cause, since it is lost even if they stand still".to_owned()),
            None => {}
        }
        if conflict.steady.is_some_and(|steady| steady != Steady::Lost) {
            message += ", and the signals are the cause";
        }
        if let Some(samples) = conflict.postponement {
            let later = match self.problem.params.tau {
                Some(tau) => number(f64::from(samples) * tau.value),
                None => count(samples.into()),
            };
            help.push(format!("with {later} added to each deadline, a controller was found"));
        }
        let has_grid = self.problem.states.iter().any(|state| state.values == StateValues::Real);
        let opening = if help.is_empty() { "relax" } else { "otherwise relax" };
        let steps = if has_grid { " or smaller steps" } else { "" };
        help.push(format!("{opening} what is asked, or try stronger inputs{steps}"));
        let error = Diagnostic::error("no-controller", message).help(help.join("; "));
        conflict.clauses.iter().fold(error, |error, &clause| error.label(self.clause_span(clause), label))
    }
}
