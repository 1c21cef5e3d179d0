//! The solvers: they see grids and flows, and nothing of text or files.

pub mod affine;
pub mod game;
pub mod tracking;
