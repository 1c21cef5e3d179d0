//! A problem's grids at given pitches, and the bounds on the flow over them.

use super::loss::Need;
use super::tuning::{AMPLE_BLOCKS, PAIRS_AN_ENCLOSURE, REMEMBERED_INPUTS};
use super::{Failure, Job, Loss};
use crate::abstraction::{Abstraction, GriddedPlant, OutOfMemory, Refinement};
use crate::check::strategy::sources;
use crate::expr::Number;
use crate::grid::{Grid, GridError, InputAxis, InputGrid, game_grid};
use crate::machine::{Policy, Strategy, Table};
use crate::numeric::{Interval, is_tie, rounded, rounded_down};
use crate::problem::{Problem, Tracking, Variable};

/// One for each state and for each input. That of a finite input is not used.
#[derive(Clone, Debug, PartialEq)]
pub struct Pitches {
    pub states: Vec<f64>,
    pub inputs: Vec<f64>,
}

pub fn plant_grids(job: Job, pitches: &Pitches) -> Result<(Grid, InputGrid), Failure> {
    let Job { problem, real, .. } = job;
    let inputs = InputGrid::new(&problem.inputs, &pitches.inputs, real).map_err(Loss::Grid)?;
    let grid = game_grid(problem, &pitches.states, &inputs).map_err(Loss::Grid)?;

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

/// A problem, and the same with what a controller remembers of its inputs as states. A game is
/// played on the second.
pub struct Lowered<'a> {
    pub original: &'a Problem,
    pub problem: Problem,
    pub tau: Number,
}

impl<'a> Lowered<'a> {
    pub fn new(original: &'a Problem, tau: Number) -> Self {
        Self { original, problem: original.with_input_memory(tau).with_formulas(), tau }
    }

    pub fn table(&self, grid: Grid, spec_grid: Option<Grid>, inputs: InputGrid, strategy: Strategy) -> Table {
        let sources = sources(&self.problem, &inputs);
        Table::new(grid, spec_grid, inputs, Policy::Strategy(strategy)).wired(
            self.original,
            self.tau.value,
            sources,
            None,
        )
    }
}

/// A pitch for an input with a range, near `ideal`. Its multiples reach the ends of the range, or
/// nearly, and let the input change by about as much as its slew allows. An input that the
/// controller must remember gets few values, since each age of it is an axis of the grid.
pub fn input_pitch(problem: &Problem, input: usize, tau: f64, mut ideal: f64) -> f64 {
    let ages = |input: &crate::problem::Input| input.delay.max(input.slew.is_some().into());
    let (all_ages, input) = (problem.inputs.iter().map(ages).sum::<u32>(), &problem.inputs[input]);
    let (range, change) = (input.values.outer(), input.slew.map(|slew| slew.value * tau));
    if ages(input) > 0 {
        ideal =
            ideal.max(range.width() / (REMEMBERED_INPUTS.powf(1.0 / f64::from(all_ages + 1)) - 1.0).max(2.0));
    }
    // From one span to the next is up to two pitches.
    let steps_a_change = if input.has_spans { 3.0 } else { 1.0 };
    let (end, ideal) =
        (rounded(range.magnitude(), 15), change.map_or(ideal, |change| ideal.min(change / steps_a_change)));
    if !(end / ideal).is_normal() {
        return if end.is_normal() { end } else { 1.0 };
    }
    let lost = |length: f64, pitch: f64| (length / pitch + 1e-9).rem_euclid(1.0) * pitch;
    let cost = |pitch: f64| {
        let ends = (lost(range.hi, pitch) + lost(-range.lo, pitch)) / range.width();
        let [slew, start] =
            [change.map_or(0.0, |change| lost(change, pitch) / change), lost(input.initially, pitch) / end];
        let digits = f64::from(!is_tie(pitch, rounded(pitch, 2)));
        4.0 * (ends + slew)
            + start * f64::from(ages(input).min(1))
            + (pitch / ideal).ln().abs()
            + 0.2 * digits
    };
    let parts = |length: f64| {
        (-1..=3).map(move |more| length / ((length / ideal).round() + f64::from(more)).max(1.0))
    };
    let candidates = parts(end).chain(change.into_iter().flat_map(parts)).map(|pitch| rounded_down(pitch, 4));
    candidates.min_by(|a, b| cost(*a).total_cmp(&cost(*b))).unwrap_or(ideal)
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

/// The pairs of a block and an input that a game on a whole grid is worth.
pub fn ample_blocks(grid: &Grid, inputs: &InputGrid) -> u64 {
    let ample = grid.size().saturating_mul(inputs.size().into()) / PAIRS_AN_ENCLOSURE;
    // However many inputs there are, there is room for some blocks.
    ample.clamp(AMPLE_BLOCKS.0, AMPLE_BLOCKS.1).max(8 * u64::from(inputs.size()))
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
