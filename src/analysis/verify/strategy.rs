//! A strategy's invariant, move by move: each cell satisfies what its mode asks, and each input
//! leads from the cell's corners into the next mode's table. The moves that are seen then make a
//! graph, in which `liveness` looks for a run that never meets a goal.

#[cfg(test)]
mod tests;

use rayon::prelude::*;

use super::liveness::{Node, Obligations};
use crate::analysis::dynamics::Dynamics;
use crate::analysis::pairing::Pairing;
use crate::analysis::probe::{Prober, clauses};
use crate::analysis::simulate::{Watched, broken};
use crate::diagnostic::Diagnostic;
use crate::grid::Cell;
use crate::machine::{Action, Form, Mode, Ranks, SavedTable, Strategy};
use crate::progress::Monitor;
use crate::wording;

/// Of a table with more moves than this, an even sample is taken.
const MOST_MOVES: u64 = 2_000_000;
/// A table with fewer moves than this gets several trajectories for each.
const TRAJECTORIES: u64 = 400_000;
/// How far two integrators may differ, as a share of the range.
const TOLERANCE: f64 = 1e-7;
const BATCH: usize = 256;

/// Checks the moves, and counts those that were tried.
pub fn transitions(saved: SavedTable, strategy: &Strategy, monitor: &Monitor) -> Result<u64, Diagnostic> {
    if let Some(pairing) = Pairing::new(saved) {
        specification(saved, strategy, &pairing)?;
    }
    let ranks: Vec<Ranks> = strategy.modes.iter().map(|mode| Ranks::new(&mode.table)).collect();
    let mut firsts = vec![0];
    ranks.iter().for_each(|ranks| firsts.push(firsts[firsts.len() - 1] + ranks.size()));
    let prober = Prober::new(saved);
    let moves = saved.counts.transitions.max(firsts[ranks.len()]).max(1);
    let waveforms = if saved.model.plant.disturbances.is_empty() { 1 } else { 4 };
    let shared = Watched::all(&saved, &saved.model.spec.always);
    let own = |mode: &Mode| (!mode.name.is_empty()).then(|| clauses(saved, &mode.name));
    let tables = Tables {
        saved,
        strategy,
        shared,
        own: strategy.modes.iter().map(own).collect(),
        obligations: Obligations::new(saved, strategy)?,
        ranks,
        firsts,
        stride: moves.div_ceil(MOST_MOVES),
        trials: (TRAJECTORIES / moves).clamp(1, prober.corners() * waveforms),
    };

    let count = tables.firsts[strategy.modes.len()].div_ceil(tables.stride) as usize;
    monitor.begin("transitions", count as u64);
    let batches = (0..count.div_ceil(BATCH)).into_par_iter().map_with(prober, |prober, batch| {
        let nodes = batch * BATCH..count.min((batch + 1) * BATCH);
        monitor.advance(nodes.len() as u64);
        nodes.map(|node| tables.check(prober, node).map_err(|fault| tables.placed(node, fault))).collect()
    });
    let batches: Vec<Result<Vec<Node>, Diagnostic>> = batches.collect();
    let mut nodes = Vec::with_capacity(count);
    for batch in batches {
        nodes.extend(batch?);
    }
    let starts = tables.firsts[1].div_ceil(tables.stride) as usize;
    match tables.obligations.unmet(&nodes, starts) {
        Some((node, fault)) => Err(tables.placed(node, fault)),
        None => Ok(nodes.iter().map(|node| u64::from(node.moves)).sum()),
    }
}

/// The pairs of a mode and a cell, numbered in order. Every `stride`th one is a node.
struct Tables<'a> {
    saved: SavedTable<'a>,
    strategy: &'a Strategy,
    /// The `always` clauses of modes that have no list of their own.
    shared: Vec<Watched>,
    own: Vec<Option<Vec<Watched>>>,
    obligations: Obligations,
    ranks: Vec<Ranks<'a>>,
    /// The number of each mode's first pair, and then the count of all.
    firsts: Vec<u64>,
    stride: u64,
    /// The trajectories for each move.
    trials: u64,
}

