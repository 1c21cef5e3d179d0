//! The affine method: chooses a sampling time if need be, and puts the solver's law to the checker.

mod advice;

pub use advice::advised;

use super::loss::{AffineLoss, Caveat};
use super::tuning::{AFFINE_TIMES, COMFORTABLE_DELAY, COMFORTABLE_GAIN, THIN_DELAY, THIN_GAIN};
use super::{Failure, Job, Loss, Solution, Warning, method};
use crate::check::affine::Unsupported;
use crate::check::{self, Tools};
use crate::expr::Number;
use crate::machine::affine::Margins;
use crate::machine::{Certificate, Controller, Counts, Guarantee, Law, Method, Settings};
use crate::numeric::rounded;
use crate::problem::{Problem, Time};
use crate::solve::affine::{self as solver, Effort};

pub fn synthesise(job: Job) -> Result<Solution, Failure> {
    method::admit(job.problem, Method::Affine)?;
    job.monitor.begin("designing", 0);
    let (tau, solver::Solution { law, certificate, forgoes_integrators }) =
        solved(job, job.problem, Effort::Full).map_err(|(tau, cause)| match cause {
            solver::Loss::Unsupported(Unsupported::Task) => Loss::UnsupportedTask(Method::Affine),
            cause => Loss::Affine(AffineLoss { cause, tau, remedies: Vec::new(), jump: None }),
        })?;

    let settings = Settings {
        epsilon: job.problem.params.epsilon.clone(),
        tau: job.problem.is_timed().then_some(tau.value),
        ..Settings::default()
    };
    let thin = certificate.margins.iter().enumerate().filter(|(_, margins)| is_thin(margins, tau));
    let caveats = thin.map(|(input, &margins)| Caveat::ThinMargin { input, margins, tau: tau.value });
    let warnings =
        caveats.chain(forgoes_integrators.then_some(Caveat::NoIntegrators)).map(Warning::Affine).collect();
    let pieces = law.pieces();
    let (law, certificate) = (Law::Affine(law), Some(Certificate::Affine(certificate)));
    let mut controller =
        Controller { method: Method::Affine, guarantee: Guarantee::Unproved, settings, law, certificate };
    job.monitor.begin("checking", 0);
    controller.guarantee =
        check::check(job.problem, &controller, Tools::new(job.monitor)).map_err(Loss::Refuted)?.into();
    let counts = Counts {
        initial_cells: pieces,
        covered_cells: pieces,
        states: pieces,
        transitions: pieces,
        classical: None,
    };
    Ok(Solution { controller, counts, reason: None, warnings })
}

/// The law at the first sampling time that has a comfortable one, or else at the first that has any.
/// With none, the loss at the last that was tried.
fn solved(
    job: Job,
    problem: &Problem,
    effort: Effort,
) -> Result<(Number, solver::Solution), (Number, solver::Loss)> {
    let mut outcome = Err((Number::exact(1.0), solver::Loss::RestlessCurve));
    for tau in sampling_times(problem) {
        match solver::solve(problem, tau, job.real, effort) {
            Ok(solution) if is_comfortable(&solution, tau) => return Ok((tau, solution)),
            Ok(solution) => outcome = outcome.or(Ok((tau, solution))),
            Err(loss @ (solver::Loss::Limits(_) | solver::Loss::Bent | solver::Loss::Overflow)) => {
                outcome = outcome.or(Err((tau, loss)))
            }
            Err(loss) => return outcome.or(Err((tau, loss))),
        }
    }
    outcome
}

fn is_comfortable(solution: &solver::Solution, tau: Number) -> bool {
    let is_wide = |margins: &Margins| {
        margins.most_gain.is_none_or(|gain| gain >= COMFORTABLE_GAIN)
            && margins.delay.is_none_or(|delay| delay >= COMFORTABLE_DELAY * tau.value)
    };
    solution.law.integrators > 0 && solution.certificate.margins.iter().all(is_wide)
}

fn is_thin(margins: &Margins, tau: Number) -> bool {
    margins.most_gain.is_some_and(|gain| gain < THIN_GAIN)
        || margins.least_gain.is_some_and(|gain| gain > 1.0 / THIN_GAIN)
        || margins.delay.is_some_and(|delay| delay < THIN_DELAY * tau.value)
}

fn sampling_times(problem: &Problem) -> Vec<Number> {
    if problem.params.tau.is_some() || problem.time == Time::Discrete {
        return vec![problem.params.tau.unwrap_or(Number::exact(1.0))];
    }
    let rate = solver::curve_rates(problem).into_iter().fold(0.0, f64::max);
    let times = AFFINE_TIMES.iter().map(|share| share / rate).filter(|tau| tau.is_normal());
    times.map(|tau| Number::decimal(rounded(tau, 1))).collect()
}
