//! The cells that lie wholly in a set, with what they were found for, so that the checker can take
//! them from a solver and need not scan the grid again. Only this file can make or alter them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::{CellMap, Overlap, Quantisation, Region};

#[derive(Clone, Debug)]
pub struct Interior {
    /// Of the set, and of what the cells stand for.
    digest: u64,
    cells: Arc<CellMap>,
}

impl Interior {
    /// It is one of `known` if that was found for the same set and the same cells.
    pub fn new(cells: &Quantisation, region: &Region, known: &[Self]) -> Self {
        let mut hasher = DefaultHasher::new();
        (format!("{cells:?}"), region.definition()).hash(&mut hasher);
        let digest = hasher.finish();
        let scan = || Self {
            digest,
            cells: cells.cells(region, Overlap::Inside, u64::MAX).unwrap_or_default().into(),
        };
        known.iter().find(|known| known.digest == digest).cloned().unwrap_or_else(scan)
    }

    pub fn cells(&self) -> &CellMap {
        &self.cells
    }
}
