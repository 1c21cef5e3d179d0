//! The proof of an affine controller. `docs/affine.md` has the argument in prose.
//!
//! While a run keeps to the certificate's first region, each equation is its linear part plus a
//! bounded remainder, and the closed loop is a linear system under bounded pushes. Its peaks are
//! sums of absolute impulse responses. If they lie strictly inside that region, between samples
//! too, then no run can be the first to leave it, and the peaks hold for ever.
//!
//! The search uses the same parts to estimate and to fit a certificate. That lends it no trust:
//! [`check`] builds everything again from the problem, the law and the certificate.

mod bounds;
mod closed_loop;
mod form;
mod function;
mod peaks;
mod period;
mod shape;
mod stacked;

pub use bounds::Bounds;
use closed_loop::{Parts, area};
pub use function::Linear;
pub use period::Period;
pub use shape::{MOST_CUTS, MOST_STATES};
pub use stacked::{Stacked, Unsupported};

use rayon::prelude::*;

use crate::expr::Number;
use crate::machine::affine::{Affine, Certificate, Channel, Excursion, Limit, Linearisation};
use crate::numeric::{Interval, Real};
use crate::problem::{Measured, Observation, Problem};

/// Why a certificate does not prove a law.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    Unsupported(Unsupported),
    /// The law or the certificate is not of the problem's sizes.
    Shape,
    /// The linear flow overflows.
    Unbounded,
    /// Runs cannot be shown to keep to a region.
    Region,
    /// A limit may be passed, or the certificate claims less than runs may reach.
    Limit(Excursion),
    /// The law may call it a departure, or refuse to start, though the plant keeps to its model.
    FalseAlarm,
    /// The law restarts, though a measurement does not tell all that a start needs.
    Restart,
    /// This periodic state may reach the end of its range.
    Seam(usize),
}

pub fn check(problem: &Problem, tau: Number, law: &Affine, certificate: &Certificate) -> Result<(), Flaw> {
    let system = Stacked::new(problem, tau).map_err(Flaw::Unsupported)?;
    if !shape::fits(&system, law, certificate) {
        return Err(Flaw::Shape);
    }
    let (linear, regions) = (&certificate.linearisation, &certificate.regions);
    let period = Period::new(&system, linear).ok_or(Flaw::Unbounded)?;
    let derive = |within: &[Interval]| derive(&system, linear, &period, law, &regions[0], within);

    let (ever, mut finally) = derive(&regions[0]);
    require_inside(&ever, &regions[0])?;
    // From some time on runs keep to the next region, where the remainders are smaller.
    for region in &regions[1..] {
        require_inside(&finally, region)?;
        finally = derive(region).1;
    }

    let derived = excursions(&ever, &finally);
    if derived.len() != certificate.excursions.len() {
        return Err(Flaw::Shape);
    }
    for (derived, claimed) in derived.iter().zip(&certificate.excursions) {
        let is_covered = *claimed == Excursion { reached: claimed.reached, ..*derived };
        if !(is_covered && claimed.reached.encloses(derived.reached) && claimed.is_allowed()) {
            return Err(Flaw::Limit(*derived));
        }
    }
    if let Some(state) = meets_seam(&system, &regions[0]) {
        return Err(Flaw::Seam(state));
    }
    if law.restarts && system.problem.states.iter().any(|state| state.observation != Observation::Measured) {
        return Err(Flaw::Restart);
    }
    if accepts_init(&system, law) && accepts_signals(&system, law) && accepts_runs(&system, law, &ever) {
        Ok(())
    } else {
        Err(Flaw::FalseAlarm)
    }
}

/// The bounds for ever and from some time on, of runs that keep to `region` and whose equations
/// have the remainders that they have `within` another region.
pub fn derive(
    system: &Stacked,
    linear: &Linearisation,
    period: &Period,
    law: &Affine,
    region: &[Interval],
    within: &[Interval],
) -> (Bounds, Bounds) {
    let remainders = remainders(system, linear, &area(system, law, within));
    let parts = Parts { system, linear, period, law, region, remainders: &remainders };
    let closed = parts.close();
    let (ever, finally): (Vec<Interval>, Vec<Interval>) =
        peaks::peaks(&closed).into_iter().map(|peak| (peak.ever, peak.finally)).unzip();
    (parts.bounds(&closed, &ever), parts.bounds(&closed, &finally))
}

