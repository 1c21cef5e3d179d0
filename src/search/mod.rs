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
use crate::model::Model;
use crate::problem::Feature;
pub use job::{Failure, Job, Refusal, Synthesis};

/// Runs on the current thread pool. The result is the same for any number of threads.
pub fn synthesise(job: Job) -> Result<Synthesis, Failure> {
    if let Some(error) = untaken_feature(job) {
        return Err(Failure::new(Refusal::Model, error));
    }
    let mut synthesis = match job.model.tracking() {
        Some(tracking) => tracking::synthesise(job, tracking)?,
        None => temporal::synthesise(job)?,
    };
    if synthesis.controller.method == Method::Feedback {
        synthesis.warnings.extend(unused_by_feedback(job));
    }
    Ok(synthesis)
}

/// The error for the first feature that no grid method takes.
fn untaken_feature(job: Job) -> Option<Diagnostic> {
    let Model { plant, spec, .. } = job.model;
    let (what, span) = job.model.problem().features().into_iter().find_map(|feature| {
        Some(match feature {
            Feature::FiniteInput(_) => return None,
            Feature::HiddenState(i) => ("a hidden state", plant.states[i].span),
            Feature::WholeState(i) => ("an `integer` or finite state", plant.states[i].span),
            Feature::Sensor(k) => ("a sensor", plant.sensors[k].span),
            Feature::Delay(j) => ("an input with a delay", plant.inputs[j].span),
            Feature::Slew(j) => ("an input with a slew", plant.inputs[j].span),
            Feature::Signal(j) => ("a signal", plant.signals[j].span),
            Feature::SecondOrderCurve(k) => {
                ("a curve of the second order", job.model.tracking()?.states[k].equation.span)
            }
            Feature::ClauseOverInputs(k) => ("a clause over inputs", spec.always[k].span),
        })
    })?;
    let error = Diagnostic::error("unsupported-mix", format!("the grid methods cannot take {what}"));
    Some(error.label(span, "here").help("write the model without it"))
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
