//! Sets of cells and maps from cells, kept as runs of consecutive numbers.

use super::Cell;

/// `length` cells from `first`, and a value for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub first: Cell,
    pub length: u32,
    pub value: u32,
}

impl Run {
    /// The number after that of the last cell.
    pub fn end(self) -> u64 {
        self.first.0 + u64::from(self.length)
    }

    pub fn cells(self) -> impl Iterator<Item = Cell> {
        (self.first.0..self.end()).map(Cell)
    }
}

/// A map from some cells to numbers. Runs ascend and are disjoint; one may pass the end of a row.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CellMap {
    runs: Vec<Run>,
}

impl CellMap {
    /// Adds a run that is not empty and lies after every cell of the map.
    #[inline]
    pub fn push(&mut self, run: Run) {
        debug_assert!(run.length > 0 && self.runs.last().is_none_or(|last| last.end() <= run.first.0));
        match self.runs.last_mut() {
            Some(last)
                if last.end() == run.first.0
                    && last.value == run.value
                    && last.length.checked_add(run.length).is_some() =>
            {
                last.length += run.length
            }
            _ => self.runs.push(run),
        }
    }

    /// Adds a cell that lies after every cell of the map.
    #[inline]
    pub fn insert(&mut self, cell: Cell, value: u32) {
        self.push(Run { first: cell, length: 1, value });
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The number of cells.
    pub fn size(&self) -> u64 {
        self.runs.iter().map(|run| u64::from(run.length)).sum()
    }

    pub fn get(&self, cell: Cell) -> Option<u32> {
        let run = self.runs.get(self.runs.partition_point(|run| run.end() <= cell.0))?;
        (run.first <= cell).then_some(run.value)
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.runs.iter().flat_map(|run| run.cells())
    }
}
