//! Steps that were found to work, or not to.

use super::Reporter;
use crate::diagnostic::Diagnostic;
use crate::machine::Counts;
use crate::problem::{InputValues, Time, Variable};
use crate::search::Pitches;
use crate::wording::{count, exact, number, share};

impl Reporter<'_> {
    /// To end a help line. `whole_cell_move` is a state that the given steps move by so many cells.
    pub(super) fn better_steps(
        self,
        pitches: &Pitches,
        counts: Counts,
        whole_cell_move: Option<(usize, f64)>,
    ) -> String {
        let tie = whole_cell_move.map_or(String::new(), |(state, cells)| {
            format!(
                ". A period moves `{}` by exactly {} {}, onto the edges of a cell, so that it may be measured in any of three",
                self.state(state).0,
                number(cells),
                if cells == 1.0 { "cell" } else { "cells" },
            )
        });
        let of = if self.problem.starts().is_some() { "`init`" } else { "the grid" };
        let won = if counts.covered_cells == counts.initial_cells {
            "all".to_owned()
        } else {
            share(counts.covered_cells, counts.initial_cells)
        };
        format!("{tie}. Other steps were found to win from {won} of {of}: {}", self.steps(pitches, false))
    }

    /// To end a help line.
    pub(super) fn finest_steps(self, pitches: &Pitches, is_cut_short: bool) -> String {
        let next = if is_cut_short {
            "finer ones were too large to try, unless you give them"
        } else {
            "finer ones would gain next to nothing"
        };
        match self.steps(pitches, true) {
            steps if steps.is_empty() => String::new(),
            steps => format!(". The finest steps that were tried are {steps}; {next}"),
        }
    }

    fn steps(self, pitches: &Pitches, with_inputs: bool) -> String {
        let states = (0..self.problem.states.len()).filter(|&i| self.problem.has_pitch(i));
        let is_ranged =
            |&j: &usize| with_inputs && matches!(self.problem.inputs[j].values, InputValues::Range { .. });
        let inputs =
            (0..self.problem.inputs.len()).filter(is_ranged).map(|j| (Variable::Input(j), pitches.inputs[j]));
        let all = states.map(|i| (Variable::State(i), pitches.states[i])).chain(inputs);
        let step = |(variable, pitch): (Variable, f64)| {
            format!("`step {}` for `{}`", exact(pitch), self.variable(variable).0)
        };
        all.map(step).collect::<Vec<_>>().join(", ")
    }

    pub(super) fn sliver(self, won: u64, allowed: u64, (cause, help): (String, String)) -> Diagnostic {
        let message = format!(
            "the controller wins from only {} of the safe cells ({} of {}): {cause}",
            share(won, allowed),
            count(won),
            count(allowed)
        );
        Diagnostic::warning("partial-coverage", message)
            .label(self.model.spec.span, "this is met from few states")
            .help(format!("if those are the states that you start from, say so with `init`; or else {help}"))
    }

    /// Whether a real state's equation keeps it a whole number, if every state is one.
    pub(super) fn could_be_integer(self, state: usize) -> bool {
        let problem = self.problem;
        let is_whole = |index: usize| match problem.variable(index) {
            Variable::State(_) => true,
            Variable::Input(j) => match &problem.inputs[j].values {
                InputValues::Finite(values) => values.iter().all(|value| value.fract() == 0.0),
                InputValues::Range { step, .. } => step.is_some_and(|step| step.fract() == 0.0),
            },
            _ => false,
        };
        problem.time == Time::Discrete
            && problem
                .equations
                .get(state)
                .is_some_and(|&equation| problem.graph.is_whole(equation, is_whole))
    }
}
