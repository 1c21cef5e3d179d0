//! The result of synthesis: its tables, its file, and the ways to run and recheck it.

mod law;

pub use law::*;
