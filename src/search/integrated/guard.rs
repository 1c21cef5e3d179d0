//! What the `always` clauses allow a solver: just what the checker will accept.

use crate::abstraction::PathCache;
use crate::check::Clauses;
use crate::grid::{Cell, InputId};
use crate::solve::tracking::Guard;

pub struct CachedClauses<'a> {
    clauses: Clauses<'a>,
    /// A plant cell is in many pairs.
    paths: PathCache<bool>,
}

impl<'a> CachedClauses<'a> {
    pub fn new(clauses: Clauses<'a>) -> Self {
        Self { clauses, paths: PathCache::default() }
    }
}

impl Guard for CachedClauses<'_> {
    fn allows_cell(&self, cell: Cell) -> bool {
        self.clauses.breach_in_cell(cell).is_none()
    }

    fn allows_input(&self, cell: Cell, input: InputId) -> bool {
        !self.clauses.reads_inputs() || self.clauses.breach_at_sample(cell, input).is_none()
    }

    fn allows_path(&self, cell: Cell, input: InputId) -> bool {
        if !self.clauses.has_paths() {
            return true;
        }
        self.paths.get(cell, input.0).unwrap_or_else(|| {
            let is_allowed = self.clauses.breach_on_path(cell, input).is_none();
            self.paths.insert(cell, input.0, is_allowed);
            is_allowed
        })
    }
}
