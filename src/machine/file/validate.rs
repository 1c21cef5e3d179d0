//! What the rest of the program takes for granted about a controller, checked for one from a file.

use super::read::Parsed;
use crate::grid::{Cell, CellMap, Grid, InputAxis, MAX_CELLS, MAX_INDEX, MAX_INPUTS};
use crate::machine::{Action, Controller, Entry, Law, Move, Saved, Strategy, Tracker};
use crate::numeric::Real;
use crate::problem::Time;

fn require(holds: bool, otherwise: &'static str) -> Parsed<()> {
    if holds { Ok(()) } else { Err(otherwise) }
}

pub fn saved(saved: &Saved) -> Parsed<()> {
    // The name becomes a path and a part of C symbols.
    let is_identifier = saved.name.starts_with(|c: char| c.is_ascii_alphabetic())
        && saved.name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    require(is_identifier, "its name is no identifier")?;
    let controller = &saved.controller;
    for each in [&controller.grid].into_iter().chain(&controller.spec_grid) {
        require(is_sound(each, controller.inputs.real), "a grid of states is out of range")?;
    }
    require(has_sound_inputs(controller), "the grid of inputs is out of range")?;
    require(fits_model(saved), "its grids or parameters do not fit its model")?;
    match &controller.law {
        Law::Tracker(law) => tracker(controller, law),
        Law::Strategy(law) => strategy(controller, law),
    }?;
    require(!controller.domain().runs().is_empty(), "it starts from nowhere")
}

fn is_sound_axis(pitch: f64, first: i64, count: u32, real: Real) -> bool {
    let is_pitch = real.round(pitch) > 0.0 && real.round(pitch).is_finite();
    is_pitch && count > 0 && (-MAX_INDEX..=MAX_INDEX).contains(&first)
}

fn product(counts: impl Iterator<Item = u32>) -> u64 {
    counts.fold(1, |product, count| product.saturating_mul(count.into()))
}

fn is_sound(grid: &Grid, real: Real) -> bool {
    product(grid.axes.iter().map(|axis| axis.count)) <= MAX_CELLS
        && grid.axes.iter().all(|axis| {
            is_sound_axis(axis.pitch, axis.first, axis.count, real)
                && axis.first + i64::from(axis.count) <= MAX_INDEX
                && axis.extent().width().is_finite()
        })
}

fn has_sound_inputs(controller: &Controller) -> bool {
    let (axes, real) = (&controller.inputs.axes, controller.inputs.real);
    product(axes.iter().map(InputAxis::count)) <= MAX_INPUTS
        && axes.iter().all(|axis| match *axis {
            InputAxis::Steps { pitch, first, count, lo, hi } => {
                is_sound_axis(pitch, first, count, real) && [lo, hi].iter().all(|&v| real.round(v) == v)
            }
            InputAxis::Listed(ref values) => !values.is_empty() && values.iter().all(|&v| real.round(v) == v),
        })
}

fn fits_model(saved: &Saved) -> bool {
    let (plant, controller, tracked) = (&saved.model.plant, &saved.controller, saved.tracked().len());
    let settings = &controller.settings;
    let (tracks, thetas) = match &controller.law {
        Law::Tracker(_) => (true, plant.states.len()),
        Law::Strategy(strategy) => (strategy.entry != Entry::FirstMode, 0),
    };
    controller.grid.axes.iter().map(|axis| axis.periodic).eq(plant.states.iter().map(|state| state.periodic))
        && controller.inputs.axes.len() == plant.inputs.len()
        && tracks == (tracked > 0)
        && controller.spec_grid.as_ref().map(Grid::dimension) == tracks.then_some(tracked)
        && [settings.epsilon.len(), settings.theta_q.len(), settings.theta_p.len()]
            == [tracked, tracked, thetas]
        && settings.epsilon.iter().chain(&settings.tau).all(|&value| value > 0.0)
        && (settings.tau.is_some() || saved.model.time == Time::Discrete)
}

/// Whether every cell of a map is on the grid, and every value less than `values`.
fn is_within(map: &CellMap, grid: &Grid, values: usize) -> bool {
    map.runs().last().is_none_or(|run| run.end() <= grid.size())
        && map.runs().iter().all(|run| (run.value as usize) < values)
}

fn is_spec_cell(controller: &Controller, cell: Cell) -> bool {
    controller.spec_grid.as_ref().is_some_and(|grid| cell.0 < grid.size())
}

fn tracker(controller: &Controller, tracker: &Tracker) -> Parsed<()> {
    let (cells, inputs) = (controller.grid.size(), controller.inputs.size());
    let is_move = |step: &Move| step.input.0 < inputs && (step.next as usize) < tracker.pairs.len();
    require(
        tracker.window.len() == controller.grid.dimension() && tracker.window.iter().all(|&w| w >= 0.0),
        "its windows do not fit its grid",
    )?;
    require(
        is_within(&tracker.starts, &controller.grid, 1)
            && tracker.starts.size() == tracker.first_moves.len() as u64
            && tracker.first_moves.iter().all(is_move),
        "a start is out of range",
    )?;
    let mut pairs = tracker.pairs.iter();
    require(
        pairs.all(|pair| pair.plant.0 < cells && is_spec_cell(controller, pair.spec) && is_move(&pair.then)),
        "a pair of cells is out of range",
    )
}

fn strategy(controller: &Controller, strategy: &Strategy) -> Parsed<()> {
    let (modes, size) = (strategy.modes.len(), controller.inputs.size());
    let tracks = strategy.entry != Entry::FirstMode;
    let modes_are_sound = strategy.modes.iter().all(|mode| {
        (mode.then as usize) < modes
            && mode.spec.map_or(!tracks, |cell| is_spec_cell(controller, cell))
            && is_within(&mode.table, &controller.grid, strategy.actions.len())
    });
    require(modes > 0 && modes_are_sound, "a mode is out of range")?;
    let actions_are_sound = strategy.actions.iter().all(|action| match action {
        Action::Done => true,
        Action::Apply { inputs, jump } => {
            inputs.iter().all(|input| input.0 < size) && jump.is_none_or(|mode| (mode as usize) < modes)
        }
    });
    require(actions_are_sound, "an action is out of range")?;
    match &strategy.entry {
        Entry::FirstMode => Ok(()),
        Entry::ByCell(entry) => require(is_within(entry, &controller.grid, modes), "a start is out of range"),
    }
}
