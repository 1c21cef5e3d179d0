//! The result of synthesis: its tables, its file, and the ways to run and recheck it.

pub mod explain;
pub mod file;
mod gauge;
mod law;
mod pairing;
mod probe;
#[cfg(test)]
pub mod random;
mod reference;
mod run;
mod saved;
pub mod scenarios;
pub mod simulate;
pub mod verify;

pub use gauge::Gauge;
pub use law::*;
pub use run::{Ranks, Runner, Status};
pub use saved::{Classical, Counts, Saved};
