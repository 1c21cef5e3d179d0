//! The closed loop as a linear system under bounded pushes. It is exact for as long as the run
//! keeps to the region that the remainders and the sizes were taken over.

use std::ops::Range;

use super::form::{Arithmetic, Basis, Form};
use super::function::Linear;
use super::local::{Layout, Local, signal_bounds};
use super::period::{Period, Source};
use super::sample::Sample;
use super::stacked::Stacked;
use super::start::first_values;
use crate::machine::affine::{Affine, Limit, Linearisation};
use crate::numeric::{Interval, ROUND_UP};

/// What a closed loop is made of.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub system: &'a Stacked,
    pub linear: &'a Linearisation,
    pub period: &'a Period,
    pub law: &'a Affine,
    /// Holds every run at every sample. [`Layout`] has its parts.
    pub region: &'a [Interval],
    pub local: &'a Local,
}

/// Its *state* is that of the system less the point of the linearisation, and then the memory.
pub struct ClosedLoop {
    /// After the 1 come the state, the signals, and the pushes.
    pub basis: Basis,
    pub next: Vec<Form>,
    /// For each signal, the most that it changes from one sample to the next. After the problem's
    /// own come the bends of the schedules, the unknown constants, and any states that are taken as signals.
    pub signal_steps: Vec<f64>,
    /// The columns of the unknown constants.
    pub constants: Range<usize>,
    pub outputs: Vec<Form>,
    pub places: Places,
    /// For each flowing state, how far pushes can move it at any time within a period.
    pub spread: Vec<f64>,
}

/// Where each kind of output is in [`ClosedLoop::outputs`].
#[derive(Clone, Debug, Default)]
pub struct Places {
    /// As in a region, but only at the samples.
    pub region: Range<usize>,
    /// Each tracked state less its curve.
    pub errors: Range<usize>,
    pub constraints: Range<usize>,
    pub monitors: Range<usize>,
    /// Each input less the one before it, or zero if the system does not hold that one.
    pub changes: Range<usize>,
    /// At each node of the period and without the pushes during it: each flowing state that a
    /// function bends with, each constraint that must hold between the samples, and each lag.
    pub state_paths: Vec<Range<usize>>,
    pub constraint_paths: Vec<Range<usize>>,
    pub lag_paths: Vec<Range<usize>>,
}

