//! A number for each cell of a set.

use crate::grid::{Cell, CellMap};

/// The cells of a map, numbered in order from zero.
#[derive(Clone, Debug)]
pub struct Ranks<'a> {
    map: &'a CellMap,
    /// The number of cells before each run, and then of all.
    before: Vec<u64>,
}

impl<'a> Ranks<'a> {
    pub fn new(map: &'a CellMap) -> Self {
        let sums = map.runs().iter().scan(0, |sum, run| {
            *sum += u64::from(run.length);
            Some(*sum)
        });
        Self { map, before: std::iter::once(0).chain(sums).collect() }
    }

    /// The number of cells.
    pub fn size(&self) -> u64 {
        self.before[self.map.runs().len()]
    }

    pub fn of(&self, cell: Cell) -> Option<u64> {
        let place = self.map.runs().partition_point(|run| run.end() <= cell.0);
        Some(self.before[place] + cell.0.checked_sub(self.map.runs().get(place)?.first.0)?)
    }

    /// The cell whose number is `rank`, which is less than [`Self::size`].
    pub fn cell(&self, rank: u64) -> Cell {
        let place = self.before.partition_point(|&before| before <= rank) - 1;
        Cell(self.map.runs()[place].first.0 + rank - self.before[place])
    }
}
