//! From the ranges of a loop's outputs to its paths between samples, and to the problem's limits.

use super::closed_loop::{ClosedLoop, Parts};
use super::local::{Layout, area, clamped};
use super::schedule::Linked;
use crate::machine::affine::{Excursion, Limit};
use crate::numeric::{Interval, ROUND_UP};
use crate::problem::{InputValues, Observation, Range};

/// What runs keep to, for ever or from some time on.
#[derive(Clone, Debug)]
pub struct Bounds {
    /// As a region, with the paths between the samples.
    pub region: Vec<Interval>,
    pub excursions: Vec<Excursion>,
    /// For each excursion.
    pub applies: Vec<Applies>,
    pub monitors: Vec<Interval>,
    pub changes: Vec<Interval>,
}

/// When a limit applies, seen from the samples that some bounds are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Applies {
    Now,
    /// From a deadline after all of them.
    Later,
    /// From some sample on, however late.
    Finally,
}

impl Bounds {
    /// Of runs during either time.
    pub fn hull(mut self, other: &Self) -> Self {
        for (k, own) in self.excursions.iter_mut().enumerate() {
            match (self.applies[k], other.applies[k]) {
                (_, Applies::Later) => {}
                (Applies::Later, applies) => (*own, self.applies[k]) = (other.excursions[k], applies),
                _ => own.reached = own.reached.hull(other.excursions[k].reached),
            }
        }
        let own = self.region.iter_mut().chain(&mut self.monitors).chain(&mut self.changes);
        own.zip(other.region.iter().chain(&other.monitors).chain(&other.changes))
            .for_each(|(own, &other)| *own = own.hull(other));
        self
    }

    /// The first limit that may be passed, of those that apply then.
    pub fn passed(&self, then: Applies) -> Option<Excursion> {
        let mut excursions = self.excursions.iter().zip(&self.applies);
        excursions.find(|(own, applies)| **applies == then && !own.is_allowed()).map(|(own, _)| *own)
    }
}

