//! The declared ranges against what must fit in them: the grids.

use super::{Checker, Input, Model, Spanned};
use crate::diagnostic::{Diagnostic, Span};
use crate::grid::{Axis, Grid, GridError, InputGrid, MAX_CELLS, MAX_INDEX, MAX_INPUTS};
use crate::numeric::{Real, is_tie, rounded};
use crate::problem::{InputValues, Range};
use crate::wording::{count, exact, number};

/// The share of an input's range that its grid may miss at an end with no warning.
const MOST_LOST: f64 = 0.06;
/// The most values of an input that a help lists.
const MOST_LISTED: u32 = 24;

impl Range {
    /// Whether a value is in the range, as the decimals say.
    pub(super) fn holds(self, x: f64) -> bool {
        (self.lo.value <= x || is_tie(x, self.lo.value)) && (x <= self.hi.value || is_tie(x, self.hi.value))
    }

    pub(super) fn shown(self) -> String {
        format!("[{}, {}]", number(self.lo.value), number(self.hi.value))
    }
}

impl Checker<'_> {
    /// Checks the axes whose pitch is fixed. The others can only make a grid larger.
    pub(super) fn check_grids(&mut self, model: &Model) {
        let states = model.plant.states.iter().enumerate();
        let fixed: Vec<_> = states.filter_map(|(i, state)| Some((state, model.state_pitch(i)?))).collect();
        let axes = fixed.iter().map(|&(state, pitch)| (state.range, pitch, state.periodic));
        if let Some(&(state, _)) = fixed.iter().find(|(_, pitch)| !pitch.is_finite()) {
            let error = Diagnostic::error("not-finite", format!("the pitch of `{}` is infinite", state.name));
            self.report(error.label(state.span, "declared here").help("lower `eta`"));
        } else if let Err(GridError::TooManyCells(at)) = Grid::from_ranges(axes) {
            let (state, pitch) = fixed[at];
            let cells = |fixed: &[(&super::State, f64)]| {
                fixed.iter().map(|(state, pitch)| state.range.width() / pitch + 1.0).product::<f64>()
            };
            let message = match Axis::new(state.range, pitch, state.periodic) {
                Some(_) => format!(
                    "the grid would have about {:.0e} cells, and the limit is {:.1e}",
                    cells(&fixed),
                    MAX_CELLS as f64
                ),
                None => format!(
                    "the grid of `{}` would reach {:.0e} cells from zero, and the limit is {:.1e}",
                    state.name,
                    state.range.outer().magnitude() / pitch,
                    MAX_INDEX as f64
                ),
            };
            let setting = model.params.eta.as_ref().filter(|_| state.step.is_none());
            self.report(
                pitch_error(Diagnostic::error("grid-too-large", message), state.span, pitch, setting).help(
                    if state.periodic {
                        "make the pitch larger"
                    } else {
                        "make the pitch larger, or the range narrower and nearer to zero"
                    },
                ),
            );
        }
        let inputs = model.plant.inputs.iter().enumerate().filter_map(|(i, input)| match input.values {
            InputValues::Finite(_) => Some((input.clone(), 0.0)),
            InputValues::Range { .. } => Some((input.clone(), model.input_pitch(i)?)),
        });
        let (inputs, pitches): (Vec<Input>, Vec<f64>) = inputs.unzip();
        let (at, error) = match InputGrid::from_values(
            inputs.iter().map(|input| &input.values),
            &pitches,
            Real::Double,
        ) {
            Err(GridError::NoInputValue(at)) => {
                let message = format!(
                    "no multiple of {} lies in the range of `{}`",
                    number(pitches[at]),
                    inputs[at].name
                );
                (at, Diagnostic::error("no-input-value", message).help("an input takes the multiples of its pitch: make the pitch smaller, or list the values in `{ }`"))
            }
            Err(GridError::TooManyInputs(at)) => {
                let message =
                    format!("the inputs would have more than {} combinations of values", count(MAX_INPUTS));
                (
                    at,
                    Diagnostic::error("grid-too-large", message)
                        .help("make the pitch larger, or the range narrower"),
                )
            }
            _ => return,
        };
        self.report(match inputs[at].values {
            InputValues::Range { step, .. } => pitch_error(
                error,
                inputs[at].span,
                pitches[at],
                model.params.mu.as_ref().filter(|_| step.is_none()),
            ),
            InputValues::Finite(_) => error.label(inputs[at].span, "the limit is passed here"),
        });
    }

    /// An input takes the multiples of its pitch, and not the steps from its lower end.
    pub(super) fn check_input_ends(&mut self, model: &Model) {
        let mut warned = None;
        for (j, input) in model.plant.inputs.iter().enumerate().filter(|&(j, _)| !model.has_spans(j)) {
            let (&InputValues::Range { range, step }, Some(pitch)) = (&input.values, model.input_pitch(j))
            else {
                continue;
            };
            let Ok(grid) = InputGrid::from_values([&input.values], &[pitch], Real::Double) else { continue };
            let (lo, hi, axis) = (range.lo.value, range.hi.value, &grid.axes[0]);
            let [first, last] = [0, axis.count() - 1].map(|position| axis.value(position, Real::Double));
            let (lost, steps) = ((first - lo).max(hi - last), range.width() / pitch);
            let steps_from_lo = step.is_some() && (steps - steps.round()).abs() < 1e-9 && lost > 1e-6 * pitch;
            if !(steps_from_lo || lost > MOST_LOST * range.width())
                || warned.replace(input.span) == Some(input.span)
            {
                continue;
            }
            let values: Vec<f64> = match axis.count() {
                count if count >= MOST_LISTED => Vec::new(),
                _ if steps_from_lo => (0..=steps.round() as u32).map(|k| lo + f64::from(k) * pitch).collect(),
                count => [lo]
                    .into_iter()
                    .chain((0..count).map(|k| axis.value(k, Real::Double)))
                    .chain([hi])
                    .collect(),
            };
            let mut values: Vec<String> = values.iter().map(|&value| tidy(value, pitch)).collect();
            values.dedup();
            let help = match values[..] {
                [] => "to reach its ends, give it a pitch of which both are multiples".to_owned(),
                _ => format!("to reach its ends, list its values: `in {{{}}}`", values.join(", ")),
            };
            let taken = match axis.count() {
                1 => format!("is always {}", number(first)),
                _ => format!("runs only from {} to {}", number(first), number(last)),
            };
            let message = format!("`{}` {taken}, though its range is {}", input.name, range.shown());
            self.report(
                Diagnostic::warning("lost-ends", message)
                    .label(input.span, format!("takes the multiples of {}", number(pitch)))
                    .help(help),
            );
        }
    }
}

/// A value on a grid, without the digits that rounding adds.
fn tidy(value: f64, pitch: f64) -> String {
    exact(if value.abs() < 1e-9 * pitch { 0.0 } else { rounded(value, 9) })
}

/// Places an error at the parameter that gave the pitch, or else at the variable.
fn pitch_error(
    error: Diagnostic,
    variable: Span,
    pitch: f64,
    setting: Option<&Spanned<Vec<f64>>>,
) -> Diagnostic {
    let pitch = format!("a pitch of {}", number(pitch));
    match setting {
        Some(setting) => error.label(setting.span, format!("gives {pitch}")).label(variable, "declared here"),
        None => error.label(variable, format!("has {pitch}")),
    }
}
