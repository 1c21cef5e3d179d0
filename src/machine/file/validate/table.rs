//! That every index of a table is in range, and that the table fits its model.

use super::{Parsed, require};
use crate::grid::{Cell, CellMap, Grid, InputAxis, MAX_CELLS, MAX_INDEX, MAX_INPUTS};
use crate::machine::{Action, Form, Move, Policy, Saved, Strategy, Table, Tracker};
use crate::numeric::Real;
use crate::problem::Measured;

pub fn grids(table: &Table) -> Parsed<()> {
    for each in [&table.grid].into_iter().chain(&table.spec_grid) {
        require(is_sound(each, table.inputs.real), "a grid of states is out of range")?;
    }
    require(has_sound_inputs(table), "the grid of inputs is out of range")
}

pub fn table(saved: &Saved, table: &Table) -> Parsed<()> {
    grids(table)?;
    require(fits_model(saved, table), "its grids or parameters do not fit its model")?;
    match &table.policy {
        Policy::Tracker(law) => tracker(table, law),
        Policy::Strategy(law) => strategy(table, law),
    }?;
    require(!table.domain().runs().is_empty(), "it starts from nowhere")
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

fn has_sound_inputs(table: &Table) -> bool {
    let (axes, real) = (&table.inputs.axes, table.inputs.real);
    product(axes.iter().map(InputAxis::count)) <= MAX_INPUTS
        && axes.iter().all(|axis| match *axis {
            InputAxis::Steps { first, count, lo, hi, .. } => {
                is_sound_axis(axis.spacing(), first, count, real)
                    && [lo, hi].iter().all(|&v| real.round(v) == v)
            }
            InputAxis::Listed(ref values) => !values.is_empty() && values.iter().all(|&v| real.round(v) == v),
        })
}

fn fits_model(saved: &Saved, table: &Table) -> bool {
    let (problem, settings, wiring) = (&saved.problem, &saved.controller.settings, &table.wiring);
    let (states, tracked) = (problem.states.len(), saved.tracked().len());
    let (has_spec_cells, thetas) = match &table.policy {
        Policy::Tracker(_) => (true, states),
        Policy::Strategy(strategy) => (strategy.form != Form::Temporal, 0),
    };
    let is_read = |state: usize| {
        table.axis_of(state).is_some_and(|axis| axis.periodic == problem.states[state].periodic)
    };
    let is_immediate = problem.inputs.iter().all(|input| input.delay == 0 && input.slew.is_none());
    problem.measured.iter().copied().eq((0..states).map(Measured::State))
        && (0..states).all(is_read)
        && [wiring.measured, wiring.signals.len()] == [states, problem.signals.len()]
        && wiring.restarts == is_immediate
        && table.inputs.axes.len() == problem.inputs.len()
        && usize::from(has_spec_cells) + usize::from(wiring.curve.is_some()) == usize::from(tracked > 0)
        && table.spec_grid.as_ref().map(Grid::dimension) == has_spec_cells.then_some(tracked)
        && [settings.theta_q.len(), settings.theta_p.len()] == [tracked, thetas]
}

/// Whether every cell of a map is on the grid, and every value less than `values`.
fn is_within(map: &CellMap, grid: &Grid, values: usize) -> bool {
    map.runs().last().is_none_or(|run| run.end() <= grid.size())
        && map.runs().iter().all(|run| (run.value as usize) < values)
}

fn is_spec_cell(table: &Table, cell: Cell) -> bool {
    table.spec_grid.as_ref().is_some_and(|grid| cell.0 < grid.size())
}

fn tracker(table: &Table, tracker: &Tracker) -> Parsed<()> {
    let (cells, inputs) = (table.grid.size(), table.inputs.size());
    let is_move = |step: &Move| step.input.0 < inputs && (step.next as usize) < tracker.pairs.len();
    require(
        tracker.window.len() == table.grid.dimension() && tracker.window.iter().all(|&w| w >= 0.0),
        "its windows do not fit its grid",
    )?;
    require(
        is_within(&tracker.starts, &table.grid, 1)
            && tracker.starts.size() == tracker.first_moves.len() as u64
            && tracker.first_moves.iter().all(is_move),
        "a start is out of range",
    )?;
    let mut pairs = tracker.pairs.iter();
    require(
        pairs.all(|pair| pair.plant.0 < cells && is_spec_cell(table, pair.spec) && is_move(&pair.then)),
        "a pair of cells is out of range",
    )
}

fn strategy(table: &Table, strategy: &Strategy) -> Parsed<()> {
    let (modes, size) = (strategy.modes.len(), table.inputs.size());
    let tracks = strategy.form != Form::Temporal;
    let modes_are_sound = strategy.modes.iter().all(|mode| {
        (mode.then as usize) < modes
            && mode.spec.map_or(!tracks, |cell| is_spec_cell(table, cell))
            && is_within(&mode.table, &table.grid, strategy.actions.len())
    });
    require(modes > 0 && modes_are_sound, "a mode is out of range")?;
    let actions_are_sound = strategy.actions.iter().all(|action| match action {
        Action::Done => true,
        Action::Apply { inputs, jump } => {
            inputs.iter().all(|input| input.0 < size) && jump.is_none_or(|mode| (mode as usize) < modes)
        }
    });
    require(actions_are_sound, "an action is out of range")?;
    match &strategy.form {
        Form::Temporal => Ok(()),
        Form::Feedback { starts: entry } => {
            require(is_within(entry, &table.grid, modes), "a start is out of range")
        }
    }
}
