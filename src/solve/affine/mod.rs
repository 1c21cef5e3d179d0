//! The affine method: designs a linear law about an equilibrium, and a certificate for it.
//!
//! A [`Frame`] finds the equilibrium, and a `Setting` linearises about it. `Tuning` turns the
//! weights of the `design` against a quick `estimate` of the peaks. `law` and `certificate` then
//! write the best one out for the checker. `docs/affine.md` describes the method.

mod algebra;
mod attempt;
mod band;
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
mod schedule;
mod setting;
mod table;
#[cfg(test)]
mod tests;
mod transient;
mod tuning;

use attempt::{Found, HOPELESS, Miss};
use cost::{JITTER, Yielding};
use design::Structure;
use fit::Samples;
use frame::Frame;
use gauge::unavoidable;
use tuning::Tuning;

use crate::check::affine::{MOST_STATES, Stacked, Unsupported};
use crate::expr::Number;
use crate::machine::affine::{Affine, Certificate, Excursion, Limit};
use crate::numeric::{Interval, Real};
use crate::problem::{Observation, Problem};

#[derive(Clone, Debug)]
pub struct Solution {
    pub law: Affine,
    pub certificate: Certificate,
    /// Whether the plant could have had integral action, and no law with it was proved.
    pub forgoes_integrators: bool,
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
    /// The values at rest already pass this limit or touch it, or those in `init` pass it.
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

/// Tries the simplest law first: one piece and no lead-in. It gives up integral action last.
pub fn solve(problem: &Problem, tau: Number, real: Real, effort: Effort) -> Result<Solution, Loss> {
    let system = stacked(problem, tau)?;
    let (frame, samples) = (&Frame::new(&system), &Samples::new(&system));
    let plain =
        Structure { observer: has_hidden(&system), integrators: true, lead_in: false, plans: Vec::new() };
    let mut first = Tuning::new(frame, samples, &plain, None)?;
    let needs_lead_in = !has_room(&first)?;

    let mut misses: Vec<(Structure, Miss)> = Vec::new();
    let mut attempted = |structure: Structure| match attempt(frame, samples, &structure, real) {
        Ok(found) => Some(found),
        Err(miss) => {
            misses.push((structure, miss));
            None
        }
    };
    let lead_ins =
        [(!needs_lead_in).then_some(false), (needs_lead_in || effort == Effort::Full).then_some(true)];
    let mut with_plans = |plans: Vec<schedule::Plan>| {
        lead_ins
            .into_iter()
            .flatten()
            .find_map(|lead_in| attempted(Structure { lead_in, plans: plans.clone(), ..plain.clone() }))
    };
    let mut found = with_plans(Vec::new());
    if effort == Effort::Full && found.as_ref().is_none_or(|found| found.jitter > JITTER.1) {
        first.scan();
        first.refit();
        let plans = first.candidate().map(|candidate| schedule::plans(&first.setting, &candidate));
        let plans = plans.unwrap_or_default();
        let steering = |plan: &schedule::Plan| plan.through_state(frame).unwrap_or_else(|| plan.clone());
        let mut variants = vec![plans.clone(), plans.iter().map(steering).collect()];
        variants.dedup();
        let scheduled = variants.into_iter().filter(|plans| !plans.is_empty()).find_map(with_plans);
        found = match found {
            Some(plain) => Some(plain.gentler(scheduled)),
            None => scheduled,
        };
    }
    if let Some(found) = found {
        return Ok(found.solution);
    }

    misses.sort_by(|a, b| a.1.share.total_cmp(&b.1.share));
    let has_integrators = effort == Effort::Full && !first.setting.feed_forward.integrated.is_empty();
    let hopeful = misses.iter().filter(|(_, miss)| has_integrators && miss.share < HOPELESS).take(2);
    for structure in hopeful
        .map(|(structure, _)| Structure { integrators: false, ..structure.clone() })
        .collect::<Vec<Structure>>()
    {
        match attempt(frame, samples, &structure, real) {
            Ok(found) => return Ok(found.solution),
            Err(miss) => misses.push((structure, miss)),
        }
    }
    let nearest = misses.into_iter().map(|(_, miss)| miss).min_by(|a, b| a.share.total_cmp(&b.share));
    Err(nearest.map_or(Loss::Overflow, |miss| miss.loss))
}

/// With every state measured an observer can only filter noise, and is added if that may help.
fn attempt(frame: &Frame, samples: &Samples, structure: &Structure, real: Real) -> Result<Found, Miss> {
    let is_bent = frame.system.functions.iter().any(|function| !function.bent().is_empty());
    let proved = |structure: &Structure| {
        let tuning =
            || Tuning::new(frame, samples, structure, None).map_err(|loss| Miss::new(f64::INFINITY, loss));
        attempt::proved(&mut tuning()?, real).or_else(|direct| {
            if !is_bent || structure.lead_in {
                return Err(direct);
            }
            let mut tuning = tuning()?;
            tuning.approach();
            attempt::proved(&mut tuning, real).map_err(|gradual| direct.nearer(gradual))
        })
    };
    let first = proved(structure);
    let may_help = match &first {
        Ok(found) => found.jitter > JITTER.0,
        Err(miss) => miss.share < 2.0 && (!structure.lead_in || miss.is_straddling),
    };
    if structure.observer || !may_help || frame.system.problem.states.iter().all(|state| state.noise == 0.0) {
        return first;
    }
    match (first, proved(&Structure { observer: true, ..structure.clone() })) {
        (Ok(direct), filtered) => Ok(direct.gentler(filtered.ok())),
        (Err(_), Ok(filtered)) => Ok(filtered),
        (Err(direct), Err(filtered)) => Err(direct.nearer(filtered)),
    }
}

/// About how far runs go under the law that keeps to all other limits and passes the yielding ones
/// least. It is only an estimate.
pub fn least_excess(problem: &Problem, tau: Number, yielding: Yielding) -> Option<Vec<Excursion>> {
    let system = stacked(problem, tau).ok()?;
    let (frame, samples) = (Frame::new(&system), Samples::new(&system));
    let structure =
        Structure { observer: has_hidden(&system), integrators: true, lead_in: false, plans: Vec::new() };
    let mut tuning = Tuning::new(&frame, &samples, &structure, Some(yielding)).ok()?;
    let candidate = attempt::tuned(&mut tuning).filter(|candidate| candidate.share < 1.0)?;
    Some(tuning.excursions(&candidate))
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

fn has_hidden(system: &Stacked) -> bool {
    system.problem.states.iter().any(|state| state.observation == Observation::Hidden)
}

/// Whether `init` keeps clear of every limit. It is an error if no lead-in could mend the lack of room.
fn has_room(tuning: &Tuning) -> Result<bool, Loss> {
    let (frame, system) = (tuning.setting.frame, tuning.setting.frame.system);
    let (state, motion) = frame.restlessness(&frame.point);
    let mut tracked = system.tracked().into_iter().zip(&system.curves).zip(&system.problem.params.epsilon);
    if motion > 0.05
        || tracked.any(|((i, &curve), epsilon)| (frame.point[i] - frame.point[curve]).abs() > 2.0 * epsilon)
    {
        return Err(Loss::NoRest(state));
    }
    let (at_rest, mut has_room) = (unavoidable(frame, true), true);
    for gauge in &tuning.setting.gauges {
        let Some(limit) = gauge.limit else { continue };
        // A clause may read several things, and an equilibrium could have been chosen otherwise.
        let slack = if matches!(limit, Limit::State(_)) { -1e-9 } else { 0.1 } * gauge.size;
        let is_cramped =
            |values: Interval| gauge.ends().0 - slack >= values.lo || values.hi >= gauge.ends().1 + slack;
        match limit {
            _ if !is_cramped(gauge.unavoidable) => {}
            Limit::State(state) if system.is_periodic(state) => return Err(Loss::Seam(state)),
            Limit::State(state) if !is_cramped(at_rest[state]) => has_room = false,
            _ => return Err(Loss::NoRoom(gauge.excursion(limit, gauge.unavoidable))),
        }
    }
    Ok(has_room)
}
