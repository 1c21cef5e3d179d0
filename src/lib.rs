//! A compiler from plant models and specifications to controllers that are correct by construction.

mod compile;
mod controller;
mod diagnostic;
mod expr;
mod flow;
mod grid;
mod model;
mod progress;
mod synth;
mod wording;
