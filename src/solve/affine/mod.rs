//! The affine method: designs a linear law about an equilibrium, and a certificate for it.
//!
//! A [`Frame`] finds the equilibrium, and a `Setting` linearises about it. `Tuning` turns the
//! weights of the `design` against a quick `estimate` of the peaks. `law` and `certificate` then
//! write the best one out for the checker. `docs/affine.md` describes the method.

mod algebra;
mod certificate;
mod closed_loop;
mod cost;
mod descent;
mod design;
mod estimate;
mod feed_forward;
mod fit;
mod frame;
mod gauge;
mod law;
mod margins;
mod response;
mod sampled;
mod setting;
#[cfg(test)]
mod tests;
mod tuning;

use cost::{JITTER, Yielding};
use design::Structure;
use fit::Samples;
use frame::Frame;
use tuning::{Candidate, Tuning};

use crate::check::affine::{MOST_STATES, Stacked, Unsupported, meets_seam};
use crate::expr::Number;
use crate::machine::affine::{Affine, Certificate, Excursion, Limit};
use crate::numeric::Real;
use crate::problem::{Observation, Problem};

#[derive(Clone, Debug)]
pub struct Solution {
    pub law: Affine,
    pub certificate: Certificate,
}

/// Why no law was found. Each state is a place among the plant's.
#[derive(Clone, Debug, PartialEq)]
pub enum Loss {
    Unsupported(Unsupported),
    /// The loop would have this many states.
    TooLarge(usize),
    /// An equation is undefined where the plant should rest, or its linear flow overflows.
    Overflow,
    /// The linearised curves do not come to rest.
    RestlessCurve,
    /// No equilibrium was found on the curves: this state moves on.
    NoRest(usize),
    /// In the linearised plant this state is not stable, and no input moves it.
    Unsteered(usize),
    /// It is not stable, and no measurement shows it.
    Unrevealed(usize),
    /// This periodic state may reach the end of its range.
    Seam(usize),
    /// The values in `init` or at rest already pass this limit, or touch it.
    NoRoom(Excursion),
    /// How far the best law that was found goes, at every limit. It passes at least one.
    Limits(Vec<Excursion>),
    /// The linearisation strays too far for the bounds to close, though each estimate fits.
    Bent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Full,
    /// Only some of the kinds of law. Where it finds one, so does the full effort.
    Quick,
}

pub fn solve(problem: &Problem, tau: Number, real: Real, effort: Effort) -> Result<Solution, Loss> {
    let system = stacked(problem, tau)?;
    let (frame, samples) = (Frame::new(&system), Samples::new(&system));
    let mut best: Option<(f64, Loss)> = None;
    for integrators in [true, false] {
        let mut found: Option<(f64, Solution)> = None;
        for structure in structures(&system, integrators) {
            if effort == Effort::Quick && !integrators {
                break;
            }
            let mut tuning = Tuning::new(&frame, &samples, structure, None)?;
            require_room(&tuning)?;
            if !integrators && tuning.setting.feed_forward.integrated.is_empty() {
                break;
            }
            match proved(&mut tuning, real) {
                Ok((candidate, solution)) => {
                    if candidate.estimate.manners.jitter.iter().all(|&jitter| jitter < JITTER.0)
                        && found.is_none()
                    {
                        return Ok(solution);
                    }
                    found = found
                        .filter(|(cost, _)| *cost <= candidate.cost)
                        .or(Some((candidate.cost, solution)));
                }
                Err((share, loss)) => {
                    best = best.filter(|(least, _)| *least <= share).or(Some((share, loss)))
                }
            }
        }
        if let Some((_, solution)) = found {
            return Ok(solution);
        }
    }
    Err(best.map_or(Loss::Overflow, |(_, loss)| loss))
}

/// About how far runs go under the law that keeps to all other limits and passes the yielding ones
/// least. It is only an estimate.
pub fn least_excess(problem: &Problem, tau: Number, yielding: Yielding) -> Option<Vec<Excursion>> {
    let system = stacked(problem, tau).ok()?;
    let (frame, samples) = (Frame::new(&system), Samples::new(&system));
    let structure = structures(&system, true).last()?;
    let mut tuning = Tuning::new(&frame, &samples, structure, Some(yielding)).ok()?;
    let candidate = tuned(&mut tuning).filter(|candidate| candidate.share < 1.0)?;
    Some(estimated(&tuning, &candidate))
}

