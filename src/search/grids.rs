//! A problem's grids at given pitches, and the bounds on the flow over them.

use super::loss::Need;
use super::{Failure, Job, Loss};
use crate::abstraction::{Abstraction, GriddedPlant, OutOfMemory, Refinement};
use crate::grid::{Grid, GridError, InputAxis, InputGrid};
use crate::numeric::Interval;
use crate::problem::{Tracking, Variable};

/// One for each state and for each input. That of a finite input is not used.
#[derive(Clone, Debug, PartialEq)]
pub struct Pitches {
    pub states: Vec<f64>,
    pub inputs: Vec<f64>,
}

pub fn plant_grids(job: Job, pitches: &Pitches) -> Result<(Grid, InputGrid), Failure> {
    let Job { problem, real, .. } = job;
    let grid = Grid::new(&problem.states, &pitches.states).map_err(Loss::Grid)?;
    let inputs = InputGrid::new(&problem.inputs, &pitches.inputs, real).map_err(Loss::Grid)?;

    // The bounds on rounding are relative, so they fail where a number overflows or underflows.
    let fits = |x: f64| x == 0.0 || real.span().contains(&x.abs());
    let input_fits = |axis: &InputAxis| match axis {
        InputAxis::Steps { pitch, lo, hi, .. } => fits(*pitch) && fits(lo.abs().max(hi.abs())),
        InputAxis::Listed(values) => values.iter().all(|&value| fits(value)),
    };
    let state = grid.axes.iter().position(|axis| !(fits(axis.pitch) && fits(axis.extent().magnitude())));
    let input = inputs.axes.iter().position(|axis| !input_fits(axis));
    match state.map(Variable::State).or(input.map(Variable::Input)) {
        Some(variable) => Err(Loss::OutOfScale { variable, real }.into()),
        None => Ok((grid, inputs)),
    }
}

/// The curve's grid, with the pitches of the plant's. It does not wrap.
pub fn curve_grid(tracking: &Tracking, plant: &Grid) -> Result<Grid, Failure> {
    let axes = tracking.states.iter().map(|tracked| (tracked.range, plant.axes[tracked.state].pitch, false));
    Grid::from_ranges(axes).map_err(|_| Loss::Grid(GridError::TooManyCells(tracking.states[0].state)).into())
}

/// What a game on these grids needs memory for.
pub fn game_need(gridded: &GriddedPlant) -> Need {
    let axes = &gridded.grid.axes;
    let longest = (0..axes.len()).max_by_key(|&axis| axes[axis].count).unwrap_or(0);
    let (cells, inputs) = (gridded.grid.size(), gridded.inputs.len() as u64);
    Need::Game { cells, inputs, longest, length: axes[longest].count.into() }
}

/// How tightly to bound a game's flow. The bounds may take a quarter of the memory.
pub fn refinement(job: Job, tolerance: f64, ample: u64) -> Refinement {
    Refinement { tolerance, ample, memory: job.memory / 4, paths: job.problem.params.between_samples }
}

/// See [`Abstraction::new`].
pub fn abstraction<'a>(
    job: Job,
    gridded: GriddedPlant<'a>,
    refinement: Refinement,
    matters: &(dyn Fn(&[Interval]) -> bool + Sync),
    lengths: &[i64],
) -> Result<Abstraction<'a>, Failure> {
    let need = game_need(&gridded);
    Abstraction::new(gridded, refinement, matters, lengths, job.monitor)
        .map_err(|OutOfMemory(bytes)| job.out_of_memory(bytes.saturating_mul(4), need))
}
