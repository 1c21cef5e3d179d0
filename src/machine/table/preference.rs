//! The user's own law, and the choice of the nearest input that a table allows. Generated code must agree
//! with this file bit for bit.
//!
//! The guarantee needs one thing of it: that what is written lies within the bounds of an input that the
//! action lists. The last operation clamps to those bounds, and that rounds nothing.

use super::wiring::SignalLimits;
use crate::expr::{Binary, Id, Node, Unary};
use crate::grid::{InputAxis, InputGrid, InputId};
use crate::numeric::{Interval, Real};
use crate::problem::Problem;

/// The least cost of a miss, so that none underflows to the cost of a hit.
pub const LEAST_COST: f64 = 1e-30;
/// A value counts as no more than so many ranges beyond its own, so that no cost overflows.
pub const MOST_EXCESS: f64 = 1e15;

/// Every number here is a value of the controller's type.
#[derive(Clone, Debug, PartialEq)]
pub struct Preference {
    pub steps: Vec<Operation>,
    /// One for each input.
    pub aims: Vec<Aim>,
    real: Real,
}

/// Its operands are places among the steps before it. Each passes a NaN on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Constant(f64),
    Measured(usize),
    Signal(usize),
    Negate(usize),
    /// Towards zero. The operand is a count of turns, which fits 32 bits.
    Truncate(usize),
    Add(usize, usize),
    Subtract(usize, usize),
    Multiply(usize, usize),
    Divide(usize, usize),
    Min(usize, usize),
    Max(usize, usize),
    /// The second where the first is negative, and otherwise the third.
    Switch(usize, usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aim {
    /// The step that gives the value that is wanted.
    pub step: usize,
    /// If not, it is wanted near zero, and counts only among inputs that are equally near in the others.
    pub is_preferred: bool,
    pub range: Interval,
    pub middle: f64,
    /// What distances are scaled by. Positive.
    pub width: f64,
}

impl Preference {
    /// `None` if the problem prefers nothing.
    pub fn new(problem: &Problem, signals: &[SignalLimits], inputs: &InputGrid) -> Option<Self> {
        let (wanted, real) = (problem.preference.as_ref()?, inputs.real);
        let mut law = Self { steps: Vec::new(), aims: Vec::new(), real };
        let mut places: Vec<usize> = Vec::new();
        for &node in wanted.law.steps() {
            let place = match node {
                Node::Var(index) if index < wanted.states => law.measured(problem, index),
                Node::Var(index) => law.signal(index - wanted.states, signals[index - wanted.states]),
                _ => law.operation(node, |id| places[id.index()]),
            };
            places.push(place);
        }
        for (j, axis) in inputs.axes.iter().enumerate() {
            let output = wanted.inputs.iter().position(|&input| input == j);
            let step = output.map_or_else(|| law.constant(0.0), |k| places[wanted.law.outputs()[k].index()]);
            let range = match axis {
                InputAxis::Steps { lo, hi, .. } => Interval::new(*lo, *hi),
                InputAxis::Listed(values) => Interval::new(values[0], values[values.len() - 1]),
            };
            let width =
                Some(real.round(range.hi - range.lo)).filter(|width| width.is_normal()).unwrap_or(1.0);
            law.aims.push(Aim {
                step,
                is_preferred: output.is_some(),
                range,
                middle: real.round(range.lo.midpoint(range.hi)),
                width,
            });
        }
        Some(law)
    }

    fn push(&mut self, step: Operation) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn constant(&mut self, value: f64) -> usize {
        let most = if self.real == Real::Float { f32::MAX.into() } else { f64::MAX };
        self.push(Operation::Constant(self.real.round(value.clamp(-most, most))))
    }

    /// A periodic state is wrapped into its range, as a set reads it.
    fn measured(&mut self, problem: &Problem, state: usize) -> usize {
        use Operation::{Add, Divide, Multiply, Subtract, Switch, Truncate};
        let (value, range) = (self.push(Operation::Measured(state)), problem.states[state].range);
        if !problem.states[state].periodic {
            return value;
        }
        let (lo, period) = (self.constant(range.lo.value), self.constant(range.width()));
        let offset = self.push(Subtract(value, lo));
        let turns = self.push(Divide(offset, period));
        let whole_turns = self.push(Truncate(turns));
        let excess = self.push(Multiply(whole_turns, period));
        let near = self.push(Subtract(value, excess));
        let (side, above) = (self.push(Subtract(near, lo)), self.push(Add(near, period)));
        self.push(Switch(side, above, near))
    }

    fn signal(&mut self, signal: usize, limits: SignalLimits) -> usize {
        let value = self.push(Operation::Signal(signal));
        if !limits.is_clamped {
            return value;
        }
        let (lo, hi) = (self.constant(limits.range.lo), self.constant(limits.range.hi));
        let raised = self.push(Operation::Max(value, lo));
        self.push(Operation::Min(raised, hi))
    }

    fn operation(&mut self, node: Node, at: impl Fn(Id) -> usize) -> usize {
        let step = match node {
            Node::Const(number) => return self.constant(number.value),
            Node::Unary(Unary::Neg, a) => Operation::Negate(at(a)),
            Node::Unary(Unary::Abs, a) => {
                Operation::Switch(at(a), self.push(Operation::Negate(at(a))), at(a))
            }
            Node::Unary(Unary::Powi(power), a) => {
                let product = (1..power.unsigned_abs())
                    .fold(at(a), |product, _| self.push(Operation::Multiply(product, at(a))));
                if power > 0 {
                    return product;
                }
                Operation::Divide(self.constant(1.0), product)
            }
            Node::Binary(Binary::Add, a, b) => Operation::Add(at(a), at(b)),
            Node::Binary(Binary::Sub, a, b) => Operation::Subtract(at(a), at(b)),
            Node::Binary(Binary::Mul, a, b) => Operation::Multiply(at(a), at(b)),
            Node::Binary(Binary::Div, a, b) => Operation::Divide(at(a), at(b)),
            Node::Binary(Binary::Min | Binary::KnownAtMost, a, b) => Operation::Min(at(a), at(b)),
            Node::Binary(Binary::Max | Binary::KnownAtLeast, a, b) => Operation::Max(at(a), at(b)),
            Node::Switch { on, below, above, .. } => Operation::Switch(at(on), at(below), at(above)),
            Node::Var(_) | Node::Unary(..) | Node::Binary(..) => {
                unreachable!("the model refuses what needs a maths library")
            }
        };
        self.push(step)
    }

    /// The value that the law gives each input.
    fn wanted(&self, x: &[f64], r: &[f64]) -> Vec<f64> {
        let mut v: Vec<f64> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            v.push(self.real.round(match step {
                Operation::Constant(value) => value,
                Operation::Measured(i) => x[i],
                Operation::Signal(j) => r[j],
                Operation::Negate(a) => -v[a],
                Operation::Truncate(a) => f64::from(v[a] as i32),
                Operation::Add(a, b) => v[a] + v[b],
                Operation::Subtract(a, b) => v[a] - v[b],
                Operation::Multiply(a, b) => v[a] * v[b],
                Operation::Divide(a, b) => v[a] / v[b],
                Operation::Min(a, b) => switch(v[a], v[b], v[a], v[b]),
                Operation::Max(a, b) => switch(v[a], v[b], v[b], v[a]),
                Operation::Switch(on, below, above) => switch(v[on], 0.0, v[below], v[above]),
            }));
        }
        self.aims.iter().map(|aim| v[aim.step]).collect()
    }

    /// Writes the nearest value of any of some inputs. It gives that input, and whether the law is overruled.
    pub fn apply(
        &self,
        (x, r): (&[f64], &[f64]),
        grid: &InputGrid,
        allowed: &[InputId],
        u: &mut [f64],
    ) -> (InputId, bool) {
        let (wanted, round) = (self.wanted(x, r), |value: f64| self.real.round(value));
        let distance = |a: f64, b: f64, aim: &Aim| round(round(a - b).abs() / aim.width);
        let goal = |(aim, &wanted): (&Aim, &f64)| {
            let value = if wanted.is_nan() { aim.middle } else { wanted };
            let within = clamp(value, aim.range);
            (within, distance(value, within, aim).min(round(MOST_EXCESS)))
        };
        let goals: Vec<(f64, f64)> = self.aims.iter().zip(&wanted).map(goal).collect();
        // A value `excess` beyond its range is `gap + excess` away. The square of `excess` is the same for every
        // input, and is left out, since it would swallow the digits that tell them apart.
        let costs = |input: InputId| {
            let mut costs = [0.0; 2];
            for ((aim, &(goal, excess)), bounds) in self.aims.iter().zip(&goals).zip(grid.bounds(input)) {
                if !bounds.contains(goal) {
                    let (gap, cost) = (
                        distance(goal, clamp(goal, bounds), aim),
                        &mut costs[usize::from(!aim.is_preferred)],
                    );
                    *cost = round(
                        *cost + round(round(gap * round(gap + round(excess + excess))) + round(LEAST_COST)),
                    );
                }
            }
            (costs, input)
        };
        let (_, input) = allowed
            .iter()
            .map(|&input| costs(input))
            .reduce(|best, own| if own < best { own } else { best })
            .unwrap_or_default();
        for ((u, &(goal, _)), bounds) in u.iter_mut().zip(&goals).zip(grid.bounds(input)) {
            *u = clamp(goal, bounds);
        }
        (
            input,
            self.aims.iter().zip(&wanted).zip(&*u).any(|((aim, wanted), u)| aim.is_preferred && wanted != u),
        )
    }
}

/// `less` if `a < b`, and `other` if `a >= b`. With a NaN on either side, that is the answer.
fn switch(a: f64, b: f64, less: f64, other: f64) -> f64 {
    a.partial_cmp(&b).map_or(f64::NAN, |order| if order.is_lt() { less } else { other })
}

/// Unlike `f64::max`, it leaves no choice between the two zeros.
fn clamp(value: f64, range: Interval) -> f64 {
    if value < range.lo {
        range.lo
    } else if value > range.hi {
        range.hi
    } else {
        value
    }
}
