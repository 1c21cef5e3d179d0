//! A controller as data, its runner and its file.

pub mod affine;
pub mod file;
mod law;
mod quantiser;
#[cfg(test)]
pub mod random;
mod run;
mod saved;

pub use law::*;
pub use quantiser::Quantiser;
pub use run::{Ranks, Runner, Status};
pub use saved::{Classical, Counts, Saved};
