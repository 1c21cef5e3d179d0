//! The passes from a checked model to a controller.

mod coverage;
mod feedback;
mod grids;
mod job;
mod paper;
mod reference;
mod starts;
mod subject;
mod temporal;
mod tracking;

pub use job::{Failure, Job, Refusal, Synthesis};

use crate::controller::{Classical, Counts};

/// Runs on the current thread pool. The result is the same for any number of threads.
pub fn synthesise(job: Job) -> Result<Synthesis, Failure> {
    match job.model.tracking() {
        Some(tracking) => tracking::synthesise(job, tracking),
        None => temporal::synthesise(job),
    }
}
