//! Reading maps from cells: one cell after another, and a whole box at once.

use crate::grid::{Cell, CellMap, Grid, Run};

/// Reads a map at cells that never descend.
pub struct Cursor<'a>(&'a [Run]);

impl<'a> Cursor<'a> {
    pub fn new(runs: &'a [Run]) -> Self {
        Self(runs)
    }

    /// The value at a cell. It draws `end` in, so that every cell before `end` has the same answer.
    #[inline]
    pub fn get(&mut self, cell: u64, end: &mut u64) -> Option<u32> {
        let is_passed = |run: &Run| run.end() <= cell;
        if self.0.first().is_some_and(is_passed) {
            let is_far = self.0.get(1).is_some_and(is_passed);
            self.0 = &self.0[if is_far { self.0.partition_point(is_passed) } else { 1 }..];
        }
        let run = self.0.first()?;
        let is_inside = run.first.0 <= cell;
        *end = (*end).min(if is_inside { run.end() } else { run.first.0 });
        is_inside.then_some(run.value)
    }
}

/// The rank of each cell of the smallest box that holds a table; `u32::MAX` for one that the table
/// lacks, which is below no bound.
pub struct RankTable {
    sides: Vec<Side>,
    ranks: Vec<u32>,
}

struct Side {
    first: i64,
    last: i64,
    stride: usize,
    period: Option<i64>,
}

impl RankTable {
    /// `None` if there is no memory for it.
    pub fn new(grid: &Grid, table: &CellMap, ranks: &[Run]) -> Option<Self> {
        let (mut sides, mut size) = (Vec::new(), 1_usize);
        for ((first, last), axis) in table.hull(grid).into_iter().zip(&grid.axes) {
            let period = axis.periodic.then_some(axis.count.into());
            sides.push(Side { first: first.into(), last: last.into(), stride: size, period });
            size = size.checked_mul((last - first) as usize + 1)?;
        }
        let mut dense = Vec::new();
        dense.try_reserve_exact(size).ok()?;
        dense.resize(size, u32::MAX);
        let (mut ranks, row) = (Cursor::new(ranks), u64::from(grid.axes[0].count));
        let (mut row_end, mut shift) = (0, 0);
        for run in table.runs() {
            let mut cell = run.first.0;
            while cell < run.end() {
                if cell >= row_end {
                    let places = grid.positions(Cell(cell)).zip(&sides);
                    let place: usize =
                        places.map(|(at, side)| (i64::from(at) - side.first) as usize * side.stride).sum();
                    (row_end, shift) = ((cell / row + 1) * row, cell - place as u64);
                }
                let mut end = run.end().min(row_end);
                let rank = ranks.get(cell, &mut end).unwrap_or(0);
                dense[(cell - shift) as usize..(end - shift) as usize].fill(rank);
                cell = end;
            }
        }
        Some(Self { sides, ranks: dense })
    }

    /// Whether the table holds every cell of a box, which need not be wrapped, at a rank below `bound`.
    pub fn is_below(&self, low: &[i64], high: &[i64], bound: u32) -> bool {
        self.part_is_below(self.sides.len() - 1, 0, (low, high), bound)
    }

    /// The positions on the axes after `axis` are fixed, and lead to the place `start`.
    fn part_is_below(&self, axis: usize, start: usize, corners: (&[i64], &[i64]), bound: u32) -> bool {
        let (side, from, to) = (&self.sides[axis], corners.0[axis], corners.1[axis]);
        let is_below = |from: i64, to: i64| {
            if !(side.first <= from && from <= to && to <= side.last) {
                return false;
            }
            let (from, to) = ((from - side.first) as usize, (to - side.first) as usize);
            if axis == 0 {
                return self.ranks[start + from..start + to + 1]
                    .iter()
                    .fold(true, |all, &rank| all & (rank < bound));
            }
            (from..to + 1)
                .all(|place| self.part_is_below(axis - 1, start + place * side.stride, corners, bound))
        };
        match side.period {
            Some(period) if from < 0 || to >= period => {
                let first = from.rem_euclid(period);
                let last = first + (to - from).min(period - 1);
                is_below(first, last.min(period - 1)) && (last < period || is_below(0, last - period))
            }
            _ => is_below(from, to),
        }
    }
}
