//! The affine method, end to end.

mod commands;
mod compiled;
mod failures;
mod random;
mod textbook;
