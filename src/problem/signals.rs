//! The passes that turn signals, and a curve that the controller runs, into states of a game.
//!
//! Each becomes a sampled state that *drifts*: a new disturbance moves it from one sample to the
//! next, and it never leaves its range. A game that is won against every such drift is won against
//! the signal or the curve itself.

use super::{
    Disturbance, Goals, InputValues, Observation, Order, Predicate, Problem, Range, Signal, State,
    StateValues, Task, Time, Tracked, Variable,
};
use crate::expr::{Graph, Id, Number};
use crate::numeric::{Interval, Real};

/// What is proved of one entry of a curve: a tracked state's, or after those a rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CurveEntry {
    /// Holds it at every sample.
    pub sampled: Interval,
    /// Holds the controller's copy, and the curve from there through the period that follows.
    pub range: Interval,
    /// How far that can move from one sample to the next.
    pub travel: f64,
    /// How far the next copy can be from where that period ends.
    pub miss: f64,
    /// How far the copy can be from the true curve.
    pub error: f64,
}

/// That a game measures a state of the plant from `gain` times an entry of the curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Offset {
    pub state: usize,
    pub entry: usize,
    pub gain: f64,
}

/// A state to add.
struct Drifting {
    state: State,
    /// How far it can move within a period. With none it is held, and may jump anywhere at a sample.
    travel: Option<f64>,
}

/// The variables of a lowered problem that stand for a drifting state.
#[derive(Clone, Copy)]
struct Reading {
    at_sample: Id,
    /// At any time of the period.
    moving: Id,
}

impl Problem {
    /// The same problem with a state for each signal that it reads, after its own states. The signals
    /// keep their places, and nothing reads them. One of tracking must have none.
    pub fn with_signal_states(&self, tau: Number, real: Real) -> Self {
        if self.signals.is_empty() { self.clone() } else { self.with_drifting_states(tau, real, &[], &[]) }
    }

    /// Whether it is one of tracking that a table can serve only by running the curve on board.
    pub fn needs_curve_on_board(&self) -> bool {
        self.tracking().is_some_and(|tracking| {
            !self.signals.is_empty() || tracking.states.iter().any(|tracked| tracked.order == Order::Second)
        })
    }

    /// Whether a state is free, and can be measured from the curve.
    pub fn may_be_offset(&self, state: usize) -> bool {
        let own = &self.states[state];
        own.values == StateValues::Real
            && !own.periodic
            && self.tracked().iter().all(|tracked| tracked.state != state)
    }

    /// Tracking as a problem of safety. Each tracked state gives way to its distance from the
    /// controller's copy of the curve, and a last clause keeps that within `epsilon` less the copy's
    /// error. What the copy misses at each sample counts as noise on the distance. The free states of
    /// `offsets` give way likewise, and that clause keeps them in their ranges.
    ///
    /// After the plant's states come the entries of the copy, and then the signals as in
    /// [`Self::with_signal_states`]. No tracked state may be periodic or whole.
    pub fn with_curve_on_board(
        &self,
        tau: Number,
        real: Real,
        curve: &[CurveEntry],
        offsets: &[Offset],
    ) -> Self {
        let tracked = self.tracked().iter().enumerate().map(|(entry, own)| Offset {
            state: own.state,
            entry,
            gain: 1.0,
        });
        let offsets: Vec<Offset> = tracked.chain(offsets.iter().copied()).collect();
        let mut game = self.with_drifting_states(tau, real, curve, &offsets);
        let (graph, mut limits, mut zero_at_start) = (&mut game.graph, Vec::new(), Vec::new());
        for (k, &Offset { state: i, entry, gain }) in offsets.iter().enumerate() {
            let (own, copy) = (graph.var(i), graph.var(self.states.len() + entry));
            let (state, base) = (&mut game.states[i], curve[entry].range * gain);
            let range = if let Some(&epsilon) = self.params.epsilon.get(k) {
                // The decimal that the user wrote may be just below `epsilon`.
                let room = (Interval::point(epsilon.next_down()) - Interval::point(curve[entry].error)).lo;
                limits.extend(between(graph, own, [-room, room]));
                zero_at_start.push(i);
                Interval::new(-epsilon, epsilon)
            } else {
                let factor = graph.exact(gain);
                let part = graph.mul(factor, copy);
                let whole = graph.add(own, part);
                limits.extend(between(graph, whole, [state.range.lo.value, state.range.hi.value]));
                state.range.outer() - base
            };
            let rounding = 2.0 * real.epsilon() * (base.magnitude() + range.magnitude() + state.noise);
            state.noise = (Interval::point(state.noise) + Interval::point(curve[entry].miss) * gain.abs())
                .grown(rounding)
                .hi;
            (state.range, state.observation) = (exactly(range), Observation::Error { curve: entry, gain });
        }
        // A run starts on its curve, and at rest.
        zero_at_start.extend((self.tracked().len()..curve.len()).map(|rate| self.states.len() + rate));
        let at_start = |graph: &mut Graph, i: usize| {
            if zero_at_start.contains(&i) { graph.exact(0.0) } else { graph.var(i) }
        };
        let mut starts: Vec<Predicate> = game
            .init
            .iter()
            .map(|init| init.map(&mut |side| graph.substitute(&[side], at_start)[0]))
            .collect();
        for &i in &zero_at_start {
            let state = graph.var(i);
            starts.extend(between(graph, state, [0.0; 2]));
        }
        game.init = Some(Predicate::all(&starts));
        game.always.push(Predicate::all(&limits));
        game.params.epsilon.clear();
        game
    }

