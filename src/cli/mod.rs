//! The command line.

pub mod check;
mod render;
mod source;
