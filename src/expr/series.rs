//! Taylor coefficients and rounding errors of expressions, over intervals.
//!
//! Both rest on each step's partial derivatives by its operands, which are steps of the same tape.

use rustc_hash::FxHashMap;

use super::tape::{enclose_step, is_decided, switch_over};
use super::{Binary, Graph, Id, Node, Tape, Unary};
use crate::numeric::Interval;

pub const ORDER: usize = 5;

/// Enclosures of the Taylor coefficients of a function of time, from order zero.
pub type Jet = [Interval; ORDER + 1];

/// The relative error that proofs allow to each operation of a kernel. The kernel's tests hold
/// its inline functions to this over their whole domains.
pub const KERNEL_ERROR: f64 = 1.0 / (1_u64 << 40) as f64;
/// The absolute error that they allow besides, for underflow.
pub const KERNEL_UNDERFLOW: f64 = 1e-290;

#[derive(Clone, Debug)]
pub struct Series {
    tape: Tape,
    outputs: usize,
    /// For a step that is not plain arithmetic, its derivative by each operand.
    partials: Vec<Option<[Id; 2]>>,
    /// Whether each step reads one of the first `states` variables, which alone change in time.
    varies: Vec<bool>,
}

impl Series {
    pub fn new(graph: &mut Graph, outputs: &[Id], states: usize) -> Self {
        let (zero, one) = (graph.exact(0.0), graph.exact(1.0));
        let mut partials: FxHashMap<Id, [Id; 2]> = FxHashMap::default();
        let mut roots = outputs.to_vec();
        // A partial derivative is needed to one order less than its step.
        let mut fresh = 0;
        for _ in 0..ORDER {
            for id in graph.reachable(&roots[std::mem::replace(&mut fresh, roots.len())..]) {
                let pair = match graph.node(id) {
                    Node::Unary(Unary::Neg, _)
                    | Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Div, ..) => continue,
                    _ if partials.contains_key(&id) => continue,
                    Node::Unary(op, a) => [graph.chain_unary(op, id, a, one), zero],
                    Node::Binary(op, a, b) => {
                        let by_b = if graph.as_constant(b).is_some_and(|b| b.is_exact()) {
                            zero
                        } else {
                            graph.chain_binary(op, id, [a, b], [zero, one])
                        };
                        [graph.chain_binary(op, id, [a, b], [one, zero]), by_b]
                    }
                    _ => continue,
                };
                partials.insert(id, pair);
                roots.extend(pair);
            }
        }
        let (ids, tape) = (graph.reachable(&roots), Tape::new(graph, &roots));
        let place = |id: Id| Id(ids.partition_point(|&other| other < id) as u32);
        let partials = ids.iter().map(|id| partials.get(id).map(|pair| pair.map(place))).collect();
        Self { varies: tape.reads_below(states), tape, outputs: outputs.len(), partials }
    }

    fn outputs(&self) -> &[Id] {
        &self.tape.outputs()[..self.outputs]
    }

    /// The series of the outputs, from those of the variables. Past a kink's first derivative
    /// they are undefined.
    pub fn compose(&self, variables: &[Jet]) -> Vec<Jet> {
        let mut jets = vec![[Interval::ZERO; ORDER + 1]; self.varies.len()];
        (0..=ORDER).for_each(|k| self.extend(&mut jets, variables, k));
        self.outputs().iter().map(|id| jets[id.index()]).collect()
    }

    /// With the outputs as a vector field: the coefficient of order [`ORDER`] of its flow, from
    /// any point of a box.
    pub fn flow_term(&self, area: &[Interval]) -> Vec<Interval> {
        let mut jets = vec![[Interval::ZERO; ORDER + 1]; self.varies.len()];
        let mut variables: Vec<Jet> =
            area.iter().map(|&x| std::array::from_fn(|k| if k == 0 { x } else { Interval::ZERO })).collect();
        for k in 0..ORDER {
            self.extend(&mut jets, &variables, k);
            for (variable, id) in variables.iter_mut().zip(self.outputs()) {
                variable[k + 1] = jets[id.index()][k] / Interval::point((k + 1) as f64);
            }
        }
        variables[..self.outputs].iter().map(|jet| jet[ORDER]).collect()
    }

    /// Fills in the coefficient of order `k` of each step.
    fn extend(&self, jets: &mut [Jet], variables: &[Jet], k: usize) {
        for (place, &step) in self.tape.steps().iter().enumerate() {
            if k > 0 && !self.varies[place] {
                continue;
            }
            let jet = |id: Id| &jets[id.index()];
            jets[place][k] = match step {
                Node::Var(index) => variables[index][k],
                _ if k == 0 => enclose_step(step, &[], |id| jet(id)[0]),
                Node::Unary(Unary::Neg, a) => -jet(a)[k],
                Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => op.over(jet(a)[k], jet(b)[k]),
                Node::Binary(Binary::Mul, a, b) => convolve(jet(a), jet(b), 0, k),
                Node::Binary(Binary::Div, a, b) => {
                    (jet(a)[k] - convolve(jet(b), &jets[place], 1, k)) / jet(b)[0]
                }
                Node::Switch { on, .. } if self.varies[on.index()] && jet(on)[0].contains(0.0) => {
                    Interval::UNDEFINED
                }
                Node::Switch { on, below, above, .. } => {
                    switch_over(jet(on)[0], jet(below)[k], jet(above)[k])
                }
                // The chain rule, w' = Σ (∂w/∂a) a'.
                _ => self.partials[place].map_or(Interval::UNDEFINED, |partials| {
                    step.operands()
                        .zip(partials)
                        .fold(Interval::ZERO, |sum, (a, slope)| sum + chain(jet(a), jet(slope), k))
                }),
            };
        }
    }

    /// How far a kernel's value of each output can be from the true one, over a box. NaN if
    /// there is no bound.
    pub fn rounding(&self, area: &[Interval]) -> Vec<f64> {
        let steps = self.tape.steps();
        // The error of each operation itself, and ranges that hold the true and the computed value.
        let (mut own, mut ranges) =
            (Vec::with_capacity(steps.len()), Vec::<Interval>::with_capacity(steps.len()));
        for &step in steps {
            let range = enclose_step(step, area, |id| ranges[id.index()]);
            let absolute = |size: f64| (KERNEL_ERROR * size, range.grown(KERNEL_ERROR * size));
            let (error, range) = match step {
                Node::Const(number) => (range.reach(number.value), range.hull(Interval::point(number.value))),
                Node::Var(_)
                | Node::Switch { .. }
                | Node::Unary(Unary::Neg | Unary::Abs, _)
                | Node::Binary(Binary::Min | Binary::Max | Binary::KnownAtLeast | Binary::KnownAtMost, ..) => {
                    (0.0, range)
                }
                Node::Unary(Unary::Sin | Unary::Cos, _) => absolute(1.0),
                Node::Unary(Unary::Tan, _) => absolute(1.0 + range.magnitude().powi(2)),
                _ => (
                    KERNEL_ERROR * range.magnitude() + KERNEL_UNDERFLOW,
                    range * Interval::around(1.0, KERNEL_ERROR),
                ),
            };
            own.push(error);
            ranges.push(range);
        }
        let mut errors: Vec<f64> = Vec::with_capacity(steps.len());
        for (place, &step) in steps.iter().enumerate() {
            let (size, error) = (|id: Id| ranges[id.index()].magnitude(), |id: Id| errors[id.index()]);
            let inherited = match step {
                Node::Const(_) | Node::Var(_) => 0.0,
                Node::Unary(Unary::Neg, a) => error(a),
                Node::Binary(Binary::Add | Binary::Sub, a, b) => error(a) + error(b),
                Node::Binary(Binary::Mul, a, b) => error(a) * size(b) + size(a) * error(b),
                Node::Binary(Binary::Div, a, b) => {
                    (error(a) + ranges[place].magnitude() * error(b)) / ranges[b.index()].abs().lo
                }
                // The kernel may take the wrong branch.
                Node::Switch { on, below, above, kink }
                    if !is_decided(ranges[on.index()]) && !has_exact_sign(steps, on) =>
                {
                    let gap = kink.map_or(f64::NAN, |power| libm::ldexp(error(on), power.into()));
                    error(below) + error(above) + gap
                }
                Node::Switch { on, below, above, .. } => {
                    switch_over(
                        ranges[on.index()],
                        Interval::point(error(below)),
                        Interval::point(error(above)),
                    )
                    .hi
                }
                _ => self.partials[place].map_or(f64::NAN, |partials| {
                    step.operands()
                        .zip(partials)
                        .filter(|&(a, _)| error(a) != 0.0)
                        .map(|(a, slope)| size(slope) * error(a))
                        .sum()
                }),
            };
            // Where the slope has no bound, the width of the range is one all the same.
            errors.push(
                (own[place] + inherited).min(ranges[place].width() + KERNEL_UNDERFLOW) * (1.0 + KERNEL_ERROR),
            );
        }
        self.outputs()
            .iter()
            .map(|id| if ranges[id.index()].is_defined() { errors[id.index()] } else { f64::NAN })
            .collect()
    }
}

