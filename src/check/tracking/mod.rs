//! Tracking on a grid: the paper's trackers, and the curve that a feedback strategy follows.
//!
//! The plant stays within θp of its cell's centre, and the curve within θq of its own: `theta`
//! proves each. So the two are within `epsilon` if every pair of centres is within the slack.

use rayon::prelude::*;

use super::theta::{self, Claim, Role};
use super::{Breach, Clauses, Grids, Misfit, Refutation, SymbolicModel, Tools, Transition};
use crate::expr::Number;
use crate::flow::System;
use crate::grid::{Axis, Cell, CellMap, Grid, InputId};
use crate::machine::{Action, ErrorSet, Move, Settings, Strategy, Table, Tracker, slack};
use crate::numeric::{Interval, Real};
use crate::problem::{Feature, Problem};

/// Beyond this many starts the two sides are proved in turn, which halves the memory.
const SIDE_BY_SIDE: usize = 1 << 16;

/// Points are centres of cells. That of a move goes on with its inputs.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    /// A move, a cell or an input is not in its table or on its grid.
    NotClosed,
    /// A run from this start does not begin in the curve's cell of the same centre.
    StartOffCurve(Vec<f64>),
    /// The two are too far apart in the tracked state at this place.
    BeyondSlack {
        plant: Vec<f64>,
        curve: Vec<f64>,
        tracked: usize,
    },
    Breach {
        at: Vec<f64>,
        breach: Breach,
    },
    /// A run that keeps the promise could be taken for a departure in this state.
    NarrowWindow(usize),
}

/// A table, and the tracking problem that it is to solve.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub problem: &'a Problem,
    pub tau: Number,
    pub settings: &'a Settings,
    pub table: &'a Table,
}

/// How far the first true state can be from the centre of the cell that is found for it.
pub fn start_error(axis: &Axis, noise: f64, real: Real) -> f64 {
    (axis.pitch / 2.0 + noise + axis.blur(real)).next_up().next_up()
}

/// The least window that takes every measurement of a state within `theta` of a centre, whatever
/// the rounding of that very test.
pub fn least_window(axis: &Axis, theta: f64, noise: f64, real: Real) -> f64 {
    (theta + noise) * (1.0 + 4.0 * real.epsilon()) + 2.0 * axis.blur(real)
}

/// Whether the argument for a tracker covers a feature.
pub fn tracker_takes(feature: Feature) -> bool {
    matches!(feature, Feature::FiniteInput(_) | Feature::ClauseOverInputs(_))
}

fn flaw<T>(flaw: Flaw) -> Result<T, Refutation> {
    Err(Refutation::Tracking(flaw))
}

impl<'a> Subject<'a> {
    pub(super) fn check_tracker(
        &self,
        tracker: &Tracker,
        sets: [&ErrorSet; 2],
        tools: Tools,
    ) -> Result<(), Refutation> {
        self.check_closure(tracker)?;
        tools.monitor.begin("proof", 2 * (tracker.first_moves.len() + tracker.pairs.len()) as u64);
        let of_plant = || self.bound(Role::Plant, self.tracker_side(tracker, Role::Plant)?, sets[0], tools);
        let of_curve = || self.bound(Role::Curve, self.tracker_side(tracker, Role::Curve)?, sets[1], tools);
        let is_large = tracker.first_moves.len() > SIDE_BY_SIDE;
        match if is_large { (of_plant(), of_curve()) } else { rayon::join(of_plant, of_curve) } {
            (Ok(plant), Ok(curve)) => {
                self.check_slack(tracker, &plant, &curve)?;
                self.check_window_and_clauses(tracker)
            }
            (Err(Refutation::Theta(plant)), Err(Refutation::Theta(curve))) => {
                Err(Refutation::Theta([plant, curve].concat()))
            }
            (Err(refutation), _) | (_, Err(refutation)) => Err(refutation),
        }
    }

    /// Proves that the curve stays within θq of the centre of each mode's cell.
    pub(super) fn check_curve(
        &self,
        strategy: &Strategy,
        starts: &CellMap,
        set: &ErrorSet,
        tools: Tools,
    ) -> Result<(), Refutation> {
        self.bound(Role::Curve, self.strategy_curve(strategy, starts)?, set, tools).map(drop)
    }

