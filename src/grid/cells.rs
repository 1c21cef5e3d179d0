//! Sets of cells and maps from cells, kept as runs of consecutive numbers.

use rayon::prelude::*;

use super::{Cell, Grid};

/// `length` cells from `first`, and a value for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CellMap {
    runs: Vec<Run>,
}

impl CellMap {
    /// From disjoint runs in any order.
    pub fn of_runs(mut runs: Vec<Run>) -> Self {
        runs.par_sort_unstable_by_key(|run| run.first);
        runs.dedup_by(|run, last| {
            let joins = last.end() == run.first.0 && last.value == run.value;
            last.length.checked_add(run.length).filter(|_| joins).map(|length| last.length = length).is_some()
        });
        runs.shrink_to_fit();
        Self { runs }
    }

    /// Replaces the value of each run, in order. Different values must stay different.
    pub fn renumber(&mut self, mut number: impl FnMut(u32) -> u32) {
        self.runs.iter_mut().for_each(|run| run.value = number(run.value));
    }

    /// The parts of its runs that lie in another run.
    pub fn within(&self, outer: Run) -> impl Iterator<Item = Run> {
        let runs = &self.runs[self.runs.partition_point(|run| run.end() <= outer.first.0)..];
        runs.iter().take_while(move |run| run.first.0 < outer.end()).map(move |run| {
            let first = run.first.max(outer.first);
            Run { first, length: (run.end().min(outer.end()) - first.0) as u32, value: run.value }
        })
    }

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

    /// The least and the greatest position on each axis; the first cell if the map is empty.
    pub fn hull(&self, grid: &Grid) -> Vec<(u32, u32)> {
        let first = self.runs.first().map_or(Cell(0), |run| run.first);
        let mut sides: Vec<(u32, u32)> = grid.positions(first).map(|at| (at, at)).collect();
        for run in &self.runs {
            let (mut first, mut last) = (run.first.0, run.end() - 1);
            for (side, axis) in sides.iter_mut().zip(&grid.axes) {
                let count = u64::from(axis.count);
                let (from, to) = if first / count == last / count {
                    (first % count, last % count)
                } else {
                    (0, count - 1)
                };
                *side = (side.0.min(from as u32), side.1.max(to as u32));
                (first, last) = (first / count, last / count);
            }
        }
        sides
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.runs.iter().flat_map(|run| run.cells())
    }
}

impl FromIterator<Cell> for CellMap {
    /// A set, from cells in ascending order.
    fn from_iter<T: IntoIterator<Item = Cell>>(cells: T) -> Self {
        let mut set = Self::default();
        cells.into_iter().for_each(|cell| set.insert(cell, 0));
        set
    }
}
