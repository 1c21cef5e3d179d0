//! Games between a controller, which picks an input for each measured cell, and the rest of the
//! world, which picks any successor.
//!
//! No transition is stored. The grid is cut into blocks on which the flow is nearly affine, and
//! the successors of up to 64 cells at once are worked out from the block's affine bound whenever
//! a fixed point asks for them.

mod arena;
mod automaton;
mod blocks;
mod board;
mod changes;
mod choices;
mod frame;
mod goals;
mod pairs;
mod paths;
mod piece;
mod plan;
mod set;
#[cfg(test)]
mod tests;

pub use arena::Arena;
pub use automaton::{Edge, State, solve_automaton};
pub use blocks::{Effort, Sampled};
pub use board::Board;
pub use frame::{Frame, Position, Side};
pub use goals::{Goal, Goals, solve_goals};
pub use pairs::{PairGame, Tube};
pub use paths::Paths;
pub use plan::Actions;
pub use set::Set;
