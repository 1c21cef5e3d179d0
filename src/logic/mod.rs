//! From formulas to a deterministic parity automaton over the letters of a grid.
//!
//! The checker trusts this module, and builds its own automaton with it. The steps are:
//!
//! 1. `terms`: what is left of a formula after a letter.
//! 2. `monitors`: for each clause, an automaton whose marks tell what it does in the long run.
//! 3. `marked`: products of those, under a Boolean condition on the marks.
//! 4. `zielonka`: priorities for such a condition.

mod alphabet;
mod automaton;
mod components;
mod courses;
mod marked;
mod monitors;
mod numbering;
mod terms;
#[cfg(test)]
pub mod tests;
mod zielonka;

pub use alphabet::Alphabet;
pub use automaton::{Automaton, Next};
pub use components::components;
pub use courses::Courses;

/// A bit for each atom that is known to hold.
pub type Letter = u64;

pub const MOST_STATES: usize = 20_000;
/// States times letters.
pub const MOST_TRANSITIONS: usize = 4_000_000;
/// The steps of rewriting formulas, which take about a second.
pub const MOST_WORK: u64 = 20_000_000;
/// The conditions on the long run. Each is a bit of a word.
pub const MOST_MARKS: u32 = 64;

/// The limit that an automaton would pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TooLarge {
    States,
    Transitions,
    Work,
    Marks,
    Atoms,
}

type Bounded<T> = Result<T, TooLarge>;
