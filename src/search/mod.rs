//! From a problem to a controller that the checker accepts, or to a typed loss.
//!
//! The search picks a method and its parameters, and refines them. Nothing here bears on soundness,
//! and nothing here is worded: `check` proves, and `report` words. Budgets count work, so the
//! answer depends on neither threads nor clocks. Free memory may refuse a job, and never alters
//! its answer.

mod affine;
mod certificate;
mod coverage;
mod curve;
mod experiments;
mod feedback;
mod grids;
mod integrated;
mod job;
pub mod loss;
mod method;
mod refine;
mod set_point;
mod stability;
mod starts;
mod temporal;
mod tracking;
mod tuning;

pub use certificate::certify;
pub use grids::Pitches;
pub use job::{Job, Reason, Solution};
pub use loss::{Failure, Loss, Refusal, Warning};
pub use method::{gives_grid, takes};

use crate::machine::Method;

/// Runs on the current thread pool.
pub fn synthesise(job: Job) -> Result<Solution, Failure> {
    match job.method {
        Some(Method::Affine) => affine::synthesise(job).map_err(|failure| affine::advised(job, failure)),
        None if !gives_grid(job.problem) => affine::synthesise(job).or_else(|of_affine| {
            on_grids(job).map_err(|of_grids| affine::advised(job, both(of_affine, of_grids)))
        }),
        _ => on_grids(job),
    }
}

fn on_grids(job: Job) -> Result<Solution, Failure> {
    let mut solution = match job.problem.tracking() {
        Some(tracking) => tracking::synthesise(job, tracking)?,
        None => temporal::synthesise(job)?,
    };
    coverage::recount(job.problem, &mut solution);
    if solution.controller.method == Method::Feedback {
        if matches!(job.method, Some(Method::Integrated | Method::Classical)) {
            solution.warnings.push(Warning::MethodUnused);
        } else if job.problem.params.theta_p.is_some() && job.problem.tracking().is_some() {
            solution.warnings.push(Warning::ThetaUnused);
        }
    }
    Ok(solution)
}

/// A method that could not take the problem says less than one that tried it.
fn both(of_affine: Failure, of_grids: Failure) -> Failure {
    let declined = |failure: &Failure| failure.losses.iter().all(Loss::is_unsupported);
    match (declined(&of_affine), declined(&of_grids)) {
        (true, false) => of_grids,
        (false, true) => of_affine,
        (true, true) => of_grids.and(of_affine),
        (false, false) if of_grids.is_out_of_memory() => of_grids,
        // The grids' own word on a curve that does not settle is the more exact.
        (false, false) if matches!(&of_affine.losses[0], Loss::Affine(loss) if loss.cause == loss::AffineCause::RestlessCurve) => {
            of_grids
        }
        (false, false) => of_affine.and(of_grids),
    }
}
