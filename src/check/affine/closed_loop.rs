//! The closed loop as a linear system under bounded pushes. It is exact for as long as the run
//! keeps to the region that the remainders and the sizes were taken over.

use std::ops::Range;

use super::form::{Arithmetic, Basis, Form, Source};
use super::function::Linear;
use super::period::Period;
use super::stacked::Stacked;
use crate::machine::affine::{Affine, Limit, Linearisation};
use crate::numeric::{Interval, ROUND_UP};
use crate::problem::{Measured, Observation};

/// What a closed loop is made of.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub system: &'a Stacked,
    pub linear: &'a Linearisation,
    pub period: &'a Period,
    pub law: &'a Affine,
    /// Holds the states and the inputs of the system, and then the law's memory, at every sample.
    pub region: &'a [Interval],
    /// Each function of the system, less its linear part.
    pub remainders: &'a [Interval],
}

/// Its *state* is that of the system less the point of the linearisation, and then the memory.
pub struct ClosedLoop {
    /// After the 1 come the state, the signals, and the pushes.
    pub basis: Basis,
    pub next: Vec<Form>,
    /// For each signal, the most that it changes from one sample to the next.
    pub signal_steps: Vec<f64>,
    pub start_basis: Basis,
    pub start: Vec<Form>,
    pub outputs: Vec<Form>,
    pub places: Places,
    /// For each flowing state, how far pushes can move it at any time within a period.
    pub spread: Vec<f64>,
}

/// Where each kind of output is in [`ClosedLoop::outputs`].
#[derive(Clone, Debug, Default)]
pub struct Places {
    /// The system's states and inputs, then the memory: as in a region.
    pub region: Range<usize>,
    /// Each tracked state less its curve.
    pub errors: Range<usize>,
    pub constraints: Range<usize>,
    pub monitors: Range<usize>,
    /// Each input less the one before it, or zero if the system does not hold that one.
    pub changes: Range<usize>,
    /// At each node of the period and without the pushes during it: each flowing state that a
    /// function bends with, and each constraint that must hold between the samples.
    pub state_paths: Vec<Range<usize>>,
    pub constraint_paths: Vec<Range<usize>>,
}

/// A signal as the proof takes it: as declared, and with all the allowance that the law gives it
/// beyond its noise.
pub fn signal_bounds(system: &Stacked, law: &Affine, signal: usize) -> (Interval, f64) {
    let (declared, channel) = (&system.problem.signals[signal], law.signals[signal]);
    let accepted = [channel.range.lo + declared.noise, channel.range.hi - declared.noise];
    let range =
        accepted.into_iter().fold(declared.values.outer(), |range, end| range.hull(Interval::point(end)));
    let step = declared.slew.map_or(f64::INFINITY, |slew| {
        let accepted = channel.step * (1.0 + law.real.epsilon()) - 2.0 * declared.noise;
        (slew.bounds * system.tau.bounds).hi.max(accepted)
    });
    (range, step.min(2.0 * range.radius()))
}

/// The box of all the system's variables that goes with a region.
pub fn area(system: &Stacked, law: &Affine, region: &[Interval]) -> Vec<Interval> {
    let signals = (0..system.signals.len()).map(|signal| signal_bounds(system, law, signal).0);
    let disturbances = system.problem.disturbances.iter().map(|disturbance| disturbance.range.outer());
    region[..system.inputs.end].iter().copied().chain(signals).chain(disturbances).collect()
}