    /// The tracked states, and a grid of theirs on which a plant cell's centre is a cell's centre.
    fn curve_grid(&self) -> Result<(Vec<usize>, &'a Grid), Refutation> {
        let tracked = self.problem.tracking().map(|tracking| tracking.places());
        let fits = |(tracked, grid): &(Vec<usize>, &Grid)| {
            let pitches = tracked.iter().map(|&i| self.table.grid.axes[i].pitch);
            grid.axes.iter().map(|axis| axis.pitch).eq(pitches)
                && self.settings.theta_q.len() == tracked.len()
        };
        tracked.zip(self.table.spec_grid.as_ref()).filter(fits).ok_or(Refutation::Misfit(Misfit::Shape))
    }

    /// Every move leads to a pair, and each pair has a move, so a run never ends.
    fn check_closure(&self, tracker: &Tracker) -> Result<(), Refutation> {
        let Self { problem, table, settings, .. } = *self;
        if let Some(feature) = problem.features().into_iter().find(|&feature| !tracker_takes(feature)) {
            return Err(Refutation::Misfit(Misfit::Feature(feature)));
        }
        if [table.grid.dimension(), settings.theta_p.len(), tracker.window.len()] != [problem.states.len(); 3]
        {
            return Err(Refutation::Misfit(Misfit::Shape));
        }
        let (cells, curve_cells, inputs) =
            (table.grid.size(), self.curve_grid()?.1.size(), table.inputs.size());
        let is_move = |step: &Move| step.input.0 < inputs && (step.next as usize) < tracker.pairs.len();
        let is_closed = tracker.starts.size() == tracker.first_moves.len() as u64
            && tracker.starts.runs().iter().all(|run| run.end() <= cells)
            && tracker.first_moves.iter().all(is_move)
            && (tracker.pairs.iter())
                .all(|pair| pair.plant.0 < cells && pair.spec.0 < curve_cells && is_move(&pair.then));
        if is_closed { Ok(()) } else { flaw(Flaw::NotClosed) }
    }