    fn tracked(&self) -> &[Tracked] {
        self.tracking().map_or(&[], |tracking| &tracking.states)
    }

    /// The variable that stands for each entry of the curve in its equations, and the entry's derivative
    /// or next value.
    fn curve_equations(&self, graph: &mut Graph) -> Vec<(Variable, Id)> {
        let (mut curves, mut rates) = (Vec::new(), Vec::new());
        for own in self.tracked() {
            let (curve, rate) = (Variable::State(own.state), Variable::Rate(own.state));
            if own.order == Order::First {
                curves.push((curve, own.equation));
            } else {
                curves.push((curve, graph.var(self.index(rate))));
                rates.push((rate, own.equation));
            }
        }
        [curves, rates].concat()
    }

    fn with_drifting_states(
        &self,
        tau: Number,
        real: Real,
        curve: &[CurveEntry],
        offsets: &[Offset],
    ) -> Self {
        let mut game = self.clone();
        if self.tracking().is_some() {
            (game.init, game.task) = (self.starts(), Task::Goals(Goals::default()));
        }
        let entries = self.curve_equations(&mut game.graph);
        let read = game.signals_in(offsets.iter().map(|offset| entries[offset.entry].1).collect());
        let of_curve = curve.iter().enumerate().map(|(k, entry)| Drifting::of_curve(k, entry));
        let of_signals = read.iter().map(|&j| Drifting::of_signal(j, &self.signals[j], tau, real));
        let (updates, readings): (Vec<Id>, Vec<Reading>) =
            game.add_drifting(of_curve.chain(of_signals).collect()).into_iter().unzip();
        let added: Vec<Variable> =
            entries.iter().map(|entry| entry.0).chain(read.into_iter().map(Variable::Signal)).collect();
        let reading = |variable: Variable| {
            added.iter().position(|&other| other == variable).map(|place| readings[place])
        };

        let places: Vec<usize> =
            (0..self.index(Variable::Signal(0))).map(|index| game.index(self.variable(index))).collect();
        let mut graph = std::mem::take(&mut game.graph);
        let of_plant = |graph: &mut Graph, root: Id, time: fn(Reading) -> Id| {
            graph.substitute(&[root], |graph, index| {
                let Some(&place) = places.get(index) else {
                    return reading(self.variable(index)).map_or(root, time);
                };
                let own = graph.var(place);
                offsets.iter().find(|offset| offset.state == index).map_or(own, |offset| {
                    let gain = graph.exact(offset.gain);
                    let part = graph.mul(gain, time(readings[offset.entry]));
                    graph.add(own, part)
                })
            })[0]
        };
        let (at_sample, moving) = (|reading: Reading| reading.at_sample, |reading: Reading| reading.moving);

        let (in_range, mut equations) = (self.signal_bounds(&mut graph), Vec::new());
        for (i, &equation) in self.equations.iter().enumerate() {
            let guarded = graph.guarded(equation, &in_range);
            equations.push(of_plant(
                &mut graph,
                guarded,
                if self.is_sampled(i) { at_sample } else { moving },
            ));
        }
        for offset in offsets {
            // A curve reads the signals as they were at the last sample.
            let of_curve = graph.substitute(&[entries[offset.entry].1], |graph, index| {
                let variable = self.variable(index);
                let time = if matches!(variable, Variable::Signal(_)) { at_sample } else { moving };
                reading(variable).map_or_else(|| graph.exact(f64::NAN), time)
            })[0];
            let gain = graph.exact(offset.gain);
            let part = graph.mul(gain, of_curve);
            equations[offset.state] = graph.sub(equations[offset.state], part);
        }
        game.equations.clear();
        game.map_expressions(&mut |id| of_plant(&mut graph, id, at_sample));
        Self { graph, equations: [equations, updates].concat(), ..game }
    }

