//! The passes from a checked model to a controller.

mod coverage;
mod grids;
mod job;
mod paper;
// games: `Reference::{new, gain, grid, follow}` is what the brief called `spec_response` and
// `follow_spec`. `starts::Starts::cells` gives the initial cells, and `grids::plant_grids` replaces
// your `build_grids`. Delete this note and the placeholder `feedback` below when you land yours.
mod reference;
mod starts;
mod subject;
pub mod temporal;
mod tracking;

pub use job::{Classical, Counts, Failure, Job, Refusal, Synthesis};

/// Runs on the current thread pool. The result is the same for any number of threads.
pub fn synthesise(job: Job) -> Result<Synthesis, Failure> {
    match job.model.tracking() {
        Some(tracking) => tracking::synthesise(job, tracking),
        None => temporal::synthesise(job),
    }
}

mod feedback {
    use super::{Failure, Job, Refusal, Synthesis};

    pub fn synthesise(job: Job, _: crate::expr::Number) -> Result<Synthesis, Failure> {
        let error = crate::diagnostic::Diagnostic::error("unsupported", "feedback is not available");
        Err(Failure::new(Refusal::Model, error.label(job.model.spec.span, "for this")))
    }
}
