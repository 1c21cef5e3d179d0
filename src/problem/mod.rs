//! The control problem as solvers and the checker see it: owned, scalar, and with no trace of the
//! text. Each part keeps the place that it has in the model, so a report can find its span.

mod conditional;
mod features;
mod formula;
mod memory;
mod objective;
mod pitches;
mod range;
mod signals;
mod variables;

pub use conditional::Values;
pub use features::Feature;
pub use formula::{Formula, Guide, Logic, MOST_ATOMS};
pub use objective::{
    Automaton, AutomatonState, Clause, Edge, Goals, Order, Predicate, Task, Tracked, Tracking,
};
pub use range::Range;
pub use signals::{CurveEntry, Offset};
pub use variables::{
    Disturbance, Input, InputValues, Measured, Observation, Sensor, Signal, State, StateValues, Variable,
};

use crate::expr::{Graph, Id, Number, Tape};

#[derive(Clone, Debug)]
pub struct Problem {
    /// See [`Variable`] for the numbers of its variables.
    pub graph: Graph,
    pub time: Time,
    /// At least one.
    pub states: Vec<State>,
    /// At least one.
    pub inputs: Vec<Input>,
    pub disturbances: Vec<Disturbance>,
    pub signals: Vec<Signal>,
    pub sensors: Vec<Sensor>,
    /// What the controller is handed at each sample, in order.
    pub measured: Vec<Measured>,
    /// The derivative of each state, or its next value if it [is sampled](Self::is_sampled).
    pub equations: Vec<Id>,
    /// The plant's `init`.
    pub init: Option<Predicate>,
    pub assume: Assume,
    /// The `always` clauses. They may read states, signals, and the inputs that act from a sample.
    pub always: Vec<Predicate>,
    pub task: Task,
    pub preference: Option<Preference>,
    pub params: Params,
}

/// The inputs to apply wherever they are proved to serve. No proof depends on their values.
#[derive(Clone, Debug)]
pub struct Preference {
    /// Ascending.
    pub inputs: Vec<usize>,
    /// An output for each of them. Its variables are the model's states, and then its signals, so a
    /// pass that adds variables leaves it alone.
    pub law: Tape,
    /// The number of those states.
    pub states: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Time {
    Continuous,
    Discrete,
}

/// The δ-ISS bounds that the user states. In these expressions variable 0 is `r` and 1 is `s`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Assume {
    pub beta: Option<Id>,
    pub gamma: Option<Id>,
}

/// The parameters that the model gives. Every value is positive.
#[derive(Clone, Debug, Default)]
pub struct Params {
    /// One for each tracked state; none for a temporal specification.
    pub epsilon: Vec<f64>,
    pub tau: Option<Number>,
    /// One for each state.
    pub theta_p: Option<Vec<f64>>,
    /// One for each tracked state.
    pub theta_q: Option<Vec<f64>>,
    pub between_samples: bool,
}

impl Problem {
    pub fn tracking(&self) -> Option<&Tracking> {
        match &self.task {
            Task::Tracking(tracking) => Some(tracking),
            Task::Goals(_) | Task::Automaton(_) | Task::Formula(_) => None,
        }
    }

    /// Whether the `always` clauses are all that the specification asks.
    pub fn is_safety(&self) -> bool {
        let Task::Goals(goals) = &self.task else { return false };
        goals.eventually.is_empty()
            && goals.eventually_always.is_empty()
            && goals.always_eventually.is_empty()
    }

    /// Whether a run can come to an end, at which the controller answers `DONE`.
    pub fn may_end(&self) -> bool {
        match &self.task {
            Task::Goals(goals) => {
                !goals.eventually.is_empty()
                    && goals.eventually_always.is_empty()
                    && goals.always_eventually.is_empty()
            }
            Task::Automaton(automaton) => automaton.states.iter().any(|state| state.is_final),
            Task::Formula(logic) => logic.ends(),
            Task::Tracking(_) => false,
        }
    }

    /// The set that runs start from, if one is written: the plant's `init` and the specification's.
    pub fn starts(&self) -> Option<Predicate> {
        let lines: Vec<&Predicate> =
            self.init.iter().chain(self.tracking().and_then(|tracking| tracking.init.as_ref())).collect();
        (!lines.is_empty()).then(|| Predicate::all(lines))
    }

    /// Whether a state's equation gives its value at the next sample, which it keeps until then.
    pub fn is_sampled(&self, state: usize) -> bool {
        let state = &self.states[state];
        self.time == Time::Discrete
            || state.values != StateValues::Real
            || state.drifts()
            || matches!(state.observation, Observation::Memory { .. })
    }

    /// The noise of each state.
    pub fn noises(&self) -> Vec<f64> {
        self.states.iter().map(|state| state.noise).collect()
    }

    /// Whether a controller has a sampling time to state. In discrete time it need not.
    pub fn is_timed(&self) -> bool {
        self.time == Time::Continuous || self.params.tau.is_some()
    }
}
