//! Intervals, decimals and matrices: the arithmetic that every proof rests on.

mod decimal;
mod exponential;
mod interval;
mod matrix;
mod real;

pub use decimal::{is_tie, rounded, rounded_down, rounded_up};
pub use exponential::Exponential;
pub use interval::{Interval, TINY};
pub use matrix::{IntervalMatrix, Matrix, ROUND_UP, rounding};
pub use real::Real;