    /// The signals that get a state from [`Self::with_signal_states`].
    pub fn signals_read(&self) -> Vec<usize> {
        self.clone().signals_in(Vec::new())
    }

    /// The signals that some expression of the problem reads, or one of `roots`.
    fn signals_in(&mut self, mut roots: Vec<Id>) -> Vec<usize> {
        self.map_expressions(&mut |id| {
            roots.push(id);
            id
        });
        let signal =
            |index: usize| if let Variable::Signal(j) = self.variable(index) { Some(j) } else { None };
        self.graph.variables(&roots).into_iter().filter_map(signal).collect()
    }

    /// The pairs `a <= b` that say that each signal is in its range. A cell reaches beyond that.
    fn signal_bounds(&self, graph: &mut Graph) -> Vec<(Id, Id)> {
        let bounds = |(j, signal): (usize, &Signal)| {
            let (value, range) = (graph.var(self.index(Variable::Signal(j))), signal.values.outer());
            [(graph.exact(range.lo), value), (value, graph.exact(range.hi))]
        };
        self.signals.iter().enumerate().flat_map(bounds).collect()
    }

    /// Adds states and the disturbances that move them. It gives the equation of each, and its
    /// variables; all else is still in the old numbering.
    fn add_drifting(&mut self, added: Vec<Drifting>) -> Vec<(Id, Reading)> {
        let first = self.states.len();
        self.states.extend(added.iter().map(|drifting| drifting.state.clone()));
        let add = |(i, Drifting { state, travel }): (usize, Drifting)| {
            let at_sample = self.graph.var(i);
            let Some(travel) = travel else {
                return (self.add_disturbance(state.range.outer()), Reading { at_sample, moving: at_sample });
            };
            let step = self.add_disturbance(Interval::new(-travel, travel));
            let next = self.graph.add(at_sample, step);
            if self.time == Time::Discrete {
                return (next, Reading { at_sample, moving: at_sample });
            }
            // Between samples a clause reads the state's cell, which must then hold its whole path.
            if self.params.between_samples {
                self.states[i].noise = (state.noise + travel).next_up();
            }
            (next, Reading { at_sample, moving: next })
        };
        (first..).zip(added).map(add).collect()
    }

    fn add_disturbance(&mut self, range: Interval) -> Id {
        self.disturbances.push(Disturbance { range: exactly(range), is_constant: false });
        self.graph.var(self.index(Variable::Disturbance(self.disturbances.len() - 1)))
    }
}

impl Drifting {
    /// The range and the travel hold all that generated code accepts, with its allowances.
    fn of_signal(j: usize, signal: &Signal, tau: Number, real: Real) -> Self {
        let range = signal.values.outer().grown(signal.noise);
        let (values, pitch) = match &signal.values {
            InputValues::Range { step, .. } => (StateValues::Real, *step),
            InputValues::Finite(values) => (StateValues::Finite(values.clone()), None),
        };
        let travel = |slew: Number| {
            let most = (slew.bounds * tau.bounds).hi + 2.0 * signal.noise;
            most + 16.0 * real.epsilon() * (most + range.magnitude())
        };
        let observation = Observation::Signal(j);
        let state =
            State { range: exactly(range), pitch, noise: signal.noise, periodic: false, values, observation };
        Self { state, travel: signal.slew.map(travel) }
    }

    fn of_curve(k: usize, entry: &CurveEntry) -> Self {
        let state = State {
            range: exactly(entry.range),
            pitch: None,
            noise: 0.0,
            periodic: false,
            values: StateValues::Real,
            observation: Observation::Curve(k),
        };
        Self { state, travel: Some(entry.travel) }
    }
}

fn exactly(range: Interval) -> Range {
    Range { lo: Number::exact(range.lo), hi: Number::exact(range.hi) }
}

fn between(graph: &mut Graph, value: Id, ends: [f64; 2]) -> [Predicate; 2] {
    let [lo, hi] = ends.map(|end| graph.exact(end));
    [(lo, value), (value, hi)].map(|(left, right)| Predicate::AtMost { left, right, strict: false })
}
