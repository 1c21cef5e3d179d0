//! A tracker's invariant, move by move: from the centres of a pair of cells, the plant and the
//! specification end in the cells of the next pair.

use rayon::prelude::*;

use crate::analysis::dynamics::Dynamics;
use crate::analysis::pairing::Pairing;
use crate::analysis::simulate::{Watched, broken};
use crate::diagnostic::Diagnostic;
use crate::grid::{Cell, Grid, InputGrid, InputId};
use crate::machine::{Move, Ranks, SavedTable, Tracker};
use crate::progress::Monitor;

/// How far two integrators may differ on the side of a cell's edge, as a share of the range.
const TOLERANCE: f64 = 1e-7;
/// With no more inputs than this, every one that is preferred to a move's is tried.
const FEW_INPUTS: u32 = 8;
const BATCH: u64 = 256;

/// Checks the move of every start and of every pair, and counts the distinct ones.
pub fn transitions(saved: SavedTable, tracker: &Tracker, monitor: &Monitor) -> Result<u64, Diagnostic> {
    let (Some(pairing), Some(spec)) = (Pairing::new(saved), Dynamics::spec(&saved)) else {
        return Err(broken("the controller tracks, but its model has no equations to track"));
    };
    let starts = Ranks::new(&tracker.starts);
    let always = Watched::all(&saved, &saved.model.spec.always);
    let checker =
        Checker { saved, tracker, starts: &starts, pairing, plant: Dynamics::plant(&saved), spec, always };
    let total = starts.size() + tracker.pairs.len() as u64;
    monitor.begin("transitions", total);
    let batches =
        (0..total.div_ceil(BATCH) as usize).into_par_iter().map_with(checker.clone(), |checker, batch| {
            let moves = batch as u64 * BATCH..total.min((batch as u64 + 1) * BATCH);
            monitor.advance(moves.end - moves.start);
            moves.into_iter().try_for_each(|index| checker.numbered(index))
        });
    if let Some(fault) = batches.find_map_first(Result::err) {
        return Err(fault);
    }
    Ok(total
        - tracker.pairs.iter().filter(|pair| checker.as_start(pair.plant, pair.spec).is_some()).count()
            as u64)
}

#[derive(Clone)]
struct Checker<'a> {
    saved: SavedTable<'a>,
    tracker: &'a Tracker,
    starts: &'a Ranks<'a>,
    pairing: Pairing<'a>,
    plant: Dynamics,
    spec: Dynamics,
    always: Vec<Watched>,
}

