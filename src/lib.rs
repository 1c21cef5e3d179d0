//! A compiler from plant models and specifications to controllers that are correct by construction.
//!
//! Most people need only the `ctlc` command. The library lets a `build.rs` turn a model into Rust:
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let out_dir = folder.path();
//! let controller = ctlc::Builder::new("examples/nonlinear.ctl").real(ctlc::Real::Float).build()?;
//! controller.write_rust(out_dir.join("nonlinear.rs"))?;
//! assert_eq!(controller.guarantee(), ctlc::Guarantee::Proved);
//!
//! // It can also run the controller, with the same results as the generated code.
//! let mut runner = controller.runner();
//! let (x, mut u) = ([-0.2, -0.2, -0.2], [0.0]);
//! assert_eq!(runner.start(&x), ctlc::Status::Ok);
//! assert_eq!(runner.step(&x, &mut u), ctlc::Status::Ok);
//! assert_eq!(runner.step(&[f64::NAN; 3], &mut u), ctlc::Status::Outside);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The crate then takes the module in with `include!(concat!(env!("OUT_DIR"), "/nonlinear.rs"))`.
//!
//! The default features, `cli` and `lsp`, serve only the command. A `build.rs` should turn them off
//! with `default-features = false`.

#![warn(missing_docs)]
// Parts of the core serve only the front ends. The default build shows what nothing uses.
#![cfg_attr(not(feature = "lsp"), allow(unused))]

mod abstraction;
#[cfg(feature = "cli")]
mod analysis;
mod api;
mod check;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod command;
mod diagnostic;
mod driver;
mod emit;
mod expr;
mod flow;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod grid;
mod logic;
#[cfg(feature = "lsp")]
mod lsp;
mod machine;
mod model;
mod numeric;
mod problem;
mod progress;
#[cfg(feature = "python")]
mod python;
mod report;
mod search;
mod solve;
mod syntax;
mod team;
#[cfg(test)]
mod testing;
mod wording;

pub use api::{Builder, Controller, Diagnostic, Error};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::command_line;
pub use machine::{Guarantee, Method, Runner, Status};
pub use numeric::Real;
