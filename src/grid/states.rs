//! The grid of states.

use smallvec::SmallVec;

use super::{Axis, GridError, MAX_CELLS};
use crate::numeric::Interval;
use crate::problem::Range;

/// The number of a cell. The first axis runs fastest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell(pub u64);

#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub axes: Vec<Axis>,
}

impl Grid {
    #[cfg(test)]
    pub fn new(states: &[crate::problem::State], pitches: &[f64]) -> Result<Self, GridError> {
        Self::from_ranges(
            states.iter().zip(pitches).map(|(state, &pitch)| (state.range, pitch, state.periodic)),
        )
    }

    /// From each axis's range, its pitch, and whether it is periodic.
    pub fn from_ranges(ranges: impl IntoIterator<Item = (Range, f64, bool)>) -> Result<Self, GridError> {
        Self::from_axes(ranges.into_iter().map(|(range, pitch, periodic)| Axis::new(range, pitch, periodic)))
    }

    /// An axis that is missing has too many cells.
    pub(super) fn from_axes(given: impl Iterator<Item = Option<Axis>>) -> Result<Self, GridError> {
        let mut axes = Vec::new();
        let mut cells = 1_u64;
        for (i, axis) in given.enumerate() {
            let axis = axis.ok_or(GridError::TooManyCells(i))?;
            cells = cells.saturating_mul(axis.count.into());
            if cells > MAX_CELLS {
                return Err(GridError::TooManyCells(i));
            }
            axes.push(axis);
        }
        Ok(Self { axes })
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// The number of cells.
    pub fn size(&self) -> u64 {
        self.axes.iter().map(|axis| u64::from(axis.count)).product()
    }

    /// The cell at a position on each axis.
    #[inline]
    pub fn cell(&self, positions: impl IntoIterator<Item = u32>) -> Cell {
        let (mut cell, mut stride) = (0, 1);
        for (axis, position) in self.axes.iter().zip(positions) {
            cell += stride * u64::from(position);
            stride *= u64::from(axis.count);
        }
        Cell(cell)
    }

    /// The position of a cell on each axis.
    #[inline]
    pub fn positions(&self, cell: Cell) -> impl Iterator<Item = u32> {
        self.axes.iter().scan(cell.0, |rest, axis| {
            let position = *rest % u64::from(axis.count);
            *rest /= u64::from(axis.count);
            Some(position as u32)
        })
    }

    #[inline]
    pub fn centre(&self, cell: Cell) -> impl Iterator<Item = f64> {
        self.axes.iter().zip(self.positions(cell)).map(|(axis, position)| axis.centre(position))
    }

    /// The box of a cell; see [`Axis::span`].
    pub fn span(&self, cell: Cell) -> impl Iterator<Item = Interval> {
        self.axes.iter().zip(self.positions(cell)).map(|(axis, position)| axis.span(position, position))
    }

    /// The cell that holds a point.
    #[inline]
    pub fn locate(&self, point: &[f64]) -> Option<Cell> {
        self.assemble(|i, axis| axis.position(point[i]))
    }

    /// The same, but a periodic state past either end of its axis is in no cell.
    #[inline]
    pub fn locate_unwrapped(&self, point: &[f64]) -> Option<Cell> {
        self.assemble(|i, axis| Axis { periodic: false, ..*axis }.position(point[i]))
    }

    /// The cell of `onto` with the same centre. `axes` gives the axis of this grid, with the same
    /// pitch, for each axis of `onto`.
    #[inline]
    pub fn project(&self, cell: Cell, axes: &[usize], onto: &Self) -> Option<Cell> {
        if self == onto {
            return Some(cell);
        }
        let positions: SmallVec<[u32; 8]> = self.positions(cell).collect();
        onto.assemble(|k, axis| {
            let position = self.axes[axes[k]].first + i64::from(positions[axes[k]]) - axis.first;
            u32::try_from(position).ok().filter(|&position| position < axis.count)
        })
    }

    #[inline]
    fn assemble(&self, position: impl Fn(usize, &Axis) -> Option<u32>) -> Option<Cell> {
        let mut axes = self.axes.iter().enumerate().rev();
        axes.try_fold(0, |cell, (i, axis)| Some(cell * u64::from(axis.count) + u64::from(position(i, axis)?)))
            .map(Cell)
    }
}