impl Checker<'_> {
    /// The move of a pair, if it is also a start.
    fn as_start(&self, plant: Cell, spec: Cell) -> Option<Move> {
        let rank = self.starts.of(plant).filter(|_| self.pairing.twin(plant) == Some(spec))?;
        Some(self.tracker.first_moves[rank as usize])
    }

    /// Checks one move. The starts are numbered first, then the pairs.
    fn numbered(&mut self, index: u64) -> Result<(), Diagnostic> {
        let (plant, spec, step) = match index.checked_sub(self.starts.size()) {
            None => {
                let plant = self.starts.cell(index);
                (plant, self.pairing.twin(plant), self.tracker.first_moves[index as usize])
            }
            Some(pair) => {
                let pair = self.tracker.pairs[pair as usize];
                if self.as_start(pair.plant, pair.spec) == Some(pair.then) {
                    return Ok(());
                }
                (pair.plant, Some(pair.spec), pair.then)
            }
        };
        let x: Vec<f64> = self.saved.table.grid.centre(plant).collect();
        let spec = spec.ok_or_else(|| broken("the start lies outside the specification's range"));
        spec.and_then(|spec| self.check(&x, plant, spec, step)).map_err(|mut fault| {
            fault.message = format!("at the cell {}: {}", self.saved.point(&x), fault.message);
            fault
        })
    }

    fn check(&mut self, x: &[f64], plant: Cell, spec: Cell, step: Move) -> Result<(), Diagnostic> {
        let (table, model) = (self.saved.table, &self.saved.model);
        let (spec_grid, next) = (self.pairing.spec_grid, self.tracker.pairs[step.next as usize]);
        let q: Vec<f64> = spec_grid.centre(spec).collect();
        if !self.pairing.is_pair(plant, spec) {
            let q = self.pairing.spec_point(&q);
            return Err(broken(format!("it is paired with the specification at {q}, beyond the slack")));
        }
        if let Some(set) = self.always.iter().find(|set| !set.holds(x)) {
            return Err(broken("it is outside an `always` set").label(set.span, "this set"));
        }

        let end = self.spec.nominal(&q, &[]);
        if !end.as_ref().is_ok_and(|end| is_in(spec_grid, next.spec, end, TOLERANCE)) {
            let end = end.map_or("no finite point".to_owned(), |end| self.pairing.spec_point(&end));
            let expected = self.pairing.spec_point(&spec_grid.centre(next.spec).collect::<Vec<_>>());
            let message =
                format!("the specification goes to {end}, but the controller expects the cell {expected}");
            return Err(broken(message).label(model.spec.span, "these equations"));
        }

        let values = |input: InputId| table.inputs.values(input).collect::<Vec<f64>>();
        let named = |input: InputId| self.saved.input(input);
        let end = self.plant.nominal(x, &values(step.input));
        if !end.as_ref().is_ok_and(|end| is_in(&table.grid, next.plant, end, TOLERANCE)) {
            let end = end.map_or("no finite point".to_owned(), |end| self.saved.point(&end));
            let expected = self.saved.point(&table.grid.centre(next.plant).collect::<Vec<_>>());
            let input = named(step.input);
            let message = format!(
                "the input {input} takes the plant to {end}, but the controller expects the cell {expected}"
            );
            return Err(broken(message).label(model.plant.span, "these equations"));
        }

        // Neighbouring inputs often reach the same cell, so a changed one can pass the test above.
        // Under `between_samples` a rival may have been ruled out by its path.
        let mut rivals =
            rivals(&table.inputs, step.input).into_iter().filter(|_| !model.params.between_samples);
        let arrives = |&rival: &InputId| {
            self.plant
                .nominal(x, &values(rival))
                .is_ok_and(|end| is_in(&table.grid, next.plant, &end, -TOLERANCE))
        };
        rivals.find(arrives).map_or(Ok(()), |rival| {
            let (input, rival) = (named(step.input), named(rival));
            Err(broken(format!(
                "the table has the input {input}, but {rival} reaches the same cell with less effort, \
                 so this is not the table that synthesis gives"
            )))
        })
    }
}

/// Whether a point is in a cell that is grown by `margin` of the grid's extent.
fn is_in(grid: &Grid, cell: Cell, point: &[f64], margin: f64) -> bool {
    grid.axes.iter().zip(grid.centre(cell)).zip(point).all(|((axis, centre), x)| {
        let (offset, width) = (x - centre, axis.extent().width());
        let offset = if axis.periodic { offset - width * (offset / width).round() } else { offset };
        offset.abs() <= axis.pitch / 2.0 + margin * width
    })
}

/// Inputs that would be preferred to `input`: its neighbours on each axis, or all of a few.
fn rivals(inputs: &InputGrid, input: InputId) -> Vec<InputId> {
    let mut rivals = Vec::new();
    if inputs.size() <= FEW_INPUTS {
        rivals.extend(inputs.ids());
    } else {
        let mut stride = 1;
        for (axis, position) in inputs.axes.iter().zip(inputs.positions(input)) {
            rivals.extend((position > 0).then(|| InputId(input.0 - stride)));
            rivals.extend((position + 1 < axis.count()).then(|| InputId(input.0 + stride)));
            stride *= axis.count();
        }
    }
    rivals.retain(|&rival| (inputs.effort(rival), rival) < (inputs.effort(input), input));
    rivals
}
