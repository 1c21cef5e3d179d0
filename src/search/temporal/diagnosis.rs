//! Where a game is lost, everywhere or in part.

use super::sets::Target;
use crate::abstraction::{CellSet, MoveFilter, Position};
use crate::machine::Counts;
use crate::problem::{Problem, Task};
use crate::search::Warning;
use crate::search::loss::{Clause, Fates, GameLoss, LostCell, Obstacle, Unmet};
use crate::search::tuning::{OBSTACLE_SAMPLES, SLIVER};
use crate::solve::game::{FixedPointSolver, State};

pub struct Diagnosis<'a> {
    pub problem: &'a Problem,
    /// Whether the model writes an `init`. What a controller first remembers does not count.
    pub has_init: bool,
    pub solver: &'a FixedPointSolver<'a>,
    /// What the `always` clauses allow.
    pub safe: &'a CellSet,
    pub filter: Option<&'a MoveFilter>,
    pub targets: &'a [Target],
}

fn is_met_once(target: &Target) -> bool {
    matches!(target.clause, Clause::Eventually(_) | Clause::Formula(_))
}

impl Diagnosis<'_> {
    /// The warnings on a winning set, or the loss if it is of no use.
    pub fn judge(&self, won: &CellSet, initial: &CellSet, counts: Counts) -> Result<Vec<Warning>, GameLoss> {
        if won.is_empty() {
            return Err(self.nothing_wins());
        }
        let (has_init, covered) = (self.has_init, counts.covered_cells);
        let mut warnings = Vec::new();
        let holds_all =
            |target: &&Target| won.without(&target.cells).is_empty() && target.cells != *self.safe;
        // One wide goal among several may hold the whole winning set with nothing amiss.
        let is_closed = |target: &&Target| {
            self.targets.len() == 1
                || self.solver.basin(&target.cells, self.safe, self.filter) == target.cells
        };
        if let Some(target) = self.targets.iter().filter(holds_all).find(is_closed) {
            let (clause, obstacle) = (target.clause, self.obstacle(&target.cells, true));
            // Staying in a set is worth having; ending at once is so only if `init` asks for no more.
            let ends_at_once = self.targets.iter().all(|target| is_met_once(target) && holds_all(&target));
            if ends_at_once && (!has_init || covered == 0) {
                return Err(GameLoss::OnlyTarget { clause, obstacle });
            }
            if !has_init || covered < counts.initial_cells {
                warnings.push(Warning::OnlyTarget { clause, obstacle });
            }
        }
        if !has_init {
            let allowed = initial.and(self.safe).size();
            if covered == 0 {
                return Err(self.nothing_wins());
            }
            if warnings.is_empty() && (covered as f64) < SLIVER * allowed as f64 {
                warnings.push(Warning::Sliver { won: covered, allowed, obstacle: self.obstacle(won, true) });
            }
            return Ok(warnings);
        }
        match self.example(initial.without(won)) {
            None if covered == 0 => return Err(GameLoss::EmptyInit),
            Some(example) if covered == 0 => {
                return Err(GameLoss::InitLoses {
                    won: won.size(),
                    example,
                    obstacle: self.obstacle(won, true),
                });
            }
            Some(example) => warnings.push(Warning::PartlyWon { example, counts }),
            None => {}
        }
        Ok(warnings)
    }

    /// Blames the first part of the specification that cannot be met even alone.
    fn nothing_wins(&self) -> GameLoss {
        if matches!(self.problem.task, Task::Formula(_)) {
            return GameLoss::Formulas(self.obstacle(self.safe, true));
        }
        let unmet = |unmet: Unmet, cells: &CellSet| GameLoss::NothingWins {
            unmet,
            obstacle: self.obstacle(cells, matches!(unmet, Unmet::Enter(_))),
        };
        let ends = match &self.problem.task {
            Task::Automaton(automaton) => automaton.states.iter().any(|state| state.is_final),
            _ => !self.targets.is_empty() && self.targets.iter().all(is_met_once),
        };
        let viable = if ends { self.safe.clone() } else { self.solver.viable(self.safe, self.filter) };
        if viable.is_empty() {
            return unmet(Unmet::Safety, self.safe);
        }
        for &Target { clause, cells: ref all } in self.targets {
            let cells = all.and(&viable);
            if matches!(clause, Clause::EventuallyAlways(_))
                && self.solver.viable(&cells, self.filter).is_empty()
            {
                return unmet(Unmet::Stay(clause), all);
            }
            if cells.is_empty() {
                return unmet(Unmet::SafetyAfter(clause), all);
            }
            if cells != viable && self.solver.basin(&cells, &viable, self.filter) == cells {
                return unmet(Unmet::Enter(clause), &cells);
            }
        }
        GameLoss::GoalsApart(self.targets.iter().map(|target| (target.clause, target.cells.size())).collect())
    }

    /// What stops the state from being forced into a set, or else kept in it. It looks at the
    /// successors of a sample of the set's cells.
    fn obstacle(&self, cells: &CellSet, entering: bool) -> Obstacle {
        let abstraction = self.solver.abstraction;
        let axes = &abstraction.gridded.grid.axes;
        let (mut bounded, mut on_grid) = (false, false);
        let (mut narrowest, mut furthest) = (vec![i64::MAX; axes.len()], vec![i64::MIN; axes.len()]);
        for position in cells.positions().step_by(cells.size().div_ceil(OBSTACLE_SAMPLES).max(1) as usize) {
            for (low, high) in
                (0..abstraction.inputs()).filter_map(|input| abstraction.successors(&position, input))
            {
                bounded = true;
                on_grid |= abstraction.is_on_grid(&low, &high);
                for i in 0..axes.len() {
                    narrowest[i] = narrowest[i].min(high[i] - low[i] + 1);
                    furthest[i] = furthest[i].max(low[i] - position[i]).max(position[i] - high[i]);
                }
            }
        }
        if !bounded {
            return Obstacle::Unbounded;
        }
        if !on_grid {
            return Obstacle::OffGrid;
        }
        let widths = cells.widths();
        let limited = || {
            (0..axes.len()).filter(|&i| {
                abstraction.gridded.is_real(i) && (widths[i] < i64::from(axes[i].count) || !axes[i].periodic)
            })
        };
        if let Some(state) = limited().find(|&i| narrowest[i] > widths[i]) {
            return Obstacle::Spread {
                state,
                cells: narrowest[state],
                width: widths[state],
                pitch: axes[state].pitch,
            };
        }
        if !entering {
            return Obstacle::CannotStay;
        }
        limited()
            .filter(|&i| furthest[i] <= 0)
            .min_by_key(|&i| widths[i])
            .map_or(Obstacle::CannotEnter, Obstacle::Stalls)
    }

    /// One of some losing cells. One that the `always` clauses allow says more than one on their edge.
    fn example(&self, lost: CellSet) -> Option<LostCell> {
        let cells = Some(lost.and(self.safe)).filter(|cells| !cells.is_empty()).unwrap_or(lost);
        let position = cells.positions().nth(cells.size() as usize / 2)?;
        let axes = self.solver.abstraction.gridded.grid.axes.iter().zip(&position);
        let centre = axes.map(|(axis, &place)| axis.centre(place as u32)).collect();
        Some(LostCell { centre, fates: self.safe.holds(&position).then(|| self.fates(&position)) })
    }

    fn fates(&self, position: &Position) -> Fates {
        let (abstraction, mut fates) = (self.solver.abstraction, Fates::default());
        for input in 0..abstraction.inputs() {
            *match abstraction.successors(position, input) {
                None => &mut fates.undefined,
                Some((low, high)) if !abstraction.is_on_grid(&low, &high) => &mut fates.off_grid,
                Some((low, high)) if !self.safe.holds_box(&low, &high) => &mut fates.forbidden,
                Some(_) => &mut fates.lost_later,
            } += 1;
        }
        fates
    }
}

/// The loss of an automaton that no run satisfies, along the edges that some cell enables.
pub fn never_accepts(start: usize, states: &[State]) -> Option<GameLoss> {
    // The states that one edge or more lead to.
    let after = |from: usize| {
        let (mut seen, mut stack) = (vec![false; states.len()], vec![from]);
        while let Some(state) = stack.pop() {
            let ends = states[state].edges.iter().map(|edge| edge.to);
            stack.extend(ends.filter(|&to| !std::mem::replace(&mut seen[to], true)));
        }
        seen
    };
    let mut reached = after(start);
    reached[start] = true;
    let ends = || (0..states.len()).filter(|&q| states[q].is_final || states[q].accepting);
    if ends().any(|q| reached[q] && (states[q].is_final || after(q)[q])) {
        return None;
    }
    let state = ends().max_by_key(|&q| reached[q])?;
    Some(GameLoss::NeverAccepts { state, is_reached: reached[state] })
}
