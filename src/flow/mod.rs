//! One sampling period of a system: kernels that advance batches of points, and enclosures of
//! what happens to whole boxes.

mod compact;
mod curvature;
mod defect;
mod enclose;
mod enclosure;
mod interpreter;
mod jit;
mod jumps;
mod periodic;
mod sealed;
mod substep;
mod system;

pub use enclosure::{AffineMap, Enclosure, Scheme, Sensitivity};
pub use jit::{BoxKernel, Kernel};
pub use sealed::{Query, Sealed, Sealer};
pub use system::System;

#[cfg(test)]
mod tests;