/// Each function less its linear part, over a box of all the variables.
pub fn remainders(system: &Stacked, linear: &Linearisation, area: &[Interval]) -> Vec<Interval> {
    let functions = system.functions.par_iter().enumerate();
    functions
        .map(|(f, function)| {
            function.remainder(Linear { slopes: linear.slopes.row(f), point: &linear.point }, area)
        })
        .collect()
}

/// Each limit, at the times when it applies.
pub fn excursions(ever: &Bounds, finally: &Bounds) -> Vec<Excursion> {
    let pairs = ever.excursions.iter().zip(&finally.excursions);
    pairs
        .map(|(ever, finally)| if matches!(ever.limit, Limit::Settle(_)) { *finally } else { *ever })
        .collect()
}

/// A periodic state that may wrap in a region. The linear model knows nothing of that.
pub fn meets_seam(system: &Stacked, region: &[Interval]) -> Option<usize> {
    let wraps = |&state: &usize| {
        let declared = &system.problem.states[system.plant_state(state)];
        let is_clear =
            declared.range.lo.bounds.hi < region[state].lo && region[state].hi < declared.range.hi.bounds.lo;
        system.is_periodic(state) && !is_clear
    };
    (0..system.states()).find(wraps).map(|state| system.plant_state(state))
}

pub fn is_inside(bounds: &[Interval], region: &[Interval]) -> bool {
    bounds.iter().zip(region).all(|(inner, outer)| outer.lo < inner.lo && inner.hi < outer.hi)
}

fn require_inside(bounds: &Bounds, region: &[Interval]) -> Result<(), Flaw> {
    if is_inside(&bounds.region, region) {
        return Ok(());
    }
    // A limit that is passed says more than a region that is left.
    let passed = bounds
        .excursions
        .iter()
        .find(|excursion| !matches!(excursion.limit, Limit::Settle(_)) && !excursion.is_allowed());
    Err(passed.map_or(Flaw::Region, |&excursion| Flaw::Limit(excursion)))
}

/// Holds every measurement of a state in `init`, for one entry of the measurement.
pub fn measured_at_start(system: &Stacked, entry: usize) -> Interval {
    match system.problem.measured[entry] {
        Measured::State(i) => system.init[i].grown(system.problem.states[i].noise),
        Measured::Sensor(k) => {
            let zeros = vec![0.0; system.variables()];
            let mut area = system.init.clone();
            area.resize(zeros.len(), Interval::ZERO);
            let values = system.functions[system.states() + k]
                .remainder(Linear { slopes: &zeros, point: &zeros }, &area);
            values.grown(system.problem.sensors[k].noise)
        }
    }
}

/// Rounding is monotone, so it cannot carry a value past an end that is of the law's type.
fn accepts_init(system: &Stacked, law: &Affine) -> bool {
    law.measurements
        .iter()
        .enumerate()
        .all(|(entry, measurement)| measurement.start.encloses(measured_at_start(system, entry)))
}

/// The most that two passed values of a signal in a row differ by, as the law computes that.
pub fn passed_step(system: &Stacked, signal: usize, real: Real) -> f64 {
    let declared = &system.problem.signals[signal];
    let passed = declared.values.outer().grown(declared.noise);
    let moved = declared
        .slew
        .map_or(2.0 * passed.radius(), |slew| (slew.bounds * system.tau.bounds).hi + 2.0 * declared.noise);
    (moved + 4.0 * real.epsilon() * passed.magnitude()) * (1.0 + 4.0 * f64::EPSILON)
}

fn accepts_signals(system: &Stacked, law: &Affine) -> bool {
    system.problem.signals.iter().zip(&law.signals).enumerate().all(|(j, (declared, channel))| {
        channel.range.encloses(declared.values.outer().grown(declared.noise))
            && passed_step(system, j, law.real) <= channel.step
    })
}

fn accepts_runs(system: &Stacked, law: &Affine, ever: &Bounds) -> bool {
    let accepts_input = |(j, channel): (usize, &Channel)| {
        let written = ever.region[system.inputs.start + j];
        // At the first step, the law takes its own `initially` for the last input.
        let change = match system.memory(j, 1) {
            Some(last) => {
                ever.changes[j].hull(ever.changes[j] + system.init[last] - Interval::point(law.initially[j]))
            }
            None => written - written.hull(Interval::point(law.initially[j])),
        };
        channel.range.encloses(written) && change.magnitude() <= channel.step
    };
    law.monitors.iter().zip(&ever.monitors).all(|(monitor, &reached)| monitor.bounds.encloses(reached))
        && law.inputs.iter().enumerate().all(accepts_input)
}
