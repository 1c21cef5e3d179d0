//! The proof of an affine controller. `docs/affine.md` has the argument in prose.
//!
//! While a run keeps to a region, each equation is its linear part plus a bounded remainder, and the
//! closed loop is a linear system under bounded pushes. If its peaks lie strictly inside that region,
//! between samples too, then no run can be the first to leave it, and the peaks hold. Through the
//! stages of a lead-in they come from a [`Tube`]. For all later time they are sums of absolute
//! impulse responses.
//!
//! The search uses the same parts to fit a certificate. That lends it no trust: [`check`] builds
//! everything again from the problem, the law and the certificate.

mod bounds;
mod closed_loop;
mod faces;
mod form;
mod function;
mod local;
mod peaks;
mod period;
mod sample;
mod schedule;
mod shape;
mod stacked;
mod start;
mod tube;

pub use bounds::{Applies, Bounds};
pub use faces::walled;
pub use local::{Layout, area};
pub use period::Period;
pub use shape::{MOST_CUTS, MOST_LEAD_IN, MOST_STATES};
pub use stacked::{Stacked, Unsupported};
pub use start::{measured_at_start, period_of};
pub use tube::Tube;

use closed_loop::Parts;
use local::Local;

use crate::expr::Number;
use crate::machine::affine::{Affine, Certificate, Channel, Excursion, Limit, Linearisation, Stage};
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

/// A law in the loop with its system.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub system: &'a Stacked,
    pub law: &'a Affine,
}

pub fn check(problem: &Problem, tau: Number, law: &Affine, certificate: &Certificate) -> Result<(), Flaw> {
    let system = &Stacked::new(problem, tau).map_err(Flaw::Unsupported)?;
    if !shape::fits(system, law, certificate) {
        return Err(Flaw::Shape);
    }
    let subject = Subject { system, law };
    let (mut tube, mut earlier) = (None, Vec::new());
    for stage in &certificate.lead_in {
        let (bounds, after) = subject.through(stage, tube.as_ref()).ok_or(Flaw::Unbounded)?;
        subject.require_inside(&bounds, &stage.region)?;
        earlier.push(bounds);
        tube = Some(after);
    }

    let (linear, regions) = (&certificate.linearisation, &certificate.regions);
    let period = Period::new(system, linear).ok_or(Flaw::Unbounded)?;
    let derive = |within: &[Interval]| subject.for_ever(linear, &period, tube.as_ref(), &regions[0], within);
    let (ever, mut finally) = derive(&regions[0]);
    subject.require_inside(&ever, &regions[0])?;
    // From some time on runs keep to the next region, where the remainders are smaller.
    for region in &regions[1..] {
        subject.require_inside(&finally, region)?;
        finally = derive(region).1;
    }
    let ever = earlier.iter().fold(ever, Bounds::hull);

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
    if law.restarts && system.problem.states.iter().any(|state| state.observation != Observation::Measured) {
        return Err(Flaw::Restart);
    }
    if subject.accepts_init() && subject.accepts_signals() && subject.accepts_runs(&ever) {
        Ok(())
    } else {
        Err(Flaw::FalseAlarm)
    }
}

