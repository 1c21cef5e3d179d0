//! What each axis of a table's grid reads: a measurement, a signal, or the controller's own memory.

use super::preference::Preference;
use crate::expr::Node;
use crate::grid::{Axis, Grid, InputGrid};
use crate::machine::affine::Row;
use crate::numeric::{Interval, Real};
use crate::problem::{Measured, Problem, Signal};

/// Every number here is a value of the controller's type, but for the windows.
#[derive(Clone, Debug, PartialEq)]
pub struct Wiring {
    /// The length of a measurement.
    pub measured: usize,
    /// One for each axis.
    pub sources: Vec<Source>,
    /// One for each signal, whether or not an axis reads it.
    pub signals: Vec<SignalLimits>,
    pub curve: Option<Curve>,
    /// Whether a measurement tells all that a start needs, so that a departure may restart.
    pub restarts: bool,
    /// Whether a restart begins the task again, as it does under formulas. If not, it keeps the mode.
    pub forgets: bool,
    pub preference: Option<Preference>,
    /// For each axis of a strategy: how far from the centre of the cell that `start` found a second
    /// measurement of the same state can lie. Empty if there is no noise.
    pub windows: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Measured(usize),
    Signal(usize),
    /// The position on this axis is the position, on its own axis, of the input that was written
    /// `age` samples ago. A start sets it to `initial`. Unless `age` is 1, the axis before this one
    /// holds the same input, a sample younger.
    Written {
        input: usize,
        age: u32,
        initial: u32,
    },
    /// An entry of the curve.
    Curve(usize),
    /// A measurement less a multiple of an entry of the curve. The product and the difference are rounded.
    Error {
        measured: usize,
        curve: usize,
        gain: f64,
    },
}

/// A value outside the range is refused, and a larger step is a departure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SignalLimits {
    pub range: Interval,
    /// The most that two values in a row may differ by, once their difference is rounded.
    pub step: f64,
    /// Only `prefer` reads it. It is then clamped to the range, and is never refused.
    pub is_clamped: bool,
}

/// A linear curve that the controller runs itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    /// For each of the first entries: the measurement that it starts at, and the values of it that
    /// a start accepts. The other entries are rates, and start at zero.
    pub starts: Vec<(usize, Interval)>,
    /// What each step adds to each entry. The rows read a 1, the signals, and then the curve.
    pub increments: Vec<Row>,
}

impl Wiring {
    /// For a grid of measured states alone, with no allowance for noise at the first step.
    pub fn direct(grid: &Grid) -> Self {
        let axes = grid.dimension();
        let sources = (0..axes).map(Source::Measured).collect();
        Self {
            measured: axes,
            sources,
            signals: Vec::new(),
            curve: None,
            restarts: true,
            forgets: false,
            preference: None,
            windows: Vec::new(),
        }
    }

    /// See [`super::Table::wired`].
    pub(super) fn new(
        problem: &Problem,
        tau: f64,
        sources: Vec<Source>,
        curve: Option<Curve>,
        grid: &Grid,
        inputs: &InputGrid,
    ) -> Self {
        let real = inputs.real;
        let is_preferred = |j: usize| {
            problem
                .preference
                .as_ref()
                .is_some_and(|own| own.law.steps().contains(&Node::Var(own.states + j)))
        };
        let limits = |(j, signal): (usize, &Signal)| SignalLimits {
            is_clamped: is_preferred(j) && !sources.contains(&Source::Signal(j)),
            ..SignalLimits::new(signal, tau, real)
        };
        let signals: Vec<SignalLimits> = problem.signals.iter().enumerate().map(limits).collect();
        let noise = |source: &Source| match *source {
            Source::Measured(place) | Source::Error { measured: place, .. } => {
                match problem.measured[place] {
                    Measured::State(state) => problem.states[state].noise,
                    Measured::Sensor(sensor) => problem.sensors[sensor].noise,
                }
            }
            Source::Signal(signal) => problem.signals[signal].noise,
            Source::Written { .. } | Source::Curve(_) => 0.0,
        };
        let window =
            |(source, axis): (&Source, &Axis)| axis.pitch / 2.0 + 2.0 * (noise(source) + axis.blur(real));
        let is_noisy = sources.iter().any(|source| noise(source) > 0.0);
        Self {
            measured: problem.measured.len(),
            forgets: problem.needs_formula_automaton(),
            preference: Preference::new(problem, &signals, inputs),
            signals,
            curve,
            restarts: problem.inputs.iter().all(|input| input.delay == 0 && input.slew.is_none()),
            windows: sources.iter().zip(&grid.axes).filter(|_| is_noisy).map(window).collect(),
            sources,
        }
    }

    /// Whether it applies the problem's own preference, and watches each signal that an axis reads.
    pub fn follows(&self, problem: &Problem, inputs: &InputGrid) -> bool {
        let is_unwatched = |source: &Source| matches!(*source, Source::Signal(j) if self.signals.get(j).is_none_or(|limits| limits.is_clamped));
        self.signals.len() == problem.signals.len()
            && self.preference == Preference::new(problem, &self.signals, inputs)
            && self.forgets == problem.needs_formula_automaton()
            && !self.sources.iter().any(is_unwatched)
    }

    /// Whether the axes are the entries of the measurement, and there is nothing else to watch.
    pub fn is_direct(&self) -> bool {
        self.sources.iter().copied().eq((0..self.measured).map(Source::Measured))
            && self.signals.is_empty()
            && self.curve.is_none()
    }

    /// The axes that hold a written input.
    pub fn written(&self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        (0..self.sources.len()).filter(|&axis| matches!(self.sources[axis], Source::Written { .. }))
    }
}

impl SignalLimits {
    /// They allow for the noise, and for the rounding of each value to `real`.
    pub fn new(signal: &Signal, tau: f64, real: Real) -> Self {
        let range = signal.values.outer().grown(signal.noise);
        let rounding = 4.0 * real.epsilon() * range.magnitude();
        let step = signal.slew.map_or(range.width(), |slew| slew.bounds.hi * tau + 2.0 * signal.noise);
        let step = (step.min(range.width()) + rounding) * (1.0 + 4.0 * real.epsilon());
        // Rounding is monotone, so a value in range is still in range when both are rounded.
        Self {
            range: Interval::new(real.round(range.lo), real.round(range.hi)),
            step: real.round(step),
            is_clamped: false,
        }
    }
}
