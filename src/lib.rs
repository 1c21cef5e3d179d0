//! A compiler from plant models and specifications to controllers that are correct by construction.

mod cli;
mod compile;
mod controller;
mod diagnostic;
mod expr;
mod flow;
mod grid;
mod model;
mod progress;
mod syntax;
mod synth;
mod wording;
