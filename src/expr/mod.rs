//! One expression graph, and the ways to evaluate it: at a point, over a box, and as a series.

mod branch;
mod derive;
mod graph;
mod number;
mod op;
mod series;
mod shift;
mod tape;

pub use graph::{Graph, Id, Node};
pub use number::Number;
pub use op::{Binary, Unary};
pub use series::{Jet, ORDER, Series};
#[cfg(test)]
pub use series::{KERNEL_ERROR, KERNEL_UNDERFLOW};
pub use shift::Shift;
pub use tape::{Tape, enclose_step, is_decided};

#[cfg(test)]
pub(crate) mod tests;