    /// One side of each move of a tracker.
    pub fn tracker_side(&self, tracker: &Tracker, role: Role) -> Result<SymbolicModel<'a>, Refutation> {
        let (table, (tracked, curve_grid)) = (self.table, self.curve_grid()?);
        let is_plant = role == Role::Plant;
        let transition = |from: Cell, step: &Move| Transition {
            from,
            input: if is_plant { step.input } else { InputId(0) },
            to: step.next,
        };
        let mut transitions = Vec::with_capacity(tracker.first_moves.len() + tracker.pairs.len());
        for (cell, step) in tracker.starts.cells().zip(&tracker.first_moves) {
            let from = if is_plant { Some(cell) } else { table.grid.project(cell, &tracked, curve_grid) };
            let Some(from) = from else {
                return flaw(Flaw::StartOffCurve(table.grid.centre(cell).collect()));
            };
            transitions.push(transition(from, step));
        }
        let targets: Vec<Cell> =
            tracker.pairs.iter().map(|pair| if is_plant { pair.plant } else { pair.spec }).collect();
        transitions
            .extend(targets.iter().zip(&tracker.pairs).map(|(&from, pair)| transition(from, &pair.then)));
        let states = if is_plant { &table.grid } else { curve_grid };
        Ok(SymbolicModel {
            grids: Grids { states, inputs: is_plant.then_some(&table.inputs) },
            targets,
            transitions,
        })
    }

    /// The curve's cells that the modes of a feedback strategy pass.
    pub fn strategy_curve(
        &self,
        strategy: &Strategy,
        starts: &CellMap,
    ) -> Result<SymbolicModel<'a>, Refutation> {
        let (grid, (tracked, curve_grid)) = (&self.table.grid, self.curve_grid()?);
        let cells = strategy.modes.iter().map(|mode| mode.spec.filter(|cell| cell.0 < curve_grid.size()));
        let goes_on = |action: &Action| matches!(action, Action::Apply { jump: None, .. });
        let is_closed = strategy.actions.iter().all(goes_on)
            && strategy.modes.iter().all(|mode| (mode.then as usize) < strategy.modes.len());
        let Some(targets) = cells.collect::<Option<Vec<Cell>>>().filter(|_| is_closed) else {
            return flaw(Flaw::NotClosed);
        };
        for run in starts.runs() {
            let own = targets.get(run.value as usize).copied();
            let is_astray = |&cell: &Cell| own.is_none() || grid.project(cell, &tracked, curve_grid) != own;
            if let Some(cell) = run.cells().find(is_astray) {
                return flaw(Flaw::StartOffCurve(grid.centre(cell).collect()));
            }
        }
        let moves = targets.iter().zip(&strategy.modes);
        let transitions =
            moves.map(|(&from, mode)| Transition { from, input: InputId(0), to: mode.then }).collect();
        Ok(SymbolicModel { grids: Grids { states: curve_grid, inputs: None }, targets, transitions })
    }

    /// The start error of each state of one side.
    pub fn start_errors(&self, role: Role) -> Vec<f64> {
        let Self { problem, table, .. } = *self;
        let states = match (role, problem.tracking()) {
            (Role::Curve, Some(tracking)) => tracking.places(),
            _ => (0..problem.states.len()).collect(),
        };
        let error = |i: usize| start_error(&table.grid.axes[i], problem.states[i].noise, table.inputs.real);
        states.into_iter().map(error).collect()
    }

    /// The box that one side's errors stay in.
    fn bound(
        &self,
        role: Role,
        mut model: SymbolicModel,
        set: &ErrorSet,
        tools: Tools,
    ) -> Result<Vec<f64>, Refutation> {
        let (system, kernel, theta) = match role {
            Role::Plant => {
                (System::plant(self.problem, self.tau), tools.plant_kernel, &self.settings.theta_p)
            }
            Role::Curve => (System::spec(self.problem, self.tau), tools.curve_kernel, &self.settings.theta_q),
        };
        let system = if kernel.is_some() { system } else { system.interpreted() };
        let (system, start_error) = (&system, &self.start_errors(role));
        let claim = Claim { role, system, kernel, monitor: tools.monitor, start_error, theta, assumed: None };
        theta::prove(claim, set, &mut model).map_err(|shortfall| Refutation::Theta(vec![shortfall]))
    }

    /// `|x - q| <= |x - c| + |c - d| + |d - q|`, for the centres `c` and `d` of each pair. Those of a
    /// start are equal.
    fn check_slack(&self, tracker: &Tracker, theta_p: &[f64], theta_q: &[f64]) -> Result<(), Refutation> {
        let (grid, (tracked, curve_grid)) = (&self.table.grid, self.curve_grid()?);
        let epsilon = &self.problem.params.epsilon;
        let room: Vec<f64> =
            tracked.iter().enumerate().map(|(k, &i)| slack(epsilon[k], theta_p[i], theta_q[k]).lo).collect();
        let beyond = |(plant, curve): (Cell, Cell)| {
            let mut centres = grid.centre(plant).enumerate().filter(|(i, _)| tracked.contains(i));
            let gaps =
                curve_grid.centre(curve).zip(&mut centres).map(|(d, (_, c))| Interval::point(c).reach(d));
            let is_within = gaps.zip(&room).map(|(gap, &room)| gap <= room);
            let tracked = is_within.into_iter().position(|is_within| !is_within)?;
            let (plant, curve) = (grid.centre(plant).collect(), curve_grid.centre(curve).collect());
            Some(Flaw::BeyondSlack { plant, curve, tracked })
        };
        // If some pair is within the slack, then so are the starts; and each start leads to a pair.
        let pairs = tracker.pairs.par_iter().with_min_len(4096).map(|pair| (pair.plant, pair.spec));
        pairs.find_map_first(beyond).map_or(Ok(()), flaw)
    }

    fn check_window_and_clauses(&self, tracker: &Tracker) -> Result<(), Refutation> {
        let Self { problem, table, settings, .. } = *self;
        let mut is_wide = (0..problem.states.len()).map(|i| {
            let (axis, noise) = (&table.grid.axes[i], problem.states[i].noise);
            tracker.window[i] >= least_window(axis, settings.theta_p[i], noise, table.inputs.real)
        });
        if let Some(state) = is_wide.position(|is_wide| !is_wide) {
            return flaw(Flaw::NarrowWindow(state));
        }
        let system = System::plant(problem, self.tau).interpreted();
        let Some(clauses) = Clauses::new(problem, &system, (&table.grid, &table.inputs), &settings.theta_p)
        else {
            return Ok(());
        };
        let mut model = self.tracker_side(tracker, Role::Plant)?;
        let breach = clauses.breach_among(&mut model.transitions);
        breach
            .map_or(Ok(()), |(at, breach)| flaw(Flaw::Breach { at: model.grids.point(at).collect(), breach }))
    }
}

#[cfg(test)]
mod tests;