/// Whether a step is a variable less an exact constant, or the reverse, whose sign no rounding changes.
fn has_exact_sign(steps: &[Node], id: Id) -> bool {
    let is_exact = |id: Id| match steps[id.index()] {
        Node::Const(number) => number.is_exact(),
        step => matches!(step, Node::Var(_)),
    };
    match steps[id.index()] {
        Node::Unary(Unary::Neg, a) => is_exact(a),
        Node::Binary(Binary::Sub, a, b) => is_exact(a) && is_exact(b),
        _ => is_exact(id),
    }
}

/// The sum of `a[j] b[k - j]` from `j = from`. A term with a factor of zero is zero, even if the
/// other is undefined.
fn convolve(a: &Jet, b: &Jet, from: usize, k: usize) -> Interval {
    let mut sum = Interval::ZERO;
    for j in from..=k {
        if a[j] != Interval::ZERO && b[k - j] != Interval::ZERO {
            sum = sum + a[j] * b[k - j];
        }
    }
    sum
}

/// The coefficient of order `k` of the function whose derivative is `slope * a'`.
fn chain(a: &Jet, slope: &Jet, k: usize) -> Interval {
    let mut rate = *a;
    for (j, coefficient) in rate.iter_mut().enumerate().take(k + 1).skip(2) {
        *coefficient = *coefficient * j as f64;
    }
    convolve(&rate, slope, 1, k) / Interval::point(k as f64)
}
