//! The checked problem: scalar expressions, with the places in the text that they came from.
//!
//! The graph numbers its variables as [`crate::problem::Variable`] says.

use crate::diagnostic::Span;
use crate::expr::{Graph, Id, Number};
use crate::problem::{Formula, InputValues, Measured, Order, Predicate, Range, StateValues, Time};

#[derive(Clone, Debug)]
pub struct Model {
    pub graph: Graph,
    pub time: Time,
    pub plant: Plant,
    pub spec: Spec,
    pub params: Params,
}

/// A value and the text that gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spanned<T> {
    pub value: T,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Plant {
    /// The keyword `plant`.
    pub span: Span,
    /// At least one.
    pub states: Vec<State>,
    /// At least one.
    pub inputs: Vec<Input>,
    /// With the unknown constants, in the order of the text.
    pub disturbances: Vec<Disturbance>,
    /// Those of `plant` and of `spec`, in the order of the text.
    pub signals: Vec<Signal>,
    pub sensors: Vec<Sensor>,
    /// What the controller is handed at each sample, in the order of the text. At least one.
    pub measured: Vec<Measured>,
    /// The derivative, or the next value, of each state.
    pub equations: Vec<Spanned<Id>>,
    /// The conjunction of the `init` lines, placed at the first.
    pub init: Option<Spanned<Predicate>>,
    pub assume: Assume,
}

#[derive(Clone, Debug)]
pub struct State {
    /// As a message shows it: `speed`, or `x[2]`.
    pub name: String,
    pub span: Span,
    /// Wider than a point.
    pub range: Range,
    /// The pitch, if the declaration gives one. Positive.
    pub step: Option<f64>,
    /// The bound on the error of a measurement, or zero.
    pub noise: f64,
    pub periodic: bool,
    pub hidden: bool,
    pub values: StateValues,
}

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub span: Span,
    pub values: InputValues,
    /// In periods.
    pub delay: u32,
    pub slew: Option<Number>,
    /// One of its values.
    pub initially: f64,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    pub span: Span,
    pub values: InputValues,
    /// A finite signal has none, and no noise.
    pub slew: Option<Number>,
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub struct Sensor {
    pub name: String,
    pub span: Span,
    /// Reads states only.
    pub value: Id,
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub struct Disturbance {
    pub name: String,
    pub span: Span,
    pub range: Range,
    /// Declared by `const ... in`.
    pub is_constant: bool,
}

/// The δ-ISS bounds that the user states. In these expressions variable 0 is `r` and 1 is `s`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Assume {
    pub beta: Option<Spanned<Id>>,
    pub gamma: Option<Spanned<Id>>,
}

#[derive(Clone, Debug)]
pub struct Spec {
    /// The keyword `spec`.
    pub span: Span,
    /// The `always S` clauses.
    pub always: Vec<Spanned<Predicate>>,
    pub task: Task,
    /// The value that `prefer` gives each input, by the input's place, in ascending order.
    pub preferred: Vec<(usize, Spanned<Id>)>,
}

/// What the specification asks besides its `always` clauses.
#[derive(Clone, Debug)]
pub enum Task {
    Tracking(Tracking),
    /// With no goal at all, the specification is one of safety.
    Goals(Goals),
    Automaton(Automaton),
    Formula(Logic),
}

/// See [`crate::problem::Logic`].
#[derive(Clone, Debug, Default)]
pub struct Logic {
    pub atoms: Vec<Spanned<Predicate>>,
    pub clauses: Vec<Spanned<Formula>>,
    pub breaches: Vec<Spanned<Formula>>,
}

#[derive(Clone, Debug)]
pub struct Tracking {
    /// In the plant's order. At least one.
    pub states: Vec<Tracked>,
    pub init: Option<Spanned<Predicate>>,
    pub assume: Assume,
}

#[derive(Clone, Debug)]
pub struct Tracked {
    /// Its place among the plant's states.
    pub state: usize,
    pub order: Order,
    /// Reads tracked states by the plant's numbers, signals, and the rates of second-order curves.
    pub equation: Spanned<Id>,
    /// The specification's own range, inside the plant's; or else the plant's.
    pub range: Range,
}

#[derive(Clone, Debug, Default)]
pub struct Goals {
    pub eventually: Vec<Spanned<Predicate>>,
    pub eventually_always: Vec<Spanned<Predicate>>,
    pub always_eventually: Vec<Spanned<Predicate>>,
    /// For each of `eventually`: the last sample at which it may be met. The first sample is 0.
    pub reach_by: Vec<Option<u32>>,
    /// For each of `eventually_always`: the sample from which it must hold.
    pub settle_by: Vec<Option<u32>>,
}

impl Goals {
    /// In the order of the clauses of [`crate::problem::Goals::logic`].
    pub fn all(&self) -> impl Iterator<Item = &Spanned<Predicate>> {
        self.eventually.iter().chain(&self.eventually_always).chain(&self.always_eventually)
    }
}

impl Task {
    /// The place of each clause of [`crate::problem::Problem::logic`].
    pub fn clause_spans(&self) -> Vec<Span> {
        match self {
            Self::Goals(goals) => goals.all().map(|goal| goal.span).collect(),
            Self::Formula(logic) => logic.clauses.iter().map(|clause| clause.span).collect(),
            Self::Tracking(_) | Self::Automaton(_) => Vec::new(),
        }
    }

