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

use crate::diagnostic::Diagnostic;
use crate::machine::{Classical, Counts, Method};
pub use job::{Failure, Job, Refusal, Synthesis};

/// Runs on the current thread pool. The result is the same for any number of threads.
pub fn synthesise(job: Job) -> Result<Synthesis, Failure> {
    let mut synthesis = match job.model.tracking() {
        Some(tracking) => tracking::synthesise(job, tracking)?,
        None => temporal::synthesise(job)?,
    };
    if synthesis.controller.method == Method::Feedback {
        synthesis.warnings.extend(unused_by_feedback(job));
    }
    Ok(synthesis)
}

/// A warning for what the user asked of the paper's method.
fn unused_by_feedback(job: Job) -> Option<Diagnostic> {
    let (what, span, help) = match (&job.model.params.theta_p, job.method) {
        (_, Some(Method::Integrated | Method::Classical)) => (
            "`--method`",
            job.model.spec.span,
            "a temporal specification is always solved as a game; leave the option out",
        ),
        (Some(theta), _) if job.model.tracking().is_some() => (
            "`theta_p`",
            theta.span,
            "it belongs to the paper's method; remove it, or pass `--method integrated`",
        ),
        _ => return None,
    };
    Some(
        Diagnostic::warning("no-effect", format!("{what} has no effect: the method is feedback"))
            .label(span, "here")
            .help(help),
    )
}