impl Subject<'_> {
    /// The bounds during a stage, and the tube after it, if runs keep to its region. They come to
    /// it in `tube`, or begin there.
    pub fn through(self, stage: &Stage, tube: Option<&Tube>) -> Option<(Bounds, Tube)> {
        let (Self { system, law }, linear, region) = (self, &stage.linearisation, &stage.region[..]);
        let (period, local) = (&Period::new(system, linear)?, &Local::over(system, linear, law, region));
        let parts = Parts { system, linear, period, law, region, local };
        let closed = parts.close(&[]);
        let (ranges, after) = match tube {
            Some(tube) => tube.followed(&closed, stage.samples),
            None => Tube::new(&parts.start(), closed.constants.len()).followed(&closed, stage.samples),
        };
        let mut bounds = parts.bounds(&closed, &ranges, after.elapsed);
        // The walls of what follows hold only for runs that come to it in range.
        for excursion in &mut bounds.excursions {
            if let Limit::State(i) = excursion.limit {
                let handed_over = parts.state_excursion(i, after.range(i) + parts.point(i), false);
                excursion.reached = excursion.reached.hull(handed_over.reached);
            }
        }
        Some((bounds, after))
    }

    /// The bounds for ever and from some time on, of runs that keep to `region` and whose equations
    /// have the remainders that they have `within` another region.
    pub fn for_ever(
        self,
        linear: &Linearisation,
        period: &Period,
        tube: Option<&Tube>,
        region: &[Interval],
        within: &[Interval],
    ) -> (Bounds, Bounds) {
        let (Self { system, law }, local) = (self, &Local::over(self.system, linear, self.law, within));
        let parts = Parts { system, linear, period, law, region, local };
        let (closed, start) =
            (parts.close(&system.constants), tube.map_or_else(|| parts.start(), Tube::as_start));
        let (mut firsts, elapsed) = (vec![0; closed.outputs.len()], tube.map_or(0, |tube| tube.elapsed));
        for (first, constraint) in
            firsts[closed.places.constraints.clone()].iter_mut().zip(&system.constraints)
        {
            *first = constraint.from.map_or(0, |from| from.saturating_sub(elapsed));
        }
        let peaks = peaks::peaks(&closed, &start, &firsts, &parts.openings(&closed, tube)).into_iter();
        let (ever, finally): (Vec<Interval>, Vec<Interval>) =
            peaks.map(|peak| (peak.ever, peak.finally)).unzip();
        (parts.bounds(&closed, &ever, u64::MAX), parts.bounds(&closed, &finally, u64::MAX))
    }

    /// A periodic state that may wrap in a region, or whose measurement the law may wrap by another
    /// number of turns. The linear model knows nothing of that.
    pub fn meets_seam(self, region: &[Interval]) -> Option<usize> {
        let Self { system, law } = self;
        let wraps = |&state: &usize| {
            let range = system.problem.states[system.plant_state(state)].range;
            let is_clear = range.lo.bounds.hi < region[state].lo && region[state].hi < range.hi.bounds.lo;
            let is_misread = |(entry, measured): (usize, &Measured)| {
                let (own, error) = (law.measurements[entry], start::noise_of(system, entry, law.real));
                let is_near =
                    region[state].hull(own.start).grown(error).reach(own.centre) < 0.49 * own.period;
                *measured == Measured::State(state) && !is_near
            };
            !is_clear || system.problem.measured.iter().enumerate().any(is_misread)
        };
        (0..system.states())
            .filter(|&state| system.is_periodic(state))
            .find(wraps)
            .map(|state| system.plant_state(state))
    }

    fn require_inside(self, bounds: &Bounds, region: &[Interval]) -> Result<(), Flaw> {
        if is_inside(&bounds.region, region) {
            return self.meets_seam(region).map_or(Ok(()), |state| Err(Flaw::Seam(state)));
        }
        // A limit that is passed says more than a region that is left.
        Err(bounds.passed(Applies::Now).map_or(Flaw::Region, Flaw::Limit))
    }

    /// Rounding is monotone, so it cannot carry a value past an end that is of the law's type.
    fn accepts_init(self) -> bool {
        let mut entries = self.law.measurements.iter().enumerate();
        entries.all(|(entry, own)| own.start.encloses(measured_at_start(self.system, entry, self.law.real)))
    }

    fn accepts_signals(self) -> bool {
        self.system.problem.signals.iter().zip(&self.law.signals).enumerate().all(
            |(j, (declared, channel))| {
                channel.range.encloses(declared.values.outer().grown(declared.noise))
                    && passed_step(self.system, j, self.law.real) <= channel.step
            },
        )
    }

    fn accepts_runs(self, ever: &Bounds) -> bool {
        let (Self { system, law }, area) = (self, area(self.system, self.law, &ever.region));
        let accepts_input = |(j, channel): (usize, &Channel)| {
            let (written, initially) = (area[system.inputs.start + j], Interval::point(law.initially[j]));
            // At the first step, the law takes its own `initially` for the last input.
            let change = match system.memory(j, 1) {
                Some(last) => ever.changes[j].hull(ever.changes[j] + system.init[last] - initially),
                None => written - written.hull(initially),
            };
            channel.range.encloses(written) && change.magnitude() <= channel.step
        };
        law.monitors.iter().zip(&ever.monitors).all(|(monitor, &reached)| monitor.bounds.encloses(reached))
            && law.inputs.iter().enumerate().all(accepts_input)
    }
}

/// Each limit, at the times when it applies.
pub fn excursions(ever: &Bounds, finally: &Bounds) -> Vec<Excursion> {
    let own = |(k, &applies): (usize, &Applies)| if applies == Applies::Finally { finally } else { ever }.excursions[k];
    ever.applies.iter().enumerate().map(own).collect()
}

pub fn is_inside(bounds: &[Interval], region: &[Interval]) -> bool {
    bounds.iter().zip(region).all(|(inner, outer)| outer.lo < inner.lo && inner.hi < outer.hi)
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
