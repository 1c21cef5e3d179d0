//! The passes that turn signals, and a curve that the controller runs, into states of a game.
//!
//! Each becomes a sampled state that *drifts*: a new disturbance moves it from one sample to the
//! next, and it never leaves its range. A game that is won against every such drift is won against
//! the signal or the curve itself.

use super::{
    Disturbance, Goals, InputValues, Observation, Order, Predicate, Problem, Range, Signal, State,
    StateValues, Task, Time, Variable,
};
use crate::expr::{Graph, Id, Number};
use crate::numeric::{Interval, Real};

/// What is proved of one entry of a curve: a tracked state's, or after those a rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CurveEntry {
    /// Holds it at every sample.
    pub sampled: Interval,
    /// Holds it at all times.
    pub range: Interval,
    /// How far it can move within a period.
    pub travel: f64,
    /// How far the controller's copy can be from it.
    pub error: f64,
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
        if self.signals.is_empty() { self.clone() } else { self.with_drifting_states(tau, real, &[]) }
    }

    /// Whether it is one of tracking that a table can serve only by running the curve on board.
    pub fn needs_curve_on_board(&self) -> bool {
        self.tracking().is_some_and(|tracking| {
            !self.signals.is_empty() || tracking.states.iter().any(|tracked| tracked.order == Order::Second)
        })
    }

    /// Tracking as a problem of safety. Each tracked state gives way to its distance from the curve,
    /// and a last clause keeps those within `epsilon`. After the plant's states come the entries of the
    /// curve, and then the signals as in [`Self::with_signal_states`]. No tracked state may be
    /// periodic or whole.
    pub fn with_curve_on_board(&self, tau: Number, real: Real, curve: &[CurveEntry]) -> Self {
        let mut game = self.with_drifting_states(tau, real, curve);
        let tracked = self.tracking().map_or(&[][..], |tracking| &tracking.states);
        let (mut near, mut starts) = (Vec::new(), Vec::new());
        for (k, (tracked, &epsilon)) in tracked.iter().zip(&self.params.epsilon).enumerate() {
            let state = &mut game.states[tracked.state];
            let rounding = 2.0 * real.epsilon() * (curve[k].range.magnitude() + epsilon + state.noise);
            state.noise = (Interval::point(state.noise) + Interval::point(curve[k].error)).grown(rounding).hi;
            state.range = exactly(Interval::new(-epsilon, epsilon));
            state.observation = Observation::Error { curve: k };
            // The decimal that the user wrote may be just below `epsilon`.
            near.extend(within(&mut game.graph, tracked.state, epsilon.next_down()));
            starts.extend(within(&mut game.graph, tracked.state, 0.0));
        }
        for rate in tracked.len()..curve.len() {
            starts.extend(within(&mut game.graph, self.states.len() + rate, 0.0));
        }
        game.init = Some(Predicate::all(game.init.iter().chain(&starts)));
        game.always.push(Predicate::all(&near));
        game.params.epsilon.clear();
        game
    }

    fn with_drifting_states(&self, tau: Number, real: Real, curve: &[CurveEntry]) -> Self {
        let mut game = self.clone();
        if self.tracking().is_some() {
            (game.init, game.task) = (self.starts(), Task::Goals(Goals::default()));
        }
        let read = self.signals_read();
        let of_curve = curve.iter().enumerate().map(|(k, entry)| Drifting::of_curve(k, entry));
        let of_signals = read.iter().map(|&j| Drifting::of_signal(j, &self.signals[j], tau, real));
        let (updates, readings): (Vec<Id>, Vec<Reading>) =
            game.add_drifting(of_curve.chain(of_signals).collect()).into_iter().unzip();

        // A curve's equation reads the curves and their rates, and an equation of the plant its states.
        let tracked = self.tracking().map_or(&[][..], |tracking| &tracking.states);
        let rates: Vec<usize> =
            tracked.iter().filter(|own| own.order == Order::Second).map(|own| own.state).collect();
        let reading = |variable: Variable| {
            let place = match variable {
                Variable::State(i) => tracked.iter().position(|own| own.state == i),
                Variable::Rate(i) => rates.iter().position(|&state| state == i).map(|k| tracked.len() + k),
                Variable::Signal(j) => read.iter().position(|&other| other == j).map(|k| curve.len() + k),
                Variable::Input(_) | Variable::Disturbance(_) => None,
            };
            place.map(|place| readings[place])
        };
        let places: Vec<usize> =
            (0..self.index(Variable::Signal(0))).map(|index| game.index(self.variable(index))).collect();
        let mut graph = std::mem::take(&mut game.graph);
        let of_plant = |graph: &mut Graph, root: Id, is_moving: bool| {
            graph.substitute(&[root], |graph, index| {
                let own = places.get(index).map(|&place| graph.var(place));
                let added = reading(self.variable(index))
                    .map(|added| if is_moving { added.moving } else { added.at_sample });
                own.into_iter().chain(added).reduce(|a, b| graph.add(a, b)).unwrap_or(root)
            })[0]
        };
        let of_curve = |graph: &mut Graph, root: Id| {
            graph.substitute(&[root], |_, index| {
                match (self.variable(index), reading(self.variable(index))) {
                    (Variable::Signal(_), Some(signal)) => signal.at_sample,
                    (_, entry) => entry.map_or(root, |entry| entry.moving),
                }
            })[0]
        };

        let in_range = self.signal_bounds(&mut graph);
        let mut equations = Vec::new();
        for (i, &equation) in self.equations.iter().enumerate() {
            let guarded = graph.guarded(equation, &in_range);
            equations.push(of_plant(&mut graph, guarded, !self.is_sampled(i)));
        }
        for own in tracked {
            let rate = match own.order {
                Order::First => own.equation,
                Order::Second => graph.var(self.index(Variable::Rate(own.state))),
            };
            let rate = of_curve(&mut graph, rate);
            equations[own.state] = graph.sub(equations[own.state], rate);
        }
        // A run starts on its curve.
        let init = game.init.take().map(|init| {
            init.map(&mut |side| {
                graph.substitute(&[side], |graph, i| {
                    reading(Variable::State(i)).map_or_else(|| graph.var(i), |curve| curve.at_sample)
                })[0]
            })
        });
        game.equations.clear();
        game.map_expressions(&mut |id| of_plant(&mut graph, id, false));
        Self { graph, init, equations: [equations, updates].concat(), ..game }
    }

    /// The signals that a game must watch. The equation of a second-order curve is no part of one.
    pub fn signals_read(&self) -> Vec<usize> {
        let (mut parts, mut roots) = (self.clone(), Vec::new());
        if let Task::Tracking(tracking) = &mut parts.task {
            tracking.states.retain(|own| own.order == Order::First);
        }
        parts.map_expressions(&mut |id| {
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
            range: exactly(entry.range.grown(entry.error)),
            pitch: None,
            noise: entry.error,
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

/// That a state is within `limit` of zero.
fn within(graph: &mut Graph, state: usize, limit: f64) -> [Predicate; 2] {
    let (value, hi) = (graph.var(state), graph.exact(limit));
    let lo = graph.exact(-limit);
    [(lo, value), (value, hi)].map(|(left, right)| Predicate::AtMost { left, right, strict: false })
}
