//! A box of cells, laid out as rows of bits.

use smallvec::SmallVec;

use crate::grid::Grid;

/// A position on each axis.
pub type Position = SmallVec<[i64; 6]>;

/// The cells of one axis that a frame holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    pub first: i64,
    /// At least one. On a periodic axis the cells may run on across the seam.
    pub count: i64,
    /// The number of cells of the axis, if it is periodic.
    pub period: Option<i64>,
}

impl Side {
    /// How far into the frame a position lies. It need not be wrapped.
    #[inline]
    pub fn local(self, position: i64) -> Option<i64> {
        let local = position - self.first;
        if (0..self.count).contains(&local) {
            return Some(local);
        }
        Some(local.rem_euclid(self.period?)).filter(|&local| local < self.count)
    }

    /// The position on the grid of a place in the frame.
    #[inline]
    pub fn global(self, local: i64) -> i64 {
        let position = self.first + local;
        self.period.filter(|&period| position >= period).map_or(position, |period| position - period)
    }
}

/// Rows run along one axis, and each starts a new word.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub sides: Vec<Side>,
    pub along: usize,
    /// The size on each axis: in words along the rows, and in cells across them.
    pub extents: Vec<usize>,
    /// The words from one place to the next on each axis.
    pub strides: Vec<usize>,
    pub words: usize,
}

impl Frame {
    pub fn new(sides: Vec<Side>, along: usize) -> Self {
        let mut extents: Vec<usize> = sides.iter().map(|side| side.count as usize).collect();
        extents[along] = extents[along].div_ceil(64);
        let (mut strides, mut words) = (vec![1; sides.len()], extents[along]);
        for axis in (0..sides.len()).filter(|&axis| axis != along) {
            strides[axis] = words;
            words *= extents[axis];
        }
        Self { sides, along, extents, strides, words }
    }

    /// The sides of a whole grid.
    pub fn sides_of(grid: &Grid) -> Vec<Side> {
        let side = |count: i64, periodic: bool| Side { first: 0, count, period: periodic.then_some(count) };
        grid.axes.iter().map(|axis| side(axis.count.into(), axis.periodic)).collect()
    }

    pub fn cells(&self) -> usize {
        self.sides.iter().map(|side| side.count as usize).product()
    }

    /// How far apart the numbers of neighbouring cells are on each axis, in a whole grid.
    pub fn cell_strides(&self) -> Vec<usize> {
        (0..self.sides.len())
            .map(|axis| self.sides[..axis].iter().map(|side| side.count as usize).product())
            .collect()
    }

    /// The word and the bit of a place in the frame.
    #[inline]
    pub fn slot(&self, local: &[i64]) -> (usize, u32) {
        let mut word = 0;
        for (axis, (&place, stride)) in local.iter().zip(&self.strides).enumerate() {
            word += if axis == self.along { place as usize / 64 } else { place as usize * stride };
        }
        (word, (local[self.along] % 64) as u32)
    }

    /// Writes the place of a word's first bit.
    #[inline]
    pub fn corner(&self, word: usize, local: &mut [i64]) {
        for (axis, place) in local.iter_mut().enumerate() {
            *place = (word / self.strides[axis] % self.extents[axis]) as i64;
        }
        local[self.along] *= 64;
    }

    /// The position on the grid of a word's first bit.
    #[inline]
    pub fn position(&self, word: usize) -> Position {
        let mut position = Position::from_elem(0, self.sides.len());
        let (row, places) = (self.extents[self.along], &mut position[..]);
        let mut rest = word / row;
        for (axis, (place, side)) in places.iter_mut().zip(&self.sides).enumerate() {
            let local = if axis == self.along {
                64 * (word % row)
            } else {
                let local = rest % self.extents[axis];
                rest /= self.extents[axis];
                local
            };
            *place = side.global(local as i64);
        }
        position
    }

    pub fn local(&self, position: &[i64]) -> Option<Position> {
        self.sides.iter().zip(position).map(|(side, &position)| side.local(position)).collect()
    }

    pub fn global(&self, local: &[i64]) -> Position {
        self.sides.iter().zip(local).map(|(side, &local)| side.global(local)).collect()
    }
}

/// Steps `at` to the next place of the box from `low` to `high` on every axis but `fixed`, the
/// first axis fastest. After the last place it returns `false`.
#[inline]
pub fn advance(at: &mut [i64], low: &[i64], high: &[i64], fixed: usize) -> bool {
    for axis in (0..at.len()).filter(|&axis| axis != fixed) {
        if at[axis] < high[axis] {
            at[axis] += 1;
            return true;
        }
        at[axis] = low[axis];
    }
    false
}

/// The word with `length` bits set from bit `from`, cut off at the top.
#[inline]
pub fn bit_range(from: u32, length: i64) -> u64 {
    (if length >= 64 { u64::MAX } else { (1 << length) - 1 }) << from
}

/// The bits of a word from `from` to before `to`, either of which may lie outside it.
#[inline]
pub fn bit_span(from: i64, to: i64) -> u64 {
    bit_range(0, to.max(0)) & !bit_range(0, from.max(0))
}

/// The places of the bits that are set.
#[inline]
pub fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(bit)
    })
}
