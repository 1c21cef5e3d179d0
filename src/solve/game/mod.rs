//! Games between a controller, which picks an input for each measured cell, and the rest of the
//! world, which picks any successor. Each is a fixed point of the controllable predecessor that
//! [`crate::abstraction`] gives.

mod automaton;
mod fixed_point;
mod goals;
mod pairs;
mod plan;
#[cfg(test)]
mod tests;

pub use automaton::{Edge, State, solve_automaton};
pub use fixed_point::FixedPointSolver;
pub use goals::{Goal, Goals, solve_goals};
pub use pairs::{PairGame, Tube};
pub use plan::Actions;
