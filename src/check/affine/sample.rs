//! What a law sees and computes at one sample, with every rounding, as forms.

use super::closed_loop::Parts;
use super::form::{Arithmetic, Basis, Form};
use super::start::noise_of;
use crate::numeric::{Interval, ROUND_UP};
use crate::problem::Measured;

pub struct Sample {
    /// The law's own vector of deviations, as it computes them.
    pub seen: Vec<Form>,
    /// For each axis of each schedule.
    pub positions: Vec<Form>,
    /// The exact value of each schedule there.
    pub scheduled: Vec<Form>,
    /// Each input before any clamp, and after it.
    pub wanted: Vec<Form>,
    pub written: Vec<Form>,
}

impl Parts<'_> {
    /// What the law makes of a true value: it is rounded to the law's type, and its centre is taken off.
    fn received(&self, value: Form, noise: f64, centre: f64, basis: &mut Basis) -> Form {
        let arithmetic = Arithmetic(self.law.real);
        let passed = arithmetic.error(basis.size(&value) + noise);
        let deviation = value.shifted(-Interval::point(centre));
        let error = noise + passed + arithmetic.error(basis.size(&deviation) + noise + passed);
        deviation.plus(&basis.unknown(error * ROUND_UP))
    }

    pub(super) fn measurement(&self, entry: usize, states: &[Form], basis: &mut Basis) -> Form {
        let value = match self.system.problem.measured[entry] {
            Measured::State(i) => states[i].clone().shifted(self.point(i)),
            Measured::Sensor(k) => self.value(self.system.states() + k, states, basis),
        };
        self.received(
            value,
            noise_of(self.system, entry, self.law.real),
            self.law.measurements[entry].centre,
            basis,
        )
    }

    /// The vector of deviations up to the schedules, and the positions in those.
    pub(super) fn observed(
        &self,
        states: &[Form],
        memory: &[Form],
        signals: &[Form],
        basis: &mut Basis,
    ) -> (Vec<Form>, Vec<Form>) {
        let law = self.law;
        let mut seen = vec![Form::constant(Interval::ONE)];
        for entry in 0..law.measurements.len() {
            seen.push(self.measurement(entry, states, basis));
        }
        for ((signal, declared), channel) in
            signals.iter().zip(&self.system.problem.signals).zip(&law.signals)
        {
            seen.push(self.received(signal.clone(), declared.noise, channel.centre, basis));
        }
        seen.extend(memory.iter().cloned());
        let positions =
            law.axes().map(|axis| Arithmetic(law.real).rounded_row(&axis.position, &seen, basis)).collect();
        (seen, positions)
    }

    /// `bends` has each schedule less its linear part.
    pub(super) fn sample(
        &self,
        (mut seen, positions): (Vec<Form>, Vec<Form>),
        bends: &[Form],
        basis: &mut Basis,
    ) -> Sample {
        let (law, arithmetic) = (self.law, Arithmetic(self.law.real));
        let (mut scheduled, mut unused) = (Vec::new(), positions.iter());
        for ((schedule, link), bend) in law.schedules.iter().zip(&self.linear.links).zip(bends) {
            let value =
                Form::combination(link.axes.iter().map(|axis| Interval::point(axis.slope)).zip(&mut unused))
                    .plus(bend);
            // Along each axis, three operations round numbers of up to twice the largest knot.
            let largest = schedule.knots.iter().fold(0.0, |largest, knot| knot.abs().max(largest));
            let error = 4.0 * schedule.axes.len() as f64 * arithmetic.error(2.0 * largest);
            seen.push(value.clone().plus(&basis.unknown(error)));
            scheduled.push(value);
        }

        let (mut wanted, mut written) = (Vec::new(), Vec::new());
        for (j, (row, input)) in law.output.iter().zip(&law.inputs).enumerate() {
            let (sum, error) = arithmetic.row(row, &seen, basis);
            let error = error + arithmetic.error(basis.size(&sum) + error + input.centre.abs());
            let centre = Interval::point(input.centre);
            let mut deviation = sum.plus(&basis.unknown(error * ROUND_UP));
            wanted.push(deviation.clone().shifted(centre));
            if law.clamps {
                let excess = basis.anywhere_in(self.local.excesses[j]);
                deviation = Form::combination([(Interval::point(self.linear.passed[j]), &wanted[j])])
                    .plus(&excess)
                    .shifted(-centre);
            }
            let echo = basis.unknown(arithmetic.error(basis.size(&deviation)));
            seen.push(deviation.clone().plus(&echo));
            written.push(deviation.shifted(centre));
        }
        Sample { seen, positions, scheduled, wanted, written }
    }
}
