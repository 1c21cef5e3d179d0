//! Names, shapes and constants: from a syntax tree to a checked problem of scalar expressions.

mod problem;

pub use problem::*;
