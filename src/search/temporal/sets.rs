//! The cells of each clause, and reports on the clauses that the grid cannot represent.

use std::sync::Arc;

use crate::abstraction::{CellSet, Frame};
use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::grid::{Grid, Overlap, Region};
use crate::model::{Model, Spanned};
use crate::problem::Predicate;
use crate::search::{Failure, Refusal};
use crate::wording;

/// Why the controller heads for a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Once,
    Settle,
    Recurring,
    Guard,
}

pub struct TargetCells {
    pub kind: Target,
    pub span: Span,
    pub cells: CellSet,
}

pub struct Sets<'a> {
    model: &'a Model,
    grid: &'a Grid,
    frame: Arc<Frame>,
    noise: Vec<f64>,
    pub targets: Vec<TargetCells>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Sets<'a> {
    pub fn new(model: &'a Model, grid: &'a Grid, frame: Arc<Frame>) -> Self {
        let noise = model.noises();
        Self { model, grid, frame, noise, targets: Vec::new(), warnings: Vec::new() }
    }

    /// The cells that, grown by the noise, overlap a set by `least` or more.
    fn cells(&self, predicate: &Predicate, least: Overlap) -> CellSet {
        let cells =
            Region::new(&self.model.problem(), predicate).cells(self.grid, &self.noise, least, u64::MAX);
        CellSet::of_cells(&self.frame, self.grid, &cells.unwrap_or_default())
    }

    pub fn initial(&self) -> CellSet {
        self.model
            .init()
            .map_or_else(|| CellSet::full(&self.frame), |init| self.cells(&init.value, Overlap::Partly))
    }

    /// The cells of `within`, or of the grid, that satisfy some `always` clauses.
    pub fn allowed(
        &mut self,
        clauses: &[Spanned<Predicate>],
        within: Option<&CellSet>,
    ) -> Result<CellSet, Failure> {
        let mut allowed = within.cloned().unwrap_or_else(|| CellSet::full(&self.frame));
        for clause in clauses {
            allowed = self.inside(clause, &allowed).map_err(|error| self.failure(Refusal::Empty, error))?;
            if let Predicate::Not(forbidden) = &clause.value
                && Region::new(&self.model.problem(), forbidden)
                    .cells(self.grid, &self.noise, Overlap::Partly, 0)
                    .is_some()
            {
                let warning = Diagnostic::warning("empty-set", "the set to avoid is empty on the grid")
                    .label(clause.span, "this forbids nothing")
                    .help("compare the set's bounds with the ranges of the states");
                self.warnings.push(warning);
            }
        }
        Ok(allowed)
    }

    pub fn target(
        &mut self,
        kind: Target,
        clause: &Spanned<Predicate>,
        within: &CellSet,
    ) -> Result<CellSet, Failure> {
        let cells = self.inside(clause, within).map_err(|error| self.failure(Refusal::Empty, error))?;
        self.targets.push(TargetCells { kind, span: clause.span, cells: cells.clone() });
        Ok(cells)
    }

    /// The cells that enable an edge. If there are none, other edges may still serve.
    pub fn guard(&mut self, clause: &Spanned<Predicate>, within: &CellSet) -> Option<CellSet> {
        match self.inside(clause, within) {
            Ok(cells) => {
                self.targets.push(TargetCells {
                    kind: Target::Guard,
                    span: clause.span,
                    cells: cells.clone(),
                });
                Some(cells)
            }
            Err(error) => {
                let message = format!("this edge can never be taken: {}", error.message);
                self.warnings.push(Diagnostic { severity: Severity::Warning, message, ..error });
                None
            }
        }
    }

    /// An error, after the warnings that may explain it.
    pub fn failure(&self, refusal: Refusal, error: Diagnostic) -> Failure {
        Failure {
            refusal,
            diagnostics: self.warnings.iter().cloned().chain([error]).collect(),
            remains: None,
        }
    }

    /// The cells of `within` that lie wholly in a set; at least one.
    fn inside(&self, clause: &Spanned<Predicate>, within: &CellSet) -> Result<CellSet, Diagnostic> {
        let inside = self.cells(&clause.value, Overlap::Inside);
        let shared = inside.and(within);
        if !shared.is_empty() {
            return Ok(shared);
        }
        if !inside.is_empty() {
            return Err(Diagnostic::error(
                "conflicting-sets",
                "no cell of the set satisfies the other clauses",
            )
            .label(
                clause.span,
                format!("holds {} cells, and all are ruled out", wording::count(inside.size())),
            )
            .help(
                "move or enlarge the set, so that it shares whole cells with what must always hold there",
            ));
        }
        let touched = self.cells(&clause.value, Overlap::Partly);
        if touched.is_empty() {
            return Err(Diagnostic::error("empty-set", "the set is empty on the grid")
                .label(clause.span, "no state in the declared ranges satisfies this")
                .help("compare the set's bounds with the ranges of the states, and look for an `and` that should be `or`"));
        }
        // The set is thinnest where it touches the fewest cells, the noise's reach apart.
        let (states, widths) = (&self.model.plant.states, touched.widths());
        let spare = |i: usize| widths[i] as f64 - 4.0 * states[i].noise / self.grid.axes[i].pitch;
        let thinnest = (0..widths.len()).min_by(|&a, &b| spare(a).total_cmp(&spare(b))).unwrap_or(0);
        let (state, pitch) = (&states[thinnest], self.grid.axes[thinnest].pitch);
        let noisy = if state.noise > 0.0 { ", with its noise on both sides," } else { "" };
        Err(Diagnostic::error("no-whole-cell", "the set holds no whole cell")
            .label(clause.span, format!("touches {} cells, and each lies partly outside", wording::count(touched.size())))
            .label(state.span, format!("a cell{noisy} is {} wide", wording::number(pitch + 2.0 * state.noise)))
            .help(format!(
                "a cell counts only if all of it is inside: make the set at least {} wide in `{}`, or use a smaller `step`",
                wording::number(2.0 * (pitch + state.noise)),
                state.name,
            )))
    }
}
