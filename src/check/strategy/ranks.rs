//! Reading maps from cells: one cell after another, and a whole box at once.

use std::ops::Range;

use super::successors::{Corners, Position};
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

/// The rank of each cell of the smallest box that holds a table, in as few bits as they need. A cell
/// that the table lacks is below no bound.
pub struct RankTable {
    sides: Vec<Side>,
    ranks: Ranks,
}

struct Side {
    first: i64,
    last: i64,
    stride: usize,
    period: Option<i64>,
}

/// The largest number of a type stands for a cell that the table lacks.
enum Ranks {
    /// Every rank is zero, and a bit is set for each cell of the table.
    Zero(Vec<u64>),
    Short(Vec<u8>),
    Medium(Vec<u16>),
    Long(Vec<u32>),
}

/// `None` if there is no memory for it.
fn filled<T: Clone>(size: usize, value: T) -> Option<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(size).ok()?;
    values.resize(size, value);
    Some(values)
}

/// The words that hold some bits, each with the bits that it holds. There is one bit at least.
#[inline]
fn words(Range { start, end }: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    let (first, last) = (start / 64, (end - 1) / 64);
    (first..last + 1).map(move |word| {
        let from = if word == first { start % 64 } else { 0 };
        let to = if word == last { (end - 1) % 64 } else { 63 };
        (word, u64::MAX << from & u64::MAX >> (63 - to))
    })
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
        let mut dense = match ranks.iter().map(|run| run.value).max().unwrap_or(0) {
            0 => Ranks::Zero(filled(size.div_ceil(64), 0)?),
            highest if highest < u8::MAX.into() => Ranks::Short(filled(size, u8::MAX)?),
            highest if highest < u16::MAX.into() => Ranks::Medium(filled(size, u16::MAX)?),
            _ => Ranks::Long(filled(size, u32::MAX)?),
        };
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
                let places = (cell - shift) as usize..(end - shift) as usize;
                match &mut dense {
                    Ranks::Zero(bits) => words(places).for_each(|(word, own)| bits[word] |= own),
                    Ranks::Short(ranks) => ranks[places].fill(rank as u8),
                    Ranks::Medium(ranks) => ranks[places].fill(rank as u16),
                    Ranks::Long(ranks) => ranks[places].fill(rank),
                }
                cell = end;
            }
        }
        Some(Self { sides, ranks: dense })
    }

    /// Whether the table holds every cell of a box, which need not be wrapped, at a rank below `bound`.
    #[inline]
    pub fn is_below(&self, low: &[i64], high: &[i64], bound: u32) -> bool {
        let (mut start, mut is_within) = (0, true);
        for ((side, &from), &to) in self.sides.iter().zip(low).zip(high) {
            is_within &= side.first <= from && from <= to && to <= side.last;
            start = usize::wrapping_add(start, ((from - side.first) as usize).wrapping_mul(side.stride));
        }
        if !is_within {
            return self.wraps_below(low, high, bound);
        }
        let (axis, corners) = (self.sides.len() - 1, (low, high));
        match &self.ranks {
            Ranks::Zero(bits) => {
                bound > 0
                    && self.rows(axis, start, corners, &|row| {
                        words(row).all(|(word, own)| bits[word] & own == own)
                    })
            }
            Ranks::Short(ranks) => {
                self.rows(axis, start, corners, &below(ranks, bound.try_into().unwrap_or(u8::MAX)))
            }
            Ranks::Medium(ranks) => {
                self.rows(axis, start, corners, &below(ranks, bound.try_into().unwrap_or(u16::MAX)))
            }
            Ranks::Long(ranks) => self.rows(axis, start, corners, &below(ranks, bound)),
        }
    }

    /// The same for a box that leaves the table's, which it can only do across a seam.
    fn wraps_below(&self, low: &[i64], high: &[i64], bound: u32) -> bool {
        let crossing = |(axis, side): (usize, &Side)| {
            side.period.filter(|&period| low[axis] < 0 || high[axis] >= period).map(|period| (axis, period))
        };
        let Some((axis, period)) = self.sides.iter().enumerate().find_map(crossing) else { return false };
        let is_below = |from: i64, to: i64| {
            let (mut low, mut high) = (Position::from_slice(low), Position::from_slice(high));
            (low[axis], high[axis]) = (from, to);
            self.is_below(&low, &high, bound)
        };
        let first = low[axis].rem_euclid(period);
        let last = first + (high[axis] - low[axis]).min(period - 1);
        is_below(first, last.min(period - 1)) && (last < period || is_below(0, last - period))
    }

    /// Whether a test holds of each row of a box within the table's. The positions on the axes after
    /// `axis` are fixed, and the first corner is then at the place `start`.
    #[inline]
    fn rows(
        &self,
        axis: usize,
        start: usize,
        (low, high): Corners,
        test: &impl Fn(Range<usize>) -> bool,
    ) -> bool {
        let length = (high[0] - low[0]) as usize + 1;
        let mut starts =
            (0..(high[axis] - low[axis]) as usize + 1).map(|place| start + place * self.sides[axis].stride);
        match axis {
            0 => test(start..start + length),
            1 => starts.all(|start| test(start..start + length)),
            _ => starts.all(|start| self.rows(axis - 1, start, (low, high), test)),
        }
    }
}