impl Parts<'_> {
    pub fn linear_part(&self, function: usize) -> Linear<'_> {
        Linear { slopes: self.linear.slopes.row(function), point: &self.linear.point }
    }

    pub(super) fn point(&self, variable: usize) -> Interval {
        Interval::point(self.linear.point[variable])
    }

    /// The schedule that is linked to an equation.
    pub(super) fn schedule_of(&self, function: usize) -> Option<usize> {
        self.linear.links.iter().position(|link| link.function == function)
    }

    /// The linear part of a function, from the deviations of the variables that it reads.
    fn linear_form(&self, function: usize, deviations: &[Form]) -> Form {
        Form::combination(
            self.linear.slopes.row(function).iter().map(|&slope| Interval::point(slope)).zip(deviations),
        )
    }

    /// A function at a sample, less the bend of any schedule. `deviations` holds at least the
    /// variables that it has a slope by.
    pub(super) fn value(&self, function: usize, deviations: &[Form], basis: &mut Basis) -> Form {
        let remainder = if self.system.functions[function].bent().is_empty() {
            Form::constant(self.local.remainders[function])
        } else {
            basis.anywhere_in(self.local.remainders[function])
        };
        self.linear_form(function, deviations).plus(&remainder)
    }

    /// The states in `constants` never change, and are taken as signals that do not. Otherwise no
    /// impulse response would end.
    pub fn close(&self, constants: &[usize]) -> ClosedLoop {
        let (system, law, arithmetic) = (self.system, self.law, Arithmetic(self.law.real));
        let (n, mut basis) = (system.states(), Basis::new());
        let size = |i: usize| self.region[i].reach(self.linear.point[i]);
        // The deviation of each of the system's variables at the sample.
        let mut now: Vec<Form> = (0..n).map(|i| basis.unknown(size(i))).collect();
        let memory = self.region[Layout::new(system, law).memory].iter();
        let memory: Vec<Form> = memory.map(|side| basis.unknown(side.magnitude())).collect();
        let (ranges, signal_steps): (Vec<Interval>, Vec<f64>) = (0..law.signals.len())
            .map(|j| signal_bounds(system, law, j))
            .chain(self.local.scheduled.iter().copied())
            .chain(
                system
                    .problem
                    .disturbances
                    .iter()
                    .filter(|own| own.is_constant)
                    .map(|own| (own.range.outer(), 0.0)),
            )
            .chain(constants.iter().map(|&i| (first_values(system, law, i), 0.0)))
            .unzip();
        let driving: Vec<Form> = ranges.iter().map(|&range| basis.anywhere_in(range)).collect();
        let (signals, rest) = driving.split_at(law.signals.len());
        let (bends, rest) = rest.split_at(law.schedules.len());
        let (unknown, fixed) = rest.split_at(system.unknown_constants().count());
        constants.iter().zip(fixed).for_each(|(&i, value)| now[i] = value.clone().shifted(-self.point(i)));

        let observed = self.observed(&now, &memory, signals, &mut basis);
        let sample = self.sample(observed, bends, &mut basis);
        let given = sample.written.iter().chain(signals).zip(system.inputs.start..);
        now.extend(given.map(|(value, v)| value.clone().shifted(-self.point(v))));

        // The flow takes each disturbance that can switch at the middle of its range, and the rest as pushes.
        let mut held = now.clone();
        for (j, v) in system.disturbances.clone().enumerate() {
            let range = system.problem.disturbances[j].range.outer();
            let (value, in_flow) = match system.unknown_constants().position(|other| other == v) {
                Some(k) => (unknown[k].clone(), unknown[k].clone()),
                None => (basis.anywhere_in(range), Form::constant(Interval::point(range.mid()))),
            };
            held.push(in_flow.shifted(-self.point(v)));
            now.push(value.shifted(-self.point(v)));
        }
        let with_bend =
            |i: usize, form: Form| self.schedule_of(i).iter().fold(form, |form, &k| form.plus(&bends[k]));
        let rate = |&i: &usize| {
            with_bend(i, self.linear_form(i, &held).shifted(Interval::point(self.local.remainders[i].mid())))
        };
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
                Err(_) => with_bend(i, self.value(i, &now, &mut basis)).shifted(-self.point(i)),
            });
        }
        next.extend(law.update.iter().map(|row| arithmetic.rounded_row(row, &sample.seen, &basis)));

        let mut strides = Vec::new();
        if !law.schedules.is_empty() {
            let moved = |(signal, &step): (&Form, &f64)| signal.clone().plus(&basis.unknown(step));
            let later: Vec<Form> = signals.iter().zip(&signal_steps).map(moved).collect();
            let (_, positions) = self.observed(&next[..n], &next[n..], &later, &mut basis);
            strides.extend(positions.into_iter().zip(&sample.positions).map(|(later, now)| later.minus(now)));
        }
        let stands_for = self.stands_for(&sample);

        let mut outputs = Vec::new();
        let mut add = |forms: &mut dyn Iterator<Item = Form>| {
            let first = outputs.len();
            outputs.extend(forms);
            first..outputs.len()
        };
        let absolute = |v: usize| now[v].clone().shifted(self.point(v));
        let error = |(tracked, &curve): (usize, &usize)| absolute(tracked).minus(&absolute(curve));
        let change = |j: usize| {
            system
                .memory(j, 1)
                .map_or_else(Form::default, |last| sample.written[j].clone().minus(&absolute(last)))
        };
        let lags = stands_for.iter().map(|(v, form)| now[*v].clone().minus(form));
        let own = sample.wanted.iter().chain(&memory).chain(&sample.positions).cloned();
        let mut places = Places {
            region: add(&mut (0..n).map(absolute).chain(own).chain(lags).chain(strides)),
            errors: add(&mut system.tracked().into_iter().zip(&system.curves).map(error)),
            constraints: add(&mut system.constraints.iter().map(|c| self.linear_form(c.function, &now))),
            monitors: add(&mut law
                .monitors
                .iter()
                .map(|monitor| arithmetic.rounded_row(&monitor.row, &sample.seen, &basis))),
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
        for (v, form) in &stands_for {
            let row = self.period.flowing.binary_search(v);
            let mut path = nodes(row.is_ok()).flat_map(|node| row.map(|row| at_node(node, row).minus(form)));
            places.lag_paths.push(add(&mut path));
        }
        let first = 1 + next.len() + signals.len() + bends.len();
        ClosedLoop {
            constants: first..first + unknown.len(),
            basis,
            next,
            signal_steps,
            outputs,
            places,
            spread,
        }
    }

    /// For each axis of each schedule: its variable, and the deviation of that for which the positions stand.
    fn stands_for(&self, sample: &Sample) -> Vec<(usize, Form)> {
        let (mut forms, mut positions) = (Vec::new(), &sample.positions[..]);
        for (link, value) in self.linear.links.iter().zip(&sample.scheduled) {
            for axis in &link.axes {
                let terms = axis.pitches().zip(positions).chain([(axis.feed, value)]);
                let form = Form::combination(terms.map(|(factor, form)| (Interval::point(factor), form)));
                forms.push((
                    axis.variable,
                    form.shifted(Interval::point(axis.origin) - self.point(axis.variable)),
                ));
            }
            positions = &positions[link.axes.len()..];
        }
        forms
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
            Source::Remainder(i) => self.local.remainders[i].radius(),
        };
        let sizes: Vec<f64> = period.sources.iter().map(size).collect();
        // The remainder of a linear equation is only the rounding of its constants.
        let slight = |&i: &usize| {
            if period.sources.contains(&Source::Remainder(i)) {
                0.0
            } else {
                self.local.remainders[i].radius()
            }
        };
        let slight = period.any_push.apply(&period.flowing.iter().map(slight).collect::<Vec<f64>>());
        let missed = period.push_sag.apply(&sizes).into_iter().zip(slight);
        let mut effects: Vec<Form> = missed
            .map(|(sag, slight)| Form::constant(Interval::around(0.0, (sag + slight) * ROUND_UP)))
            .collect();
        for pushes in &period.pushes {
            for (column, &size) in sizes.iter().enumerate() {
                let push = basis.unknown(size);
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
