//! A model's grids at given pitches, or a report of why there are none.

use super::{Failure, Job, Refusal};
use crate::diagnostic::Diagnostic;
use crate::grid::{Grid, GridError, InputAxis, InputGrid};
use crate::model::{Model, Tracking};

pub fn refusal(model: &Model, error: GridError) -> Failure {
    let plant = &model.plant;
    let error = match error {
        GridError::TooManyCells(i) => Diagnostic::error("grid-too-large", "the grid has too many cells")
            .label(plant.states[i].span, "this state takes it past the limit")
            .help("give it a larger `step` or a narrower range; where the pitch is chosen, raise `epsilon`"),
        GridError::TooManyInputs(i) => Diagnostic::error("grid-too-large", "the inputs have too many values")
            .label(plant.inputs[i].span, "this input takes them past the limit")
            .help("give it a larger `step`"),
        GridError::NoInputValue(i) => {
            Diagnostic::error("no-input-value", "an input has no value on its grid")
                .label(plant.inputs[i].span, "no multiple of its pitch is in its range")
                .help("give it a smaller `step`")
        }
    };
    Failure::new(Refusal::Model, error)
}

pub fn plant_grids(job: Job, pitches: &[f64], input_pitches: &[f64]) -> Result<(Grid, InputGrid), Failure> {
    let plant = &job.model.plant;
    let problem = job.model.problem();
    let grids = Grid::new(&problem.states, pitches)
        .and_then(|grid| Ok((grid, InputGrid::new(&problem.inputs, input_pitches, job.real)?)));
    let (grid, inputs) = grids.map_err(|error| refusal(job.model, error))?;

    // The bounds on rounding are relative, so they fail where a number overflows or underflows.
    let fits = |x: f64| x == 0.0 || job.real.span().contains(&x.abs());
    let states = plant
        .states
        .iter()
        .zip(&grid.axes)
        .map(|(state, axis)| (state.span, fits(axis.pitch) && fits(axis.extent().magnitude())));
    let input_fits = |axis: &InputAxis| match axis {
        InputAxis::Steps { pitch, lo, hi, .. } => fits(*pitch) && fits(lo.abs().max(hi.abs())),
        InputAxis::Listed(values) => values.iter().all(|&value| fits(value)),
    };
    let mut variables = states
        .chain(plant.inputs.iter().zip(&inputs.axes).map(|(input, axis)| (input.span, input_fits(axis))));
    let Some((span, _)) = variables.find(|(_, fits)| !fits) else { return Ok((grid, inputs)) };
    let (least, most) = job.real.span().into_inner();
    let error = Diagnostic::error(
        "out-of-scale",
        "a variable is too small or too large for the numbers of the generated code",
    )
    .label(span, format!("its pitch and its values must lie between {least:e} and {most:e} in size"))
    .help("state it in other units; `--real double` has a wider range than `--real float`");
    Err(Failure::new(Refusal::Model, error))
}

/// The specification's grid, with the pitches of the plant's. It does not wrap.
pub fn spec_grid(model: &Model, tracking: &Tracking, plant: &Grid) -> Result<Grid, Failure> {
    let axes = tracking.states.iter().map(|tracked| (tracked.range, plant.axes[tracked.state].pitch, false));
    Grid::from_ranges(axes).map_err(|_| refusal(model, GridError::TooManyCells(tracking.states[0].state)))
}