impl Tables<'_> {
    fn pair(&self, node: usize) -> (usize, Cell) {
        let number = node as u64 * self.stride;
        let mode = self.firsts.partition_point(|&first| first <= number) - 1;
        (mode, self.ranks[mode].cell(number - self.firsts[mode]))
    }

    fn node(&self, mode: usize, cell: Cell) -> Option<u32> {
        let number = self.firsts[mode] + self.ranks[mode].of(cell)?;
        number.is_multiple_of(self.stride).then_some((number / self.stride) as u32)
    }

    fn clauses(&self, mode: usize) -> &[Watched] {
        self.own[mode].as_ref().unwrap_or(&self.shared)
    }

    fn placed(&self, node: usize, mut fault: Diagnostic) -> Diagnostic {
        let (mode, cell) = self.pair(node);
        let centre: Vec<f64> = self.saved.table.grid.centre(cell).collect();
        let name = &self.strategy.modes[mode].name;
        let mode = if name.is_empty() || self.strategy.modes.len() == 1 {
            String::new()
        } else {
            format!(" in the mode `{name}`")
        };
        let centre = wording::point(self.saved.model.state_names(), &centre);
        fault.message = format!("at the cell {centre}{mode}: {}", fault.message);
        fault
    }

    fn check(&self, prober: &mut Prober, node: usize) -> Result<Node, Diagnostic> {
        let (mode, cell) = self.pair(node);
        let (modes, mut random) = (&self.strategy.modes, fastrand::Rng::with_seed(node as u64));
        let first_corner = random.u64(..prober.corners());
        let corners = (0..self.trials.min(prober.corners())).map(|i| prober.corner(cell, first_corner + i));
        let corners: Vec<Vec<f64>> = corners.collect();
        let (inputs, next) =
            match modes[mode].table.get(cell).map(|action| &self.strategy.actions[action as usize]) {
                Some(Action::Apply { inputs, jump }) => {
                    (&inputs[..], Some(jump.unwrap_or(modes[mode].then) as usize))
                }
                Some(Action::Done) | None => (&[][..], None),
            };
        let mut clauses = self
            .clauses(mode)
            .iter()
            .chain(next.filter(|&next| next != mode).map_or(&[][..], |next| self.clauses(next)));
        if let Some(clause) =
            clauses.find(|clause| !clause.reads_inputs && !corners.iter().all(|x| clause.holds(x)))
        {
            return Err(broken("part of it is outside an `always` set").label(clause.span, "this set"));
        }
        let mut node = self.obligations.node(mode, next, &corners)?;
        node.moves = inputs.len() as u32;
        let Some(next) = next else { return Ok(node) };
        if modes[mode].spec.is_some() && modes[next].spec != modes[modes[mode].then as usize].spec {
            return Err(broken("it jumps to another cell of the specification than the next"));
        }
        for &input in inputs {
            for from in corners.iter().cycle().take(self.trials as usize) {
                let waveform = prober.waveform(&mut random);
                let ends = prober
                    .follow((cell, from), input, &waveform, self.clauses(next), &modes[next].table)
                    .map_err(|mishap| {
                        let input = self.saved.input(input);
                        let message = format!("the input {input} {}", mishap.words(self.saved));
                        broken(message).label(self.saved.model.plant.span, "these equations")
                    })?;
                if self.obligations.has_goals() {
                    node.ends.extend(ends.into_iter().filter_map(|end| self.node(next, end)));
                }
            }
        }
        node.ends.sort_unstable();
        node.ends.dedup();
        Ok(node)
    }
}

/// Under tracking: the modes follow the specification, their cells are near enough to it, and each
/// start is in the mode of its own cell.
fn specification(saved: SavedTable, strategy: &Strategy, pairing: &Pairing) -> Result<(), Diagnostic> {
    let (Some(mut spec), Form::Feedback { starts: entry }) = (Dynamics::spec(&saved), &strategy.form) else {
        return Err(broken("the controller and its model disagree on whether it tracks"));
    };
    let (grid, states) = (&saved.table.grid, &saved.model.plant.states);
    for mode in &strategy.modes {
        let (Some(cell), Some(next)) = (mode.spec, strategy.modes[mode.then as usize].spec) else {
            return Err(broken("a mode has no cell of the specification"));
        };
        let centre: Vec<f64> = pairing.spec_grid.centre(cell).collect();
        let fault = |what: String| {
            broken(format!("at the specification's cell {}: {what}", pairing.spec_point(&centre)))
                .label(saved.model.spec.span, "these equations")
        };
        let end = spec.nominal(&centre, &[]).map_err(|_| fault("the specification blows up".to_owned()))?;
        let mut sides =
            pairing.tracked.iter().zip(&pairing.spec_grid.axes).zip(pairing.spec_grid.centre(next)).zip(&end);
        if sides.any(|(((&state, axis), expected), &end)| {
            saved.difference(state, end, expected).abs()
                > axis.pitch / 2.0 + TOLERANCE * states[state].range.width()
        }) {
            return Err(fault(format!(
                "it goes to {}, and the controller expects another cell",
                pairing.spec_point(&end)
            )));
        }
        for plant in mode.table.cells() {
            let x: Vec<f64> = grid.centre(plant).collect();
            let mut gaps = pairing.gaps(&x, cell).zip(&pairing.tracked).zip(&pairing.slack);
            if gaps
                .any(|((gap, &i), slack)| gap + NEARLY_HALF * grid.axes[i].pitch + states[i].noise > *slack)
            {
                let x = wording::point(saved.model.state_names(), &x);
                return Err(fault(format!("the cell {x} reaches further from it than epsilon - theta_q")));
            }
        }
    }
    for run in entry.runs() {
        let mode = &strategy.modes[run.value as usize];
        if let Some(cell) =
            run.cells().find(|&cell| pairing.twin(cell) != mode.spec || mode.table.get(cell).is_none())
        {
            let x = wording::point(saved.model.state_names(), &grid.centre(cell).collect::<Vec<_>>());
            return Err(broken(format!(
                "from the cell {x}, the controller starts the specification somewhere else"
            )));
        }
    }
    Ok(())
}

/// Half a cell, less room for the rounding of the test.
const NEARLY_HALF: f64 = 0.5 - 1e-6;
