//! The cells of each clause, and the clauses that the grid cannot represent.

use std::sync::Arc;

use crate::abstraction::{CellSet, Frame};
use crate::grid::{Grid, Overlap, Region};
use crate::problem::{Predicate, Problem};
use crate::search::loss::{Clause, GameLoss, SetFault};
use crate::search::{Failure, Loss, Warning};

/// A set that the controller heads for.
pub struct Target {
    pub clause: Clause,
    pub cells: CellSet,
}

pub struct Sets<'a> {
    problem: &'a Problem,
    grid: &'a Grid,
    frame: Arc<Frame>,
    noise: Vec<f64>,
    pub targets: Vec<Target>,
    pub warnings: Vec<Warning>,
}

impl<'a> Sets<'a> {
    pub fn new(problem: &'a Problem, grid: &'a Grid, frame: Arc<Frame>) -> Self {
        Self { problem, grid, frame, noise: problem.noises(), targets: Vec::new(), warnings: Vec::new() }
    }

    /// The cells that, grown by the noise, overlap a set by `least` or more.
    fn cells(&self, set: &Predicate, least: Overlap) -> CellSet {
        let cells = Region::new(self.problem, set).cells(self.grid, &self.noise, least, u64::MAX);
        CellSet::of_cells(&self.frame, self.grid, &cells.unwrap_or_default())
    }

    pub fn initial(&self) -> CellSet {
        self.problem
            .starts()
            .map_or_else(|| CellSet::full(&self.frame), |init| self.cells(&init, Overlap::Partly))
    }

    /// The cells of `within`, or of the grid, that satisfy some `always` clauses. `clause` names
    /// each by its place.
    pub fn allowed(
        &mut self,
        sets: &[Predicate],
        clause: impl Fn(usize) -> Clause,
        within: Option<&CellSet>,
    ) -> Result<CellSet, Failure> {
        let mut allowed = within.cloned().unwrap_or_else(|| CellSet::full(&self.frame));
        for (k, set) in sets.iter().enumerate() {
            allowed =
                self.inside(set, &allowed).map_err(|fault| self.failure(GameLoss::Set(clause(k), fault)))?;
            if let Predicate::Not(forbidden) = set
                && Region::new(self.problem, forbidden)
                    .cells(self.grid, &self.noise, Overlap::Partly, 0)
                    .is_some()
            {
                self.warnings.push(Warning::ForbidsNothing(clause(k)));
            }
        }
        Ok(allowed)
    }

    pub fn target(&mut self, clause: Clause, set: &Predicate, within: &CellSet) -> Result<CellSet, Failure> {
        let cells = self.inside(set, within).map_err(|fault| self.failure(GameLoss::Set(clause, fault)))?;
        self.targets.push(Target { clause, cells: cells.clone() });
        Ok(cells)
    }

    /// The cells that enable an edge. If there are none, other edges may still serve.
    pub fn guard(&mut self, clause: Clause, set: &Predicate, within: &CellSet) -> Option<CellSet> {
        let cells = self
            .inside(set, within)
            .map_err(|fault| self.warnings.push(Warning::DeadEdge(clause, fault)))
            .ok()?;
        self.targets.push(Target { clause, cells: cells.clone() });
        Some(cells)
    }

    /// A loss, with the warnings that may explain it.
    pub fn failure(&self, loss: GameLoss) -> Failure {
        Failure { warnings: self.warnings.clone(), ..Loss::Game(loss).into() }
    }

    /// The cells of `within` that lie wholly in a set; at least one.
    fn inside(&self, set: &Predicate, within: &CellSet) -> Result<CellSet, SetFault> {
        let inside = self.cells(set, Overlap::Inside);
        let shared = inside.and(within);
        if !shared.is_empty() {
            return Ok(shared);
        }
        if !inside.is_empty() {
            return Err(SetFault::RuledOut(inside.size()));
        }
        let touched = self.cells(set, Overlap::Partly);
        if touched.is_empty() {
            return Err(SetFault::Empty);
        }
        // The set is thinnest where it touches the fewest cells, the noise's reach apart.
        let widths = touched.widths();
        let spare = |i: usize| widths[i] as f64 - 4.0 * self.noise[i] / self.grid.axes[i].pitch;
        let state = (0..widths.len()).min_by(|&a, &b| spare(a).total_cmp(&spare(b))).unwrap_or(0);
        Err(SetFault::NoWholeCell { touched: touched.size(), state, pitch: self.grid.axes[state].pitch })
    }
}
