//! The certificate that runs stay within θ of the cells that a controller expects.

use crate::numeric::Matrix;

/// A set that holds the error between a true state and the centre of its cell, for ever. A
/// tracker has one for its plant and one for its curve, and tracking by feedback has one for its
/// curve. `docs/guarantee.md` has the theorem.
#[derive(Clone, Debug, PartialEq)]
pub struct ErrorSet {
    /// `Φ₀`, a square matrix whose powers shape the set. Zero gives a box.
    pub nominal: Matrix,
    /// `r`, which bounds what one period adds to the error of each state.
    pub size: Vec<f64>,
    /// The Runge-Kutta steps in a period that the checker tries first.
    pub steps: u32,
}
