//! What each command does, and what it has to say. The command line and the Python module share
//! this, so it reads no argument and prints nothing.

mod clauses;
pub mod explain;
pub mod load;
pub mod outputs;
pub mod render;
mod report;
pub mod signals;
pub mod simulate;
pub mod summary;
pub mod verify;

pub use report::{Exit, Outcome, Report};