/// The test that some ranks are all below a bound. A long row is worth vectors, and a short one is not.
#[inline]
fn below<T: Copy + Ord>(ranks: &[T], bound: T) -> impl Fn(Range<usize>) -> bool {
    move |row| match ranks[row] {
        [a] => a < bound,
        [a, b] => a.max(b) < bound,
        [a, b, c] => a.max(b).max(c) < bound,
        ref row => row.iter().fold(true, |all, &rank| all & (rank < bound)),
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::grid::Axis;

    #[test]
    fn a_box_is_below_a_bound_if_each_of_its_cells_is_in_any_width_of_rank() {
        let (mut random, mut below) = (Rng::with_seed(1), 0);
        for highest in [0, 1, 254, 255, 65_534, 65_535, u32::MAX].repeat(12) {
            let axis = |i: usize| Axis {
                pitch: 1.0,
                first: 0,
                count: random.u32(1..if i == 0 { 150 } else { 6 }),
                periodic: random.bool(),
            };
            let grid = Grid { axes: (0..1 + highest as usize % 4).map(axis).collect() };
            let kept = |cell: &u64| *cell >= grid.size() / 8 && random.u32(..60) > 0;
            let (table, mut ranks): (CellMap, _) =
                ((0..grid.size()).filter(kept).map(Cell).collect(), CellMap::default());
            table
                .cells()
                .for_each(|cell| ranks.insert(cell, highest.saturating_sub(random.u32(..40).min(1))));
            let dense = RankTable::new(&grid, &table, ranks.runs()).unwrap();
            for _ in 0..300 {
                let low: Vec<i64> = grid.axes.iter().map(|axis| random.i64(-1..axis.count.into())).collect();
                let longest = if random.u32(..8) == 0 { 80 } else { 4 };
                let high: Vec<i64> = (0..low.len())
                    .map(|i| low[i] + random.i64(0..if i == 0 { longest } else { 2 }))
                    .collect();
                let bound = [0, highest, highest.saturating_add(1), u32::MAX][random.usize(..4)];
                let mut cells = vec![Some(0)];
                for (i, axis) in grid.axes.iter().enumerate().rev() {
                    let count = i64::from(axis.count);
                    let place =
                        |at: i64| (axis.periodic || (0..count).contains(&at)).then(|| at.rem_euclid(count));
                    let next = |cell: Option<i64>| {
                        (low[i]..=high[i]).map(move |at| Some(cell? * count + place(at)?))
                    };
                    cells = cells.into_iter().flat_map(next).collect();
                }
                let is_below = |cell: Option<i64>| {
                    cell.and_then(|cell| ranks.get(Cell(cell as u64))).is_some_and(|rank| rank < bound)
                };
                let expected = cells.into_iter().all(is_below);
                assert_eq!(dense.is_below(&low, &high, bound), expected, "{low:?} to {high:?} in {grid:?}");
                below += u32::from(expected);
            }
        }
        assert!(below > 2000, "{below}");
    }
}
