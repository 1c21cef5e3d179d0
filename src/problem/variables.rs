//! The variables of a problem, and their numbers in its graph.

use super::{Problem, Range};
use crate::expr::{Id, Number};
use crate::numeric::Interval;

/// A variable by its kind and its place among that kind. The graph numbers the kinds in this
/// order, each in the order of declaration, with vectors laid out entry by entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    State(usize),
    Input(usize),
    Disturbance(usize),
    Signal(usize),
    /// The derivative of the curve of this state. Only a curve of the second order has one.
    Rate(usize),
}

#[derive(Clone, Debug)]
pub struct State {
    /// Wider than a point, if the state is real and no memory.
    pub range: Range,
    /// The pitch of its grid, if the model fixes that by `step` or `eta`. Positive.
    pub pitch: Option<f64>,
    /// The bound on the error of a measurement, or zero.
    pub noise: f64,
    pub periodic: bool,
    pub values: StateValues,
    pub observation: Observation,
}

/// Which values of its range a state can take. One that is not real is measured exactly.
#[derive(Clone, Debug, PartialEq)]
pub enum StateValues {
    Real,
    Integer,
    /// Distinct and ascending.
    Finite(Vec<f64>),
}

/// How the controller comes to know a state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Observation {
    Measured,
    Hidden,
    /// It is the value that the controller wrote for an input `age` samples ago, from 1.
    Memory {
        input: usize,
        age: u32,
    },
    /// It is this signal, at the last sample.
    Signal(usize),
    /// It is this entry of the controller's copy of the curve.
    Curve(usize),
    /// It is a measured state less a multiple of such an entry.
    Error {
        curve: usize,
        gain: f64,
    },
}

#[derive(Clone, Debug)]
pub struct Input {
    pub values: InputValues,
    /// The periods from the sample that writes a value to the one from which it acts.
    pub delay: u32,
    /// The most that it may change in a unit of time.
    pub slew: Option<Number>,
    /// Its value before the first one acts.
    pub initially: f64,
    /// Whether a table may write any value of its range, and not only those of its grid.
    pub has_spans: bool,
}

/// The values of an input or a signal.
#[derive(Clone, Debug)]
pub enum InputValues {
    Range {
        range: Range,
        /// The pitch of its grid. In a problem it is also set by `mu`.
        step: Option<f64>,
    },
    /// Distinct and ascending. At least one.
    Finite(Vec<f64>),
}

#[derive(Clone, Debug)]
pub struct Disturbance {
    pub range: Range,
    /// Whether it keeps one value for a whole run, as `const ... in` does. What holds for any
    /// disturbance holds for such a one too.
    pub is_constant: bool,
}

/// A value that the program passes in at each step.
#[derive(Clone, Debug)]
pub struct Signal {
    pub values: InputValues,
    /// With this, it moves at any time but no faster. Without, it jumps, and only at samples.
    pub slew: Option<Number>,
    /// The bound on the error of the value that is passed, or zero.
    pub noise: f64,
}

/// A measured function of the states.
#[derive(Clone, Debug)]
pub struct Sensor {
    pub value: Id,
    pub noise: f64,
}

/// An entry of a measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measured {
    State(usize),
    Sensor(usize),
}

impl State {
    /// Whether it stands for a signal or a curve. Its equation then says only how fast it can move,
    /// and both it and its measurement are known to stay in its range.
    pub fn drifts(&self) -> bool {
        matches!(self.observation, Observation::Signal(_) | Observation::Curve(_))
    }
}

impl StateValues {
    /// The value that the state can take, nearest to `x`. It need not be in the range.
    pub fn nearest(&self, x: f64) -> f64 {
        match self {
            Self::Real => x,
            Self::Integer => x.round(),
            Self::Finite(values) => {
                values.iter().copied().min_by(|a, b| (a - x).abs().total_cmp(&(b - x).abs())).unwrap_or(x)
            }
        }
    }
}

impl InputValues {
    /// From the least value to the greatest, as they are written.
    pub fn ends(&self) -> Interval {
        match self {
            Self::Range { range, .. } => Interval::new(range.lo.value, range.hi.value),
            Self::Finite(_) => self.outer(),
        }
    }

    /// An end of the range, or any of the listed values.
    pub fn extreme(&self, random: &mut fastrand::Rng) -> f64 {
        match self {
            Self::Range { range, .. } => if random.bool() { range.lo } else { range.hi }.value,
            Self::Finite(values) => values[random.usize(..values.len())],
        }
    }

    /// An interval that holds every value.
    pub fn outer(&self) -> Interval {
        match self {
            Self::Range { range, .. } => range.outer(),
            Self::Finite(values) => Interval::new(values[0], values[values.len() - 1]),
        }
    }
}

impl Variable {
    /// Its number in a graph with so many states, inputs, disturbances and signals.
    pub fn number(self, counts: [usize; 4]) -> usize {
        let (kinds_before, place) = match self {
            Variable::State(place) => (0, place),
            Variable::Input(place) => (1, place),
            Variable::Disturbance(place) => (2, place),
            Variable::Signal(place) => (3, place),
            Variable::Rate(place) => (4, place),
        };
        counts[..kinds_before].iter().sum::<usize>() + place
    }

    /// The inverse of [`Self::number`].
    pub fn numbered(mut index: usize, counts: [usize; 4]) -> Self {
        let kinds = [Variable::State, Variable::Input, Variable::Disturbance, Variable::Signal];
        for (kind, count) in kinds.into_iter().zip(counts) {
            if index < count {
                return kind(index);
            }
            index -= count;
        }
        Variable::Rate(index)
    }
}

impl Problem {
    /// A variable's number in the graph.
    pub fn index(&self, variable: Variable) -> usize {
        variable.number(self.counts())
    }

    /// The variable with a number in the graph.
    pub fn variable(&self, index: usize) -> Variable {
        Variable::numbered(index, self.counts())
    }

    fn counts(&self) -> [usize; 4] {
        [self.states.len(), self.inputs.len(), self.disturbances.len(), self.signals.len()]
    }
}
