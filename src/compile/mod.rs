//! The passes from a checked model to a controller.

mod job;

pub use job::{Classical, Counts, Failure, Job, Refusal, Synthesis};
