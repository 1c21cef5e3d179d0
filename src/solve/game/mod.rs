//! Games between a controller, which picks an input for each measured cell, and the rest of the
//! world, which picks any successor. Each is a fixed point of the controllable predecessor that
//! [`crate::abstraction`] gives.

mod automaton;
mod fixed_point;
mod goals;
mod pairs;
mod parity;
mod patient;
mod plan;
mod ranks;
mod recover;
#[cfg(test)]
mod tests;

pub use automaton::{Edge, State, solve_automaton};
pub use fixed_point::FixedPointSolver;
pub use goals::{Goal, Goals, solve_goals};
pub use pairs::{PairGame, Tube};
pub use parity::{Arena, solve_formulas};
pub use plan::Actions;
pub use recover::recover_certificate;

use crate::abstraction::CellSet;
use crate::machine::{Strategy, StrategyCertificate};

/// How a temporal game is won. Only the checker can say that it is.
pub struct Solution {
    pub strategy: Strategy,
    pub certificate: StrategyCertificate,
    /// The cells that it starts from.
    pub won: CellSet,
}
