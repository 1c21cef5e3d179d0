//! The meaning of `start`, `step` and `recover` for an affine controller. Generated code must
//! agree with this file bit for bit.

#[cfg(feature = "python")]
mod numbers;

use super::{Affine, Channel, Measurement, Row};
use crate::machine::Status;
use crate::numeric::Real;

#[derive(Clone, Debug)]
pub struct AffineRunner<'a> {
    law: &'a Affine,
    phase: Phase,
    memory: Vec<f64>,
    last_signals: Vec<f64>,
    last_inputs: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The memory holds nothing yet.
    Fresh,
    Running,
    /// There is no promise, but the memory is of use to `recover`.
    Lost,
}

impl<'a> AffineRunner<'a> {
    /// A controller that has not started.
    pub fn new(law: &'a Affine) -> Self {
        let [memory, last_signals, last_inputs] =
            [law.update.len(), law.signals.len(), law.inputs.len()].map(|length| vec![0.0; length]);
        Self { law, phase: Phase::Fresh, memory, last_signals, last_inputs }
    }

    /// Each state that the observer estimates, and what it expects of it at the next step.
    pub fn estimates(&self) -> Vec<(usize, f64)> {
        self.law
            .estimates
            .iter()
            .map(|estimate| (estimate.state, estimate.centre + self.memory[estimate.entry]))
            .collect()
    }

    /// Gives [`Status::Ok`] or [`Status::Outside`].
    pub fn start(&mut self, x: &[f64], r: &[f64]) -> Status {
        let (x, r) = (self.wrapped(x), self.rounded(r));
        self.phase = Phase::Fresh;
        if !self.accepts(&x, &r) {
            return Status::Outside;
        }
        self.prime(&x, &r);
        self.phase = Phase::Running;
        Status::Ok
    }

    pub fn step(&mut self, x: &[f64], r: &[f64], u: &mut [f64]) -> Status {
        let (x, r) = (self.wrapped(x), self.rounded(r));
        if self.phase == Phase::Running {
            if self.follow(&x, &r, u) {
                return Status::Ok;
            }
            self.phase = Phase::Lost;
        }
        if self.law.restarts && self.accepts(&x, &r) {
            self.prime(&x, &r);
            self.phase = Phase::Lost;
            if self.follow(&x, &r, u) {
                self.phase = Phase::Running;
                return Status::Restarted;
            }
        }
        Status::Outside
    }

    /// Writes the law's input, clamped to its range and slew, with no promise. It writes nothing,
    /// and gives `false`, if a value that it is given or computes is not finite.
    pub fn recover(&mut self, x: &[f64], r: &[f64], u: &mut [f64]) -> bool {
        let (law, x, mut r) = (self.law, self.wrapped(x), self.rounded(r));
        let was_fresh = self.phase == Phase::Fresh;
        self.phase = if was_fresh { Phase::Fresh } else { Phase::Lost };
        if !x.iter().chain(&r).all(|value| value.is_finite()) {
            return false;
        }
        r.iter_mut()
            .zip(&law.signals)
            .for_each(|(r, signal)| *r = clamped(*r, signal.range.lo, signal.range.hi));
        if was_fresh {
            self.prime(&x, &r);
        }

        let v = self.deviations(&x, &r);
        let wanted = self.inputs(&v);
        let limited = |((&wanted, input), &last): ((&f64, &Channel), &f64)| {
            let near = clamped(wanted, law.real.round(last - input.step), law.real.round(last + input.step));
            clamped(near, input.range.lo, input.range.hi)
        };
        let inputs: Vec<f64> = wanted.iter().zip(&law.inputs).zip(&self.last_inputs).map(limited).collect();
        let mut next = self.next_memory(v, &inputs);
        if inputs != wanted {
            let first = next.len() - law.integrators;
            next[first..].copy_from_slice(&self.memory[first..]);
        }
        if !wanted.iter().chain(&next).all(|value| value.is_finite()) {
            return false;
        }
        u.copy_from_slice(&inputs);
        (self.phase, self.memory, self.last_signals, self.last_inputs) = (Phase::Lost, next, r, inputs);
        true
    }

