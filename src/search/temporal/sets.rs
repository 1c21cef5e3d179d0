//! The cells of each clause, and the clauses that the grid cannot represent.

use std::sync::Arc;

use crate::abstraction::{CellSet, Frame};
use crate::grid::{Interior, Invariant, Overlap, Quantisation, Region};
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
    cells: &'a Quantisation,
    frame: Arc<Frame>,
    pub targets: Vec<Target>,
    pub warnings: Vec<Warning>,
    /// Of every set so far.
    pub interiors: Vec<Interior>,
}

impl<'a> Sets<'a> {
    pub fn new(problem: &'a Problem, cells: &'a Quantisation, frame: Arc<Frame>) -> Self {
        Self { problem, cells, frame, targets: Vec::new(), warnings: Vec::new(), interiors: Vec::new() }
    }

    /// The cells that, grown by the noise, may touch a set.
    fn touching(&self, set: &Predicate) -> CellSet {
        let cells = self.cells.cells(&self.region(set), Overlap::Partly, u64::MAX);
        CellSet::of_cells(&self.frame, &self.cells.grid, &cells.unwrap_or_default())
    }

    /// What a set asks of inputs is left to the filter of moves.
    fn region(&self, set: &Predicate) -> Region {
        Invariant::new(self.problem, set).states.compiled()
    }

    pub fn initial(&self) -> CellSet {
        self.problem.starts().map_or_else(|| CellSet::full(&self.frame), |init| self.touching(&init))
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
                && !Invariant::new(self.problem, set).reads_inputs()
                && self.cells.cells(&Region::new(self.problem, forbidden), Overlap::Partly, 0).is_some()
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

    /// The cells in which an atom of a formula holds. There may be none, or no others: then `clause` gets a warning.
    pub fn atom(&mut self, clause: Option<Clause>, set: &Predicate) -> Interior {
        let all = CellSet::full(&self.frame);
        match self.inside(set, &all) {
            Ok(cells) if cells != all => {}
            Ok(_) | Err(SetFault::Empty) => self.warnings.extend(clause.map(Warning::FixedAtom)),
            Err(fault) => self.warnings.extend(clause.map(|clause| Warning::ThinAtom(clause, fault))),
        }
        self.interiors[self.interiors.len() - 1].clone()
    }

    /// A loss, with the warnings that may explain it.
    pub fn failure(&self, loss: GameLoss) -> Failure {
        Failure { warnings: self.warnings.clone(), ..Loss::Game(loss).into() }
    }

    /// The cells of `within` that lie wholly in a set; at least one.
    fn inside(&mut self, set: &Predicate, within: &CellSet) -> Result<CellSet, SetFault> {
        let interior = Interior::new(self.cells, &self.region(set), &self.interiors);
        let inside = CellSet::of_cells(&self.frame, &self.cells.grid, interior.cells());
        self.interiors.push(interior);
        let shared = inside.and(within);
        if !shared.is_empty() {
            return Ok(shared);
        }
        if !inside.is_empty() {
            return Err(SetFault::RuledOut(inside.size()));
        }
        let touched = self.touching(set);
        if touched.is_empty() {
            return Err(SetFault::Empty);
        }
        // The set is thinnest where it touches the fewest cells, the noise's reach apart.
        let widths = touched.widths();
        let spare =
            |i: usize| widths[i] as f64 - 4.0 * self.problem.states[i].noise / self.cells.grid.axes[i].pitch;
        let state = (0..widths.len())
            .filter(|&i| self.cells.is_real(i))
            .min_by(|&a, &b| spare(a).total_cmp(&spare(b)))
            .unwrap_or(0);
        Err(SetFault::NoWholeCell {
            touched: touched.size(),
            state,
            pitch: self.cells.grid.axes[state].pitch,
        })
    }
}