impl Parts<'_> {
    /// `ranges` has an entry for each output of the loop, and is for samples before `end`. At the
    /// first sample, each state is taken to be in its range.
    pub fn bounds(&self, closed: &ClosedLoop, ranges: &[Interval], end: u64) -> Bounds {
        let (system, period, places) = (self.system, self.period, &closed.places);
        let samples = &self.with_scheduled_inputs(&ranges[places.region.clone()]);
        let at_samples = area(system, self.law, samples);
        let rate = |&i: &usize| {
            let bend = self.schedule_of(i).map_or(Interval::ZERO, |k| self.local.scheduled[k].0);
            self.linear_part(i).over(&at_samples) + Interval::point(self.local.remainders[i].mid()) + bend
        };
        let rates: Vec<Interval> = period.flowing.iter().map(rate).collect();
        let sags = period.sag.apply(&rates.iter().map(|rate| rate.magnitude()).collect::<Vec<f64>>());
        // How far each variable can be from the chords between the nodes.
        let mut strays = vec![0.0; system.variables()];
        for (row, &i) in period.flowing.iter().enumerate() {
            strays[i] = (sags[row] + closed.spread[row]) * ROUND_UP;
        }
        for (j, v) in
            system.signals.clone().enumerate().filter(|&(j, _)| system.problem.signals[j].slew.is_some())
        {
            strays[v] = closed.signal_steps[j];
        }

        let mut region = samples.to_vec();
        for (row, &i) in period.flowing.iter().enumerate() {
            let roughly = |node: usize| {
                let moves =
                    rates.iter().enumerate().map(|(k, &rate)| period.integrals[node].entry(row, k) * rate);
                moves.fold(samples[i], |sum, step| sum + step)
            };
            let followed = &ranges[places.state_paths[row].clone()];
            let nodes = (0..period.integrals.len())
                .map(|node| followed.get(node).copied().unwrap_or_else(|| roughly(node)));
            region[i] = nodes.fold(samples[i], Interval::hull).grown(strays[i]);
        }

        let axes = self.linear.links.iter().flat_map(|link| &link.axes);
        for ((lag, axis), path) in Layout::new(system, self.law).lags.zip(axes).zip(&places.lag_paths) {
            region[lag] = ranges[path.clone()]
                .iter()
                .copied()
                .fold(samples[lag], Interval::hull)
                .grown(strays[axis.variable]);
        }

        let mut excursions = self.range_excursions(&ranges[places.errors.clone()], &at_samples, end == 1);
        let mut applies = vec![Applies::Now; excursions.len()];
        for (k, constraint) in system.constraints.iter().enumerate() {
            let mut linear = ranges[places.constraints.start + k];
            if self.holds_between(constraint.limit) {
                let slopes = self.linear.slopes.row(constraint.function);
                let stray = slopes.iter().zip(&strays).map(|(slope, stray)| slope.abs() * stray).sum::<f64>();
                let nodes = ranges[places.constraint_paths[k].clone()].iter().copied();
                linear = nodes.fold(linear, Interval::hull).grown(stray * ROUND_UP);
            }
            let reached = linear + self.local.remainders[constraint.function];
            excursions.push(Excursion {
                limit: constraint.limit,
                reached,
                least: constraint.lo,
                most: constraint.hi,
            });
            applies.push(match constraint.from {
                None => Applies::Finally,
                Some(first) if first < end => Applies::Now,
                Some(_) => Applies::Later,
            });
        }
        let [monitors, changes] =
            [&places.monitors, &places.changes].map(|place| ranges[place.clone()].to_vec());
        Bounds { region, excursions, applies, monitors, changes }
    }

    /// A region at the samples, with each input that a schedule stands for cut down to what its cells give.
    fn with_scheduled_inputs(&self, samples: &[Interval]) -> Vec<Interval> {
        let (inputs, mut tighter) = (&self.system.inputs, samples.to_vec());
        if self.linear.links.iter().flat_map(|link| &link.axes).all(|axis| !inputs.contains(&axis.variable)) {
            return tighter;
        }
        for linked in Linked::all(self.linear, self.law, &Layout::new(self.system, self.law), samples) {
            for (a, axis) in
                linked.link.axes.iter().enumerate().filter(|(_, axis)| inputs.contains(&axis.variable))
            {
                // An axis stands for the input as it is written, and a region holds it as it is wanted. The lag's
                // bound holds for any of the excesses, true or not, so this does not assume what it shows.
                let j = axis.variable - inputs.start;
                let wanted = match (self.law.clamps, self.linear.passed[j]) {
                    (false, _) => linked.variable(a),
                    (true, 1.0) => linked.variable(a) - self.local.excesses[j],
                    (true, _) => continue,
                };
                if wanted.is_defined() && tighter[axis.variable].is_defined() {
                    tighter[axis.variable] = tighter[axis.variable].tightened(wanted);
                }
            }
        }
        tighter
    }

    /// For a state that the linear bounds put within `values`, which its walls may cut short.
    pub fn state_excursion(&self, state: usize, values: Interval, is_first: bool) -> Excursion {
        let declared = &self.system.problem.states[state];
        let (least, most) = (declared.range.lo.bounds.hi, declared.range.hi.bounds.lo);
        let [low, high] = self.local.walls[state].map(|is_wall| is_wall || is_first && !declared.periodic);
        let walls =
            Interval { lo: if low { least } else { f64::MIN }, hi: if high { most } else { f64::MAX } };
        Excursion { limit: Limit::State(state), reached: clamped(values, walls), least, most }
    }

    /// Against `epsilon` and the declared ranges.
    fn range_excursions(&self, errors: &[Interval], samples: &[Interval], is_first: bool) -> Vec<Excursion> {
        let (system, problem) = (self.system, &self.system.problem);
        let within = |limit: Limit, reached: Interval, range: Range| Excursion {
            limit,
            reached,
            least: range.lo.bounds.hi,
            most: range.hi.bounds.lo,
        };
        let mut excursions = Vec::new();
        // Being strictly below the nearest `f64` to a decimal is being below the decimal.
        for (k, (&reached, &epsilon)) in errors.iter().zip(&problem.params.epsilon).enumerate() {
            excursions.push(Excursion { limit: Limit::Error(k), reached, least: -epsilon, most: epsilon });
        }
        for (i, state) in problem.states.iter().enumerate() {
            if !matches!(state.observation, Observation::Memory { .. }) {
                excursions.push(self.state_excursion(i, samples[i], is_first));
            }
        }
        for (j, input) in problem.inputs.iter().enumerate() {
            if let InputValues::Range { range, .. } = input.values {
                excursions.push(within(Limit::Input(j), samples[system.inputs.start + j], range));
            }
        }
        for (k, tracked) in problem.tracking().iter().flat_map(|tracking| &tracking.states).enumerate() {
            if tracked.range != problem.states[tracked.state].range {
                excursions.push(within(Limit::Curve(k), samples[system.curves[k]], tracked.range));
            }
        }
        excursions
    }
}
