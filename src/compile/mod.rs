//! The passes from a checked model to a controller.

mod job;
pub mod temporal;

pub use job::{Classical, Counts, Failure, Job, Refusal, Synthesis};

pub fn synthesise(job: Job) -> Result<Synthesis, Failure> {
    if job.model.tracking().is_none() {
        return temporal::synthesise(job);
    }
    let error = crate::diagnostic::Diagnostic::error("unsupported", "no solver serves this specification");
    Err(Failure::new(Refusal::Model, error.label(job.model.spec.span, "this one")))
}
