//! That a machine's sampling time, grids and inputs are ones for the problem.

use crate::expr::Number;
use crate::grid::InputAxis;
use crate::machine::{Settings, Table};
use crate::numeric::{Real, is_tie};
use crate::problem::{Feature, InputValues, Problem, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misfit {
    /// It has another number of states, inputs or tracked states, or is for another kind of task.
    Shape,
    SamplingTime,
    Epsilon,
    /// This state's axis does not wrap as the state does.
    Period(usize),
    /// This state's axis has numbers too small or too large for the relative bounds on their rounding.
    Scale(usize),
    /// This input can be given a value that it does not have.
    InputValue(usize),
    /// This kind of machine cannot honour a part of the problem.
    Feature(Feature),
}

/// The sampling time that a proof is for: the problem's, or else the decimal that was chosen.
pub fn sampling_time(problem: &Problem, settings: &Settings) -> Result<Number, Misfit> {
    match (problem.params.tau, settings.tau) {
        (Some(given), Some(own)) if given.value == own => Ok(given),
        (None, Some(own)) if problem.time == Time::Continuous && own > 0.0 => Ok(Number::decimal(own)),
        (None, None) if problem.time == Time::Discrete => Ok(Number::exact(1.0)),
        _ => Err(Misfit::SamplingTime),
    }
}

pub fn table(problem: &Problem, table: &Table) -> Result<(), Misfit> {
    let (axes, inputs) = (&table.grid.axes, &table.inputs);
    if axes.len() < problem.states.len() || inputs.axes.len() != problem.inputs.len() {
        return Err(Misfit::Shape);
    }
    for (i, (state, axis)) in problem.states.iter().zip(axes).enumerate() {
        let period = axis.pitch * f64::from(axis.count);
        if axis.periodic != state.periodic || state.periodic && !is_tie(period, state.range.width()) {
            return Err(Misfit::Period(i));
        }
    }
    let is_normal = |x: f64| x == 0.0 || inputs.real.span().contains(&x.abs());
    if let Some(i) =
        axes.iter().position(|axis| !(is_normal(axis.pitch) && is_normal(axis.extent().magnitude())))
    {
        return Err(if i < problem.states.len() { Misfit::Scale(i) } else { Misfit::Shape });
    }
    let mut pairs = inputs.axes.iter().zip(&problem.inputs);
    let stray = pairs.position(|(axis, input)| !has_values_of(axis, &input.values, inputs.real));
    stray.map_or(Ok(()), |j| Err(Misfit::InputValue(j)))
}

/// A value counts if it is the nearest that `real` has to one of the input's own.
fn has_values_of(axis: &InputAxis, values: &InputValues, real: Real) -> bool {
    let is_own = |value: f64| match values {
        InputValues::Finite(own) => own.iter().any(|&own| real.round(own) == value),
        InputValues::Range { range, .. } => {
            range.outer().grown(real.epsilon() * range.outer().magnitude()).contains(value)
        }
    };
    match (axis, values) {
        // Its values ascend.
        (InputAxis::Steps { count, pitch, .. }, InputValues::Range { .. }) => {
            *pitch > 0.0 && [0, count - 1].into_iter().all(|position| is_own(axis.value(position, real)))
        }
        _ => (0..axis.count()).all(|position| is_own(axis.value(position, real))),
    }
}
