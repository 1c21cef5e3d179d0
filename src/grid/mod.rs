//! Grids of states and inputs, sets of their cells, and tests of a box against a predicate.

mod axis;
mod cells;
mod inputs;
mod interior;
mod invariant;
mod quantisation;
mod region;
mod scan;
mod sharing;
mod states;

pub use axis::Axis;
pub use cells::{CellMap, Run};
pub use inputs::{InputAxis, InputGrid, InputId};
pub use interior::Interior;
pub use invariant::Invariant;
pub use quantisation::{Quantisation, Update, game_grid, initial_position};
pub use region::{Overlap, Region};
pub use sharing::Sharing;
pub use states::{Cell, Grid};

use crate::numeric::is_tie;

/// The most cells that a grid may have, so that a cell's number is exact in an `f64`.
pub const MAX_CELLS: u64 = 1 << 52;
/// The furthest that a cell may lie from zero, in pitches. Generated code counts in 32 bits.
pub const MAX_INDEX: i64 = 1 << 30;
/// The most combinations of input values.
pub const MAX_INPUTS: u64 = 1 << 24;

/// The whole number that `x` ties with, or else `x`.
fn snapped(x: f64) -> f64 {
    if is_tie(x, x.round()) { x.round() } else { x }
}

/// Why a model's pitches give no grid. The number is the variable's place among its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GridError {
    /// This state's axis takes the grid past [`MAX_INDEX`] or [`MAX_CELLS`].
    TooManyCells(usize),
    /// This input takes the combinations past [`MAX_INPUTS`].
    TooManyInputs(usize),
    /// No multiple of this input's pitch lies in its range.
    NoInputValue(usize),
}

#[cfg(test)]
mod tests;
