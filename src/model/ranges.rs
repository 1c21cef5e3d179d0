//! The declared ranges against what must fit in them: the grids and `init`.

use super::{Checker, Input, Model, Spanned};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Node;
use crate::grid::{Axis, Grid, GridError, InputGrid, MAX_CELLS, MAX_INDEX, MAX_INPUTS, Overlap, Region};
use crate::numeric::{Interval, Real, is_tie};
use crate::problem::{InputValues, Predicate, Range};
use crate::syntax::ast::{BlockKind, Expr, Form, Kind};
use crate::wording::{count, number};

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
                pitch_error(Diagnostic::error("grid-too-large", message), state.span, pitch, setting)
                    .help("make the pitch larger, or the range narrower and nearer to zero"),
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

    pub(super) fn check_init(&mut self, model: &Model) {
        let plant: Vec<Range> = model.plant.states.iter().map(|state| state.range).collect();
        let mut own = plant.clone();
        for tracked in model.tracking().iter().flat_map(|tracking| &tracking.states) {
            own[tracked.state] = tracked.range;
        }
        let mut sticks_out = false;
        let spec_init = model.tracking().and_then(|tracking| tracking.init.as_ref());
        for (block, ranges, init) in
            [(BlockKind::Plant, &plant, model.plant.init.as_ref()), (BlockKind::Spec, &own, spec_init)]
        {
            for statement in self.statements(block).filter(|_| init.is_some()) {
                if let Kind::Init(expr) = &statement.kind {
                    sticks_out |= self.check_bounds(expr, ranges).is_none();
                }
            }
        }
        let Some(init) = model.init().filter(|_| !sticks_out) else { return };
        let area: Vec<Interval> =
            own.iter().map(|range| Interval::new(range.lo.value, range.hi.value)).collect();
        let region = Region::new(&model.problem(), &init.value);
        // Two sets that miss each other show as empty only once the box is cut down to one of them.
        let area = if model.plant.init.is_some() && spec_init.is_some() { region.hull(area) } else { area };
        if region.overlap(&area) == Overlap::Outside {
            let error = Diagnostic::error(
                "outside-range",
                "no point within the ranges of the states satisfies `init`",
            )
            .label(init.span, "empty, or wholly outside");
            let error = spec_init
                .filter(|own| own.span != init.span)
                .into_iter()
                .fold(error, |error, own| error.label(own.span, "this must hold too"));
            self.report(error.help(
                "a run starts where every `init` line holds, inside the ranges of `plant` and of `spec`",
            ));
        }
    }

    /// Refuses a bound that is written in an `init` line itself and lies outside its state's range.
    fn check_bounds(&mut self, expr: &Expr, ranges: &[Range]) -> Option<()> {
        match &expr.form {
            Form::All(parts) | Form::Any(parts) => {
                super::all(parts.iter().map(|part| self.check_bounds(part, ranges))).map(drop)
            }
            Form::Member(..) | Form::Compare(..) => {
                let truth = self.truth(expr)?;
                let Some((state, bound)) = self.outer_bound(&truth.predicate, ranges) else {
                    return Some(());
                };
                let (declared, range) = (&self.variables.states[state], ranges[state]);
                let message = format!(
                    "`init` bounds `{}` by {}, outside its range {}",
                    declared.name,
                    number(bound),
                    range.shown()
                );
                let error = Diagnostic::error("outside-range", message).label(expr.span, "outside the range");
                self.fail(
                    error
                        .label(declared.span, "declared here")
                        .help("keep `init` within the range, or widen the range"),
                )
            }
            _ => Some(()),
        }
    }

    fn outer_bound(&self, predicate: &Predicate, ranges: &[Range]) -> Option<(usize, f64)> {
        match predicate {
            Predicate::AtMost { left, right, .. } => {
                match (self.algebra.graph.node(*left), self.algebra.graph.node(*right)) {
                    (Node::Var(state), Node::Const(bound)) | (Node::Const(bound), Node::Var(state)) => {
                        (!ranges[state].holds(bound.value)).then_some((state, bound.value))
                    }
                    _ => None,
                }
            }
            Predicate::All(parts) | Predicate::Any(parts) => {
                parts.iter().find_map(|part| self.outer_bound(part, ranges))
            }
            Predicate::Not(_) => None,
        }
    }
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
