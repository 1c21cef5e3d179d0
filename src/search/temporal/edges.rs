//! Whether the edge of a range is why no state can be kept safe. The game of safety is played again
//! without that edge. A state that the clauses read may leave, and so end the run safely. Any other
//! stops there as at a wall, or the controller could end every run by steering it out.

use std::sync::Arc;

use super::game::period;
use super::sets::Sets;
use crate::abstraction::{Abstraction, CellSet, Frame, GriddedPlant, MoveFilter, Position};
use crate::flow::System;
use crate::grid::{Invariant, Overlap};
use crate::numeric::Interval;
use crate::problem::{Clause, Observation, Predicate};
use crate::search::grids::{Lowered, abstraction, ample_blocks, plant_grids, refinement};
use crate::search::tuning::{EDGELESS_KEPT, EDGELESS_MOVE_WORK, EDGELESS_SHARE, GAME_TOLERANCE};
use crate::search::{Job, Pitches};

/// The fewest states whose edges must go, if that serves. It takes its work from `left`.
pub fn limiting_edges(job: Job, pitches: &Pitches, left: &mut u64) -> Option<Vec<usize>> {
    let (lowered, has_init) = (Lowered::new(job.problem, period(job.problem)), job.problem.init.is_some());
    let (job, problem) = (Job { problem: &lowered.problem, ..job }, &lowered.problem);
    let (grid, inputs) = plant_grids(job, pitches).ok()?;
    // Clauses on inputs and on paths are beyond this experiment.
    if MoveFilter::new(problem, &problem.always).is_some() || grid.size() * EDGELESS_MOVE_WORK > *left / 8 {
        return None;
    }
    let (plant, always) =
        (System::plant(problem, lowered.tau), Invariant::new(problem, &Predicate::all(&problem.always)));
    let matters = |area: &[Interval]| always.states.overlap(area) != Overlap::Outside;
    let lengths: Vec<i64> = grid.axes.iter().map(|axis| axis.count.into()).collect();
    let refinement = refinement(job, GAME_TOLERANCE, ample_blocks(&grid, &inputs));
    let gridded = GriddedPlant::new(problem, &plant, &grid, &inputs);
    let abstraction = &abstraction(job, gridded, refinement, &matters, &lengths).ok()?;
    *left = left.saturating_sub(abstraction.work());

    job.monitor.begin("solving the game", 0);
    let frame = Arc::new(Frame::new(Frame::sides_of(&grid), abstraction.along));
    let mut sets = Sets::new(problem, &abstraction.gridded.cells, frame);
    let safe = sets.allowed(&problem.always, Clause::Always, None).ok()?;
    let (wanted, share) =
        (sets.initial().and(&safe), if has_init { EDGELESS_SHARE.0 } else { EDGELESS_SHARE.1 });
    let may_leave = problem.graph.variables(&Predicate::all(&problem.always).sides());
    let mut game =
        EdgelessGame { abstraction, may_leave, safe, enough: share * wanted.size() as f64, wanted, left };

    let has_edges =
        |&i: &usize| !problem.states[i].periodic && problem.states[i].observation == Observation::Measured;
    let mut states: Vec<usize> = (0..problem.states.len()).filter(has_edges).collect();
    let most = game.won(&states).filter(|&won| won > 0)?;
    for state in states.clone().into_iter().rev() {
        let others: Vec<usize> = states.iter().copied().filter(|&other| other != state).collect();
        if game.won(&others).is_some_and(|won| won as f64 >= EDGELESS_KEPT * most as f64) {
            states = others;
        }
    }
    Some(states).filter(|states| !states.is_empty())
}

struct EdgelessGame<'a> {
    abstraction: &'a Abstraction<'a>,
    may_leave: Vec<usize>,
    safe: CellSet,
    /// The game counts as won if more than `enough` of these cells can be kept safe.
    wanted: CellSet,
    enough: f64,
    left: &'a mut u64,
}

impl EdgelessGame<'_> {
    /// The wanted cells that win, or zero if they are not enough. `None` if the work runs out.
    fn won(&mut self, edges: &[usize]) -> Option<u64> {
        let (abstraction, mut kept) = (self.abstraction, self.safe.clone());
        loop {
            let (mut lost, mut moves) = (CellSet::empty(&kept.frame), 0);
            for position in kept.positions() {
                let mut inputs = (0..abstraction.inputs()).inspect(|_| moves += 1);
                if !inputs.any(|input| self.stays(&kept, &position, input, edges)) {
                    lost.insert_box(&position, &position);
                }
                self.left.checked_sub(moves * EDGELESS_MOVE_WORK)?;
            }
            (*self.left, kept) = (*self.left - moves * EDGELESS_MOVE_WORK, kept.without(&lost));
            match kept.and(&self.wanted).size() {
                won if won as f64 <= self.enough => return Some(0),
                won if lost.is_empty() => return Some(won),
                _ => {}
            }
        }
    }

    fn stays(&self, kept: &CellSet, position: &Position, input: usize, edges: &[usize]) -> bool {
        let Some((mut low, mut high)) = self.abstraction.successors(position, input) else { return false };
        let mut target = kept;
        for &i in edges {
            let last = i64::from(self.abstraction.gridded.grid.axes[i].count) - 1;
            if (high[i] < 0 || low[i] > last) && self.may_leave.contains(&i) {
                // The run ends here, safely if the clauses hold at the edge that it leaves by.
                target = &self.safe;
            }
            (low[i], high[i]) = (low[i].clamp(0, last), high[i].clamp(0, last));
        }
        self.abstraction.is_on_grid(&low, &high) && target.holds_box(&low, &high)
    }
}
