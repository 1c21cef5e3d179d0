//! The states that a loop can begin in, and the measurements that a law must accept there.
//!
//! A state is taken to begin within its declared range, whatever its measurement says.

use super::closed_loop::{ClosedLoop, Parts};
use super::form::{Arithmetic, Basis, Form};
use super::function::{Linear, MOST_CUTS};
use super::local::Layout;
use super::peaks::Start;
use super::schedule::Linked;
use super::stacked::Stacked;
use super::tube::Tube;
use crate::machine::affine::Affine;
use crate::numeric::{Interval, ROUND_UP, Real};
use crate::problem::Measured;

/// The period by which a law must wrap an entry of the measurement, or zero.
pub fn period_of(system: &Stacked, entry: usize, real: Real) -> f64 {
    match system.problem.measured[entry] {
        Measured::State(i) if system.is_periodic(i) => real.round(system.problem.states[i].range.width()),
        _ => 0.0,
    }
}

/// The bound on the error of an entry of the measurement, with that of wrapping it.
pub fn noise_of(system: &Stacked, entry: usize, real: Real) -> f64 {
    let state = match system.problem.measured[entry] {
        Measured::State(i) if system.is_periodic(i) => &system.problem.states[i],
        Measured::State(i) => return system.problem.states[i].noise,
        Measured::Sensor(k) => return system.problem.sensors[k].noise,
    };
    let (turns, period) = (f64::from(real.turns() + 3), period_of(system, entry, real));
    let drift = turns * (state.range.hi.bounds - state.range.lo.bounds).reach(period);
    (state.noise + drift + 3.0 * Arithmetic(real).error(turns * period + state.range.outer().magnitude()))
        * ROUND_UP
}

/// Holds every measurement of a state in `init`, for one entry of the measurement.
pub fn measured_at_start(system: &Stacked, entry: usize, real: Real) -> Interval {
    let values = match system.problem.measured[entry] {
        Measured::State(i) => system.init[i],
        Measured::Sensor(k) => {
            let zeros = vec![0.0; system.variables()];
            let mut area = system.init.clone();
            area.resize(zeros.len(), Interval::ZERO);
            system.functions[system.states() + k].remainder(
                Linear { slopes: &zeros, point: &zeros },
                &area,
                MOST_CUTS,
            )
        }
    };
    values.grown(noise_of(system, entry, real))
}

/// For a measured state: its entry, and how far it can be from a measurement that `start` accepts.
fn as_measured(system: &Stacked, law: &Affine, state: usize) -> Option<(usize, f64)> {
    let entry = system.problem.measured.iter().position(|&measured| measured == Measured::State(state))?;
    let rounding = Arithmetic(law.real).error(2.0 * law.measurements[entry].start.magnitude());
    Some((entry, (noise_of(system, entry, law.real) + rounding) * ROUND_UP))
}

/// Holds one of the plant's states, at any start that the law accepts.
pub fn first_values(system: &Stacked, law: &Affine, state: usize) -> Interval {
    let Some((entry, error)) = as_measured(system, law, state) else { return system.init[state] };
    let values = law.measurements[entry].start.grown(error);
    if system.is_periodic(state) {
        values
    } else {
        values.tightened(system.problem.states[state].range.outer())
    }
}

impl Parts<'_> {
    /// For each of a loop's signals that is the bend of a schedule: its values at the first sample, less the
    /// middle of its range. Runs come to that sample in `tube`, or begin there.
    pub fn openings(&self, closed: &ClosedLoop, tube: Option<&Tube>) -> Vec<Option<Interval>> {
        let mut openings = vec![None; closed.signal_steps.len()];
        if self.law.schedules.is_empty() {
            return openings;
        }
        let tube = tube.cloned().unwrap_or_else(|| Tube::new(&self.start(), closed.constants.len()));
        let first = tube.followed(closed, 1).0;
        let layout = Layout::new(self.system, self.law);
        let linked = Linked::all(self.linear, self.law, &layout, &first[closed.places.region.clone()]);
        for ((opening, linked), (ever, _)) in
            openings[self.law.signals.len()..].iter_mut().zip(linked).zip(&self.local.scheduled)
        {
            *opening = Some(linked.bend().0 - Interval::point(ever.mid()))
                .filter(|values| values.radius() < ever.radius());
        }
        openings
    }

    /// The loop's state at time zero, for any measurement that `start` accepts.
    pub fn start(&self) -> Start {
        let (system, law, arithmetic) = (self.system, self.law, Arithmetic(self.law.real));
        let mut basis = Basis::new();
        let mut given: Vec<Option<Form>> = vec![None; law.measurements.len()];
        let mut states = Vec::new();
        for i in 0..system.problem.states.len() {
            let values = first_values(system, law, i);
            let value = match as_measured(system, law, i) {
                Some((entry, error)) => {
                    let (accepted, centre) = (law.measurements[entry].start, law.measurements[entry].centre);
                    let error_form = basis.unknown(error);
                    // Each way holds every pair of a state and its measurement. The first is exact
                    // unless the range cuts the states short.
                    let (value, measured) = if values == accepted.grown(error) {
                        let measured = basis.anywhere_in(accepted);
                        (measured.clone().plus(&error_form), measured)
                    } else {
                        let value = basis.anywhere_in(values);
                        (value.clone(), value.plus(&error_form))
                    };
                    let deviation = measured.shifted(-Interval::point(centre));
                    let rounding = Interval::around(0.0, arithmetic.error(basis.size(&deviation)));
                    given[entry] = Some(deviation.shifted(rounding));
                    value
                }
                None => basis.anywhere_in(values),
            };
            states.push(value.shifted(-self.point(i)));
        }
        for curve in system.problem.states.len()..system.states() {
            let tracked = system.plant_state(curve);
            let value = if system.is_rate(curve) {
                Form::default()
            } else {
                states[tracked].clone().shifted(self.point(tracked))
            };
            states.push(value.shifted(-self.point(curve)));
        }

        let mut deviations = vec![Form::constant(Interval::ONE)];
        for (entry, given) in given.into_iter().enumerate() {
            deviations.push(given.unwrap_or_else(|| self.measurement(entry, &states, &mut basis)));
        }
        states.extend(law.start.iter().map(|row| arithmetic.rounded_row(row, &deviations, &basis)));
        Start { basis, states, has_constants: false }
    }
}