    /// The place of each of its atoms.
    pub fn atom_spans(&self) -> Vec<Span> {
        match self {
            Self::Formula(logic) | Self::Automaton(Automaton { assumed: logic, .. }) => {
                logic.atoms.iter().map(|atom| atom.span).collect()
            }
            _ => self.clause_spans(),
        }
    }

    /// The place of each assumption.
    pub fn assumption_spans(&self) -> Vec<Span> {
        let (Self::Formula(logic) | Self::Automaton(Automaton { assumed: logic, .. })) = self else {
            return Vec::new();
        };
        logic.breaches.iter().map(|breach| breach.span).collect()
    }
}

/// Every state can be reached from `start`, and at least one is accepting or final.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub states: Vec<AutomatonState>,
    pub start: usize,
    pub edges: Vec<Edge>,
    /// The assumptions beside it. It has no clauses.
    pub assumed: Logic,
}

#[derive(Clone, Debug)]
pub struct AutomatonState {
    pub name: String,
    pub span: Span,
    pub always: Vec<Spanned<Predicate>>,
    /// To be entered again and again.
    pub accepting: bool,
    /// Entering it ends the task.
    pub is_final: bool,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub guard: Spanned<Predicate>,
}

/// The `params` block. Every value is positive, and a scalar is repeated to the vector's length.
#[derive(Clone, Debug, Default)]
pub struct Params {
    /// The keyword `params`, or `spec` if there is no such block.
    pub span: Span,
    /// One for each tracked state. Present for tracking.
    pub epsilon: Option<Spanned<Vec<f64>>>,
    /// Present for a temporal specification in continuous time.
    pub tau: Option<Spanned<Number>>,
    /// One for each state.
    pub eta: Option<Spanned<Vec<f64>>>,
    /// One for each input. That of a finite input is not used.
    pub mu: Option<Spanned<Vec<f64>>>,
    /// One for each state.
    pub theta_p: Option<Spanned<Vec<f64>>>,
    /// One for each tracked state.
    pub theta_q: Option<Spanned<Vec<f64>>>,
    pub between_samples: bool,
}

/// The conjunction of some clauses.
pub fn conjunction<'a>(clauses: impl IntoIterator<Item = &'a Spanned<Predicate>>) -> Predicate {
    Predicate::all(clauses.into_iter().map(|clause| &clause.value))
}

impl Model {
    pub fn tracking(&self) -> Option<&Tracking> {
        match &self.spec.task {
            Task::Tracking(tracking) => Some(tracking),
            Task::Goals(_) | Task::Automaton(_) | Task::Formula(_) => None,
        }
    }

    /// The pitch of a state, if the model fixes it. A finite state has none.
    pub fn state_pitch(&self, state: usize) -> Option<f64> {
        let State { step, values, .. } = &self.plant.states[state];
        match values {
            StateValues::Real => step.or_else(|| Some(2.0 * self.params.eta.as_ref()?.value[state])),
            StateValues::Integer => Some(1.0),
            StateValues::Finite(_) => None,
        }
    }

    /// The pitch of an input, if it has a range and the model fixes it.
    pub fn input_pitch(&self, input: usize) -> Option<f64> {
        match self.plant.inputs[input].values {
            InputValues::Range { step, .. } => {
                step.or_else(|| Some(2.0 * self.params.mu.as_ref()?.value[input]))
            }
            InputValues::Finite(_) => None,
        }
    }

    /// One for each tracked state; none for a temporal specification.
    pub fn epsilon(&self) -> &[f64] {
        self.params.epsilon.as_ref().map_or(&[], |epsilon| &epsilon.value)
    }

    /// The set that runs start from, if one is written: the plant's `init` and the specification's.
    pub fn init(&self) -> Option<Spanned<Predicate>> {
        let lines: Vec<_> =
            self.plant.init.iter().chain(self.tracking().and_then(|t| t.init.as_ref())).collect();
        Some(Spanned { span: lines.first()?.span, value: conjunction(lines) })
    }

    pub fn state_names(&self) -> impl Iterator<Item = &str> {
        self.plant.states.iter().map(|state| state.name.as_str())
    }

    pub fn input_names(&self) -> impl Iterator<Item = &str> {
        self.plant.inputs.iter().map(|input| input.name.as_str())
    }

    pub fn signal_names(&self) -> impl Iterator<Item = &str> {
        self.plant.signals.iter().map(|signal| signal.name.as_str())
    }

    /// The name of each entry of a measurement.
    pub fn measured_names(&self) -> impl Iterator<Item = &str> {
        self.plant.measured.iter().map(|&entry| match entry {
            Measured::State(i) => self.plant.states[i].name.as_str(),
            Measured::Sensor(k) => self.plant.sensors[k].name.as_str(),
        })
    }
}

impl Tracking {
    /// The place of each tracked state among the plant's.
    pub fn places(&self) -> Vec<usize> {
        self.states.iter().map(|tracked| tracked.state).collect()
    }
}
