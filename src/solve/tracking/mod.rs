//! The paper's two methods, extended to pairs of cells that may differ by the slack.
//!
//! Both give the same controller: each pair takes its most preferred move that does not block,
//! and only what the starts reach is kept.

mod classical;
mod integrated;
mod lines;
mod moves;
mod pairing;
mod pruner;
mod sensitivities;

pub use classical::classical;
pub use integrated::{Effort, integrated};
pub use pairing::{Blocked, Cause, Guard, Pairing, Solution, TooLarge};

#[cfg(test)]
mod tests;