impl Parts<'_> {
    pub fn linear_part(&self, function: usize) -> Linear<'_> {
        Linear { slopes: self.linear.slopes.row(function), point: &self.linear.point }
    }

    fn point(&self, variable: usize) -> Interval {
        Interval::point(self.linear.point[variable])
    }

    /// The linear part of a function, from the deviations of the variables that it reads.
    fn linear_form(&self, function: usize, deviations: &[Form]) -> Form {
        Form::combination(
            self.linear.slopes.row(function).iter().map(|&slope| Interval::point(slope)).zip(deviations),
        )
    }

    /// A function at a sample. `deviations` holds at least the variables that it has a slope by.
    fn value(&self, function: usize, deviations: &[Form], basis: &mut Basis) -> Form {
        let remainder = if self.system.functions[function].bent().is_empty() {
            Form::constant(self.remainders[function])
        } else {
            basis.anywhere_in(Source::Remainder(function), self.remainders[function])
        };
        self.linear_form(function, deviations).plus(&remainder)
    }

    /// What the law makes of a true value: it is rounded to the law's type, and its centre is taken off.
    fn received(&self, value: Form, noise: f64, centre: f64, source: Source, basis: &mut Basis) -> Form {
        let arithmetic = Arithmetic(self.law.real);
        let passed = arithmetic.error(basis.size(&value) + noise);
        let deviation = value.shifted(-Interval::point(centre));
        let error = noise + passed + arithmetic.error(basis.size(&deviation) + noise + passed);
        deviation.plus(&basis.unknown(source, error * ROUND_UP))
    }

    fn measurement(&self, entry: usize, states: &[Form], basis: &mut Basis) -> Form {
        let problem = &self.system.problem;
        let (value, noise) = match problem.measured[entry] {
            Measured::State(i) => (states[i].clone().shifted(self.point(i)), problem.states[i].noise),
            Measured::Sensor(k) => {
                (self.value(self.system.states() + k, states, basis), problem.sensors[k].noise)
            }
        };
        self.received(value, noise, self.law.measurements[entry].centre, Source::Noise(entry), basis)
    }

    /// The state at time zero, for any measurement that `start` accepts.
    fn start(&self) -> (Basis, Vec<Form>) {
        let (system, law, arithmetic) = (self.system, self.law, Arithmetic(self.law.real));
        let (problem, mut basis) = (&system.problem, Basis::new());
        let mut given: Vec<Option<Form>> = vec![None; law.measurements.len()];
        let mut states = Vec::new();
        for (i, state) in problem.states.iter().enumerate() {
            let entry = problem.measured.iter().position(|&measured| measured == Measured::State(i));
            let value = match entry.filter(|_| state.observation == Observation::Measured) {
                Some(entry) => {
                    let (accepted, centre) = (law.measurements[entry].start, law.measurements[entry].centre);
                    let measured = basis.anywhere_in(Source::Start(i), accepted);
                    let deviation = measured.clone().shifted(-Interval::point(centre));
                    let error = Interval::around(0.0, arithmetic.error(basis.size(&deviation)));
                    given[entry] = Some(deviation.shifted(error));
                    let noise = (state.noise + arithmetic.error(2.0 * accepted.magnitude())) * ROUND_UP;
                    measured.plus(&basis.unknown(Source::Noise(entry), noise))
                }
                None => basis.anywhere_in(Source::Start(i), system.init[i]),
            };
            states.push(value.shifted(-self.point(i)));
        }
        for curve in problem.states.len()..system.states() {
            let tracked = system.plant_state(curve);
            let value = if system.curves.contains(&curve) {
                states[tracked].clone().shifted(self.point(tracked))
            } else {
                Form::default()
            };
            states.push(value.shifted(-self.point(curve)));
        }

        let mut deviations = vec![Form::constant(Interval::ONE)];
        for (entry, given) in given.into_iter().enumerate() {
            deviations.push(given.unwrap_or_else(|| self.measurement(entry, &states, &mut basis)));
        }
        states.extend(law.start.iter().map(|row| arithmetic.rounded_row(row, &deviations, &basis)));
        (basis, states)
    }

    pub fn close(&self) -> ClosedLoop {
        let (system, law, arithmetic) = (self.system, self.law, Arithmetic(self.law.real));
        let (n, mut basis) = (system.states(), Basis::new());
        let size = |i: usize| self.region[i].reach(self.linear.point[i]);
        // The deviation of each of the system's variables at the sample.
        let mut now: Vec<Form> = (0..n).map(|i| basis.unknown(Source::State, size(i))).collect();
        let memory = self.region[system.inputs.end..]
            .iter()
            .map(|side| basis.unknown(Source::State, side.magnitude()));
        let memory: Vec<Form> = memory.collect();
        let (ranges, signal_steps): (Vec<Interval>, Vec<f64>) =
            (0..law.signals.len()).map(|j| signal_bounds(system, law, j)).unzip();
        let signals: Vec<Form> = ranges
            .iter()
            .enumerate()
            .map(|(j, &range)| basis.anywhere_in(Source::Signal(j), range))
            .collect();

        // The law's own vector of deviations, as it computes them.
        let mut seen = vec![Form::constant(Interval::ONE)];
        for entry in 0..law.measurements.len() {
            seen.push(self.measurement(entry, &now, &mut basis));
        }
        for (j, signal) in signals.iter().enumerate() {
            let (noise, centre) = (system.problem.signals[j].noise, law.signals[j].centre);
            seen.push(self.received(signal.clone(), noise, centre, Source::SignalNoise(j), &mut basis));
        }
        seen.extend(memory.iter().cloned());
        for (j, (row, input)) in law.output.iter().zip(&law.inputs).enumerate() {
            let (sum, error) = arithmetic.row(row, &seen, &basis);
            let error = error + arithmetic.error(basis.size(&sum) + error + input.centre.abs());
            let written = sum.plus(&basis.unknown(Source::Output(j), error * ROUND_UP));
            let echo = basis.unknown(Source::Echo(j), arithmetic.error(basis.size(&written)));
            seen.push(written.clone().plus(&echo));
            now.push(written.shifted(Interval::point(input.centre) - self.point(system.inputs.start + j)));
        }
        now.extend(
            signals.into_iter().zip(system.signals.clone()).map(|(signal, v)| signal.shifted(-self.point(v))),
        );

        // The flow takes each disturbance at the middle of its range, and the rest as pushes.
        let mut held = now.clone();
        for (j, v) in system.disturbances.clone().enumerate() {
            let range = system.problem.disturbances[j].range.outer();
            held.push(Form::constant(Interval::point(range.mid()) - self.point(v)));
            now.push(basis.anywhere_in(Source::Disturbance(j), range).shifted(-self.point(v)));
        }
        let rate = |&i: &usize| self.linear_form(i, &held).shifted(Interval::point(self.remainders[i].mid()));
        let rates: Vec<Form> = self.period.flowing.iter().map(rate).collect();
        let at_node = |node: usize, row: usize| {
            let moves =
                rates.iter().enumerate().map(|(k, rate)| (self.period.integrals[node].entry(row, k), rate));
            Form::combination(moves).plus(&now[self.period.flowing[row]])
        };
        let (pushes, spread) = self.pushes(&signal_steps, &mut basis);

        let mut next: Vec<Form> = Vec::new();
        for i in 0..n {
            next.push(match self.period.flowing.binary_search(&i) {
                Ok(row) => at_node(self.period.integrals.len() - 1, row).plus(&pushes[row]),
                Err(_) => self.value(i, &now, &mut basis).shifted(-self.point(i)),
            });
        }
        next.extend(law.update.iter().map(|row| arithmetic.rounded_row(row, &seen, &basis)));

        let mut outputs = Vec::new();
        let mut add = |forms: &mut dyn Iterator<Item = Form>| {
            let first = outputs.len();
            outputs.extend(forms);
            first..outputs.len()
        };
        let absolute = |v: usize| now[v].clone().shifted(self.point(v));
        let error = |(tracked, &curve): (usize, &usize)| absolute(tracked).minus(&absolute(curve));
        let change = |j: usize| {
            let written = absolute(system.inputs.start + j);
            system.memory(j, 1).map_or_else(Form::default, |last| written.minus(&absolute(last)))
        };
        let mut places = Places {
            region: add(&mut (0..system.inputs.end).map(absolute).chain(memory)),
            errors: add(&mut system.tracked().into_iter().zip(&system.curves).map(error)),
            constraints: add(&mut system.constraints.iter().map(|c| self.linear_form(c.function, &now))),
            monitors: add(&mut law
                .monitors
                .iter()
                .map(|monitor| arithmetic.rounded_row(&monitor.row, &seen, &basis))),
            changes: add(&mut (0..law.inputs.len()).map(change)),
            ..Places::default()
        };
        let nodes = |is_wanted: bool| 0..if is_wanted { self.period.integrals.len() } else { 0 };
        for (row, &i) in self.period.flowing.iter().enumerate() {
            let path = nodes(system.bends_with(i));
            places.state_paths.push(add(&mut path.map(|node| at_node(node, row).shifted(self.point(i)))));
        }
        for constraint in &system.constraints {
            let along = |node: usize| {
                let mut then = now.clone();
                self.period.flowing.iter().enumerate().for_each(|(row, &i)| then[i] = at_node(node, row));
                self.linear_form(constraint.function, &then)
            };
            places.constraint_paths.push(add(&mut nodes(self.holds_between(constraint.limit)).map(along)));
        }

        let (start_basis, start) = self.start();
        ClosedLoop { basis, next, signal_steps, start_basis, start, outputs, places, spread }
    }

    pub fn holds_between(&self, limit: Limit) -> bool {
        self.system.problem.params.between_samples && matches!(limit, Limit::Always(_))
    }

    /// For each flowing state, the effect at the end of the period of all that changes during it,
    /// and a bound on that effect at any time.
    fn pushes(&self, signal_steps: &[f64], basis: &mut Basis) -> (Vec<Form>, Vec<f64>) {
        let (system, period) = (self.system, self.period);
        let size = |&source: &Source| match source {
            Source::Disturbance(j) => system.problem.disturbances[j].range.outer().radius(),
            Source::Drift(j) => signal_steps[j],
            Source::Remainder(i) => self.remainders[i].radius(),
            _ => f64::NAN,
        };
        let sizes: Vec<f64> = period.sources.iter().map(size).collect();
        // The remainder of a linear equation is only the rounding of its constants.
        let slight = |&i: &usize| {
            if period.sources.contains(&Source::Remainder(i)) { 0.0 } else { self.remainders[i].radius() }
        };
        let slight = period.any_push.apply(&period.flowing.iter().map(slight).collect::<Vec<f64>>());
        let missed = period.push_sag.apply(&sizes).into_iter().zip(slight);
        let mut effects: Vec<Form> = missed
            .map(|(sag, slight)| Form::constant(Interval::around(0.0, (sag + slight) * ROUND_UP)))
            .collect();
        for pushes in &period.pushes {
            for (column, (&source, &size)) in period.sources.iter().zip(&sizes).enumerate() {
                let push = basis.unknown(source, size);
                effects
                    .iter_mut()
                    .enumerate()
                    .for_each(|(row, effect)| effect.add(pushes.entry(row, column), &push));
            }
        }
        let spread = effects.iter().map(|effect| basis.size(effect)).collect();
        (effects, spread)
    }
}
