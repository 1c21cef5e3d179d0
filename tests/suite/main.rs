//! The integration tests, in one binary so that it is linked once.

#[path = "../common/mod.rs"]
mod common;

mod architecture;
mod causes;
mod commands;
mod fixtures;
mod formatting;
mod games;
mod generated;
mod guarantees;
mod inspecting;
mod library;
mod manual;
mod mistakes;
mod paper;
mod random_loops;
mod saved;
mod saving;
mod server;
mod set_points;
mod smooth;