/// For each tracked state, the inverse of its curve's time constant near its equilibrium.
pub fn curve_rates(problem: &Problem) -> Vec<f64> {
    let Ok(system) = stacked(problem, Number::exact(1.0)) else { return Vec::new() };
    let frame = Frame::new(&system);
    system.curves.iter().map(|&curve| frame.rate(curve)).collect()
}

fn stacked(problem: &Problem, tau: Number) -> Result<Stacked, Loss> {
    let in_transit = problem.inputs.iter().map(|input| input.delay.max(1) as usize).sum::<usize>();
    let states = 2 * in_transit + 7 * problem.states.len();
    if states > MOST_STATES {
        return Err(Loss::TooLarge(states));
    }
    Stacked::new(problem, tau).map_err(Loss::Unsupported)
}

/// The simpler first. With every state measured, an observer can only filter noise.
fn structures(system: &Stacked, integrators: bool) -> impl Iterator<Item = Structure> + use<> {
    let states = &system.problem.states;
    let is_hidden = states.iter().any(|state| state.observation == Observation::Hidden);
    let is_noisy = states.iter().any(|state| state.noise > 0.0);
    let observers = [(!is_hidden).then_some(false), (is_hidden || is_noisy).then_some(true)];
    observers.into_iter().flatten().map(move |observer| Structure { observer, integrators })
}

/// The conditions that cost nothing to test.
fn require_room(tuning: &Tuning) -> Result<(), Loss> {
    let frame = tuning.setting.frame;
    let system = frame.system;
    if let (state, 0.05..) = frame.restlessness(&frame.point) {
        return Err(Loss::NoRest(system.plant_state(state)));
    }
    for gauge in &tuning.setting.gauges {
        let Some(limit) = gauge.limit else { continue };
        let excursion = Excursion { limit, reached: gauge.unavoidable, least: gauge.least, most: gauge.most };
        // A clause may read several things, and an equilibrium could have been chosen otherwise.
        let slack = if matches!(limit, Limit::State(_)) { -1e-9 } else { 0.1 } * gauge.size;
        if gauge.unavoidable.lo <= gauge.least - slack || gauge.most + slack <= gauge.unavoidable.hi {
            let is_periodic = matches!(limit, Limit::State(state) if system.is_periodic(state));
            return Err(match limit {
                Limit::State(state) if is_periodic => Loss::Seam(state),
                _ => Loss::NoRoom(excursion),
            });
        }
    }
    Ok(())
}

fn tuned(tuning: &mut Tuning) -> Option<Candidate> {
    tuning.scan();
    tuning.refit();
    tuning.descend(12);
    tuning.refit();
    tuning.descend(25);
    // What is far from its limits does not come within them by a last resort.
    if (0.9..4.0).contains(&tuning.candidate()?.share) {
        tuning.refit();
        tuning.polish(40);
    }
    tuning.candidate()
}

/// On failure, also gives the largest share of a limit's room that the best law takes.
fn proved(tuning: &mut Tuning, real: Real) -> Result<(Candidate, Solution), (f64, Loss)> {
    let mut candidate = tuned(tuning).ok_or((f64::INFINITY, Loss::Overflow))?;
    for _ in 0..3 {
        if candidate.share >= 1.0 {
            break;
        }
        let mut law = law::law(&tuning.setting, &candidate.design, real);
        let derived = match certificate::certificate(&tuning.setting, &candidate, &mut law) {
            Ok(mut certificate) => {
                if let Some(state) = meets_seam(tuning.setting.frame.system, &certificate.regions[0]) {
                    return Err((1.0, Loss::Seam(state)));
                }
                certificate.margins = margins::margins(&tuning.setting, &candidate.closed);
                return Ok((candidate, Solution { law, certificate }));
            }
            Err(derived) => derived,
        };
        tuning.learn(&candidate, &derived);
        tuning.descend(15);
        candidate = tuning.candidate().ok_or((f64::INFINITY, Loss::Overflow))?;
    }
    Err((
        candidate.share,
        if candidate.share < 1.0 { Loss::Bent } else { Loss::Limits(estimated(tuning, &candidate)) },
    ))
}

fn estimated(tuning: &Tuning, candidate: &Candidate) -> Vec<Excursion> {
    let gauges = tuning.setting.gauges.iter().zip(&candidate.estimate.reached);
    gauges
        .filter_map(|(gauge, &reached)| {
            Some(Excursion { limit: gauge.limit?, reached, least: gauge.least, most: gauge.most })
        })
        .collect()
}
