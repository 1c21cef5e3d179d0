//! The check that the equation of an `integer` or finite state gives only values that it can take.
//!
//! A value beyond its ends is no mistake: that leaves the range, and a controller avoids it.

use rustc_hash::FxHashSet;

use super::equations::Given;
use super::reads::Reads;
use super::{Checker, State};
use crate::diagnostic::Diagnostic;
use crate::expr::{Id, Node, Tape};
use crate::numeric::{Interval, is_tie};
use crate::problem::{InputValues, StateValues, Values, Variable};
use crate::wording::number;

/// The most operations spent on trying every value of the variables of one equation.
const MAX_TRIALS: usize = 1_000_000;
/// The widest that the enclosure of one such value may be, as a share of its size.
const MAX_BLUR: f64 = 1e-12;

/// What is known of the values of an expression.
enum Verdict {
    Fits,
    /// A value that the state cannot take, and where it is given.
    Strays(f64, String),
    Unknown,
}

impl Checker<'_> {
    pub(super) fn check_whole(&mut self, state: usize, Given { equation, value }: Given) {
        let state = self.variables.states[state].clone();
        let Some(value) = value.filter(|_| state.values != StateValues::Real && self.variables.sound) else {
            return;
        };
        let Some((part, verdict)) = self.stray_branch(value.value, &state) else { return };
        let (kind, stray) = match state.values {
            StateValues::Integer => ("`integer`", "a fraction"),
            _ => ("finite", "a value that is not in its list"),
        };
        let message = format!("the equation of the {kind} state `{}` can give {stray}", state.name);
        let error = Diagnostic::error("fractional-state", message);
        let real = Reads::of(
            self.algebra.reads(&[part]).iter().filter(|&variable| self.candidates(variable).is_none()),
        );
        let error = match (verdict, self.culprit(&equation.value, real)) {
            (Verdict::Strays(value, at), _) if at.is_empty() => {
                error.label(equation.value.span, format!("can be {}", number(value)))
            }
            (Verdict::Strays(value, at), _) => {
                error.label(equation.value.span, format!("{} at {at}", number(value)))
            }
            (_, Some(culprit)) => {
                let how = match self.fractional_start(culprit.variable) {
                    Some(start) => format!(
                        "is {} until its delay has passed; give it a whole `initially`",
                        number(start)
                    ),
                    None => "takes any value of its range".to_owned(),
                };
                error.label(culprit.span, format!("{} {how}", self.variables.describe(culprit.variable)))
            }
            _ => error.label(equation.value.span, "not known to give only its values"),
        };
        self.report(error.label(state.span, "declared here").help(
            "build it of whole numbers, finite variables, `+`, `-`, `*`, `min` and `max`, and read other values only in the condition of an `if`; or make the state real",
        ));
    }

    /// A part that the expression can select, and that is not known to fit the state.
    fn stray_branch(&mut self, root: Id, state: &State) -> Option<(Id, Verdict)> {
        let (mut open, mut seen, mut trials) = (vec![root], FxHashSet::default(), MAX_TRIALS);
        while let Some(id) = open.pop() {
            match (self.verdict(id, state, &mut trials), self.algebra.graph.node(id)) {
                (Verdict::Fits, _) => {}
                (Verdict::Unknown, Node::Switch { below, above, .. }) => {
                    open.extend([below, above].into_iter().filter(|&branch| seen.insert(branch)));
                }
                (verdict, _) => return Some((id, verdict)),
            }
        }
        None
    }

    fn verdict(&self, id: Id, state: &State, trials: &mut usize) -> Verdict {
        let graph = &self.algebra.graph;
        let takes_all_whole = match &state.values {
            StateValues::Finite(list) => {
                list[0].fract() == 0.0 && list.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
            }
            _ => true,
        };
        if *trials == 0 {
            return Verdict::Unknown;
        }
        let (read, tape) = (graph.variables(&[id]), Tape::new(graph, &[id]));
        *trials = trials.saturating_sub(tape.steps().len());
        if takes_all_whole && graph.is_whole(id, |variable| self.is_whole(variable)) {
            return Verdict::Fits;
        }
        let counts = read.iter().map(|&variable| self.candidates(variable));
        let Some(counts) = counts.collect::<Option<Vec<usize>>>() else { return Verdict::Unknown };
        let cases = counts.iter().fold(1_usize, |cases, &count| cases.saturating_mul(count));
        // Past the budget, the first cases may still show a mistake.
        let tried = cases.min(*trials / 2 / tape.steps().len());
        *trials -= tried * tape.steps().len();
        let (area, mut scratch, mut bounds) = (self.variables.area(), Vec::new(), Vec::new());
        let mut point = vec![0.0; area.len()];
        for mut case in 0..tried {
            for (&variable, &count) in read.iter().zip(&counts) {
                point[variable] = match self.variables.values(variable) {
                    Values::Finite(list) => list[case % count],
                    _ => area[variable].lo.ceil() + (case % count) as f64,
                };
                case /= count;
            }
            let value: f64 = tape.at(&point, &mut scratch).sum();
            // On the edge of a switch, rounding may have picked the other branch.
            let near: Vec<Interval> = point.iter().map(|&value| Interval::point(value)).collect();
            if tape.over(&near, &mut bounds).any(|range| range.width() > MAX_BLUR * (1.0 + value.abs())) {
                return Verdict::Unknown;
            }
            if !fits(value, state) {
                return Verdict::Strays(
                    value,
                    self.variables.shown(read.iter().map(|&variable| (variable, point[variable]))),
                );
            }
        }
        if tried == cases { Verdict::Fits } else { Verdict::Unknown }
    }

    /// Whether every value of a variable is a whole number. An input takes the multiples of its `step`.
    fn is_whole(&self, variable: usize) -> bool {
        match (self.variables.values(variable), self.variables.input(variable).map(|input| &input.values)) {
            (Values::Integer, _) => true,
            (Values::Finite(list), _) => list.iter().all(|value| value.fract() == 0.0),
            (Values::Real, Some(InputValues::Range { step: Some(step), .. })) => {
                step.fract() == 0.0 && self.fractional_start(variable).is_none()
            }
            (Values::Real, _) => false,
        }
    }

    /// The value at which a delayed input with a `step` acts at first, if that is a fraction.
    fn fractional_start(&self, variable: usize) -> Option<f64> {
        let input = self.variables.input(variable)?;
        let is_delayed =
            self.variables.delays.iter().any(|&(j, _)| self.variables.kind(variable) == Variable::Input(j));
        let has_step = matches!(input.values, InputValues::Range { step: Some(_), .. });
        (is_delayed && has_step && input.initially.fract() != 0.0).then_some(input.initially)
    }

    /// How many values to try for a variable, if it is finite or whole.
    fn candidates(&self, variable: usize) -> Option<usize> {
        let range = self.variables.range(variable);
        match self.variables.values(variable) {
            Values::Finite(list) => Some(list.len()),
            _ => {
                self.is_whole(variable).then(|| (range.hi.floor() - range.lo.ceil() + 1.0).max(1.0) as usize)
            }
        }
    }
}

fn fits(value: f64, state: &State) -> bool {
    match &state.values {
        StateValues::Finite(list) => {
            let next = list.partition_point(|&listed| listed < value && !is_tie(listed, value));
            value.is_finite() && (next == 0 || next == list.len() || is_tie(list[next], value))
        }
        _ => is_tie(value, value.round()),
    }
}