    fn rounded(&self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|&value| self.law.real.round(value)).collect()
    }

    /// A periodic entry that is too many turns away stays as it is, and so is out of bounds.
    fn wrapped(&self, x: &[f64]) -> Vec<f64> {
        let real = self.law.real;
        let wrapped = |(x, own): (f64, &Measurement)| {
            let turns = real.round(real.round(x - own.centre) / own.period);
            if turns.abs() <= f64::from(real.turns() + 2) {
                real.round(x - real.round(real.round(turns + 0.5_f64.copysign(turns)).trunc() * own.period))
            } else {
                x
            }
        };
        self.rounded(x).into_iter().zip(&self.law.measurements).map(wrapped).collect()
    }

    fn accepts(&self, x: &[f64], r: &[f64]) -> bool {
        self.law.measurements.iter().zip(x).all(|(measurement, &x)| measurement.start.contains(x))
            && self.law.signals.iter().zip(r).all(|(signal, &r)| signal.range.contains(r))
    }

    fn prime(&mut self, x: &[f64], r: &[f64]) {
        let v = self.deviations(x, r);
        self.memory = self.law.start.iter().map(|row| self.sum(row, &v)).collect();
        self.last_signals = r.to_vec();
        self.last_inputs = self.law.initially.clone();
    }

    /// One sample of the law, unless it is a departure. Then nothing changes.
    fn follow(&mut self, x: &[f64], r: &[f64], u: &mut [f64]) -> bool {
        let (law, v) = (self.law, self.deviations(x, r));
        let mut inputs = self.inputs(&v);
        for (u, input) in inputs.iter_mut().zip(&law.inputs).filter(|(u, _)| law.clamps && u.is_finite()) {
            *u = clamped(*u, input.range.lo, input.range.hi);
        }
        let keep_to = |channels: &[Channel], values: &[f64], last: &[f64]| {
            channels.iter().zip(values).zip(last).all(|((channel, &value), last)| {
                channel.range.contains(value) && law.real.round(value - last).abs() <= channel.step
            })
        };
        let is_expected = x.iter().all(|x| x.is_finite())
            && law.monitors.iter().all(|monitor| monitor.bounds.contains(self.sum(&monitor.row, &v)))
            && keep_to(&law.signals, r, &self.last_signals)
            && keep_to(&law.inputs, &inputs, &self.last_inputs);
        if is_expected {
            u.copy_from_slice(&inputs);
            self.memory = self.next_memory(v, &inputs);
            (self.last_signals, self.last_inputs) = (r.to_vec(), inputs);
        }
        is_expected
    }

    /// The vector of deviations, up to the inputs.
    fn deviations(&self, x: &[f64], r: &[f64]) -> Vec<f64> {
        let law = self.law;
        let centres = law.measurements.iter().map(|x| x.centre).chain(law.signals.iter().map(|r| r.centre));
        let given = x.iter().chain(r).zip(centres).map(|(value, centre)| law.real.round(value - centre));
        let mut v: Vec<f64> = std::iter::once(1.0).chain(given).chain(self.memory.iter().copied()).collect();
        for schedule in &law.schedules {
            v.push(schedule.value(&v, law.real));
        }
        v
    }

    fn inputs(&self, v: &[f64]) -> Vec<f64> {
        let rows = self.law.output.iter().zip(&self.law.inputs);
        rows.map(|(row, input)| self.law.real.round(self.sum(row, v) + input.centre)).collect()
    }

    fn next_memory(&self, mut v: Vec<f64>, inputs: &[f64]) -> Vec<f64> {
        v.extend(inputs.iter().zip(&self.law.inputs).map(|(u, input)| self.law.real.round(u - input.centre)));
        self.law.update.iter().map(|row| self.sum(row, &v)).collect()
    }

    fn sum(&self, row: &Row, v: &[f64]) -> f64 {
        sum(row, v, self.law.real)
    }
}

/// The value of a row, as generated code computes it without fused multiply-add.
pub fn sum(row: &Row, v: &[f64], real: Real) -> f64 {
    row.iter().fold(0.0, |sum, term| real.round(sum + real.round(term.gain * v[usize::from(term.column)])))
}

fn clamped(value: f64, lo: f64, hi: f64) -> f64 {
    if value < lo {
        lo
    } else if value > hi {
        hi
    } else {
        value
    }
}
