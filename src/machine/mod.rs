//! A controller as data, its runner and its file.

pub mod affine;
mod error_set;
pub mod file;
mod law;
#[cfg(test)]
pub mod random;
mod run;
mod saved;
mod slack;
#[cfg(feature = "cli")]
mod steps;
mod table;

pub use error_set::ErrorSet;
pub use law::*;
pub use run::{Runner, Status};
pub use saved::{Classical, Counts, Saved, SavedTable};
pub use slack::slack;
pub use table::*;
