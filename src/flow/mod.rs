//! One sampling period of a system: kernels that advance batches of points, and enclosures of
//! what happens to whole boxes.

mod defect;
mod enclose;
mod enclosure;
mod exponential;
mod integrator;
mod jit;
mod leg;
mod matrix;
mod periodic;
mod system;

pub use enclosure::{Affine, Enclosure, Scheme, Sensitivity};
pub use integrator::{Ends, Integrator, MOST_STIFFNESS};
pub use jit::Kernel;
pub use matrix::{Ball, Matrix, ROUND_UP};
pub use system::System;

#[cfg(test)]
mod tests;
