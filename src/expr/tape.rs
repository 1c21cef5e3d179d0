//! The part of a graph that some outputs need, as a straight line of steps, and its interpreter.

use super::{Graph, Id, Node};
use crate::numeric::Interval;

#[derive(Clone, Debug)]
pub struct Tape {
    steps: Vec<Node>,
    outputs: Vec<Id>,
}

impl Tape {
    pub fn new(graph: &Graph, outputs: &[Id]) -> Self {
        let ids = graph.reachable(outputs);
        let place = |id: Id| Id(ids.partition_point(|&other| other < id) as u32);
        Self {
            steps: ids.iter().map(|&id| graph.node(id).map_operands(place)).collect(),
            outputs: outputs.iter().map(|&id| place(id)).collect(),
        }
    }

    /// The steps. Their operands are places in this list.
    pub fn steps(&self) -> &[Node] {
        &self.steps
    }

    pub fn outputs(&self) -> &[Id] {
        &self.outputs
    }

    /// Whether each step reads one of the first `count` variables.
    pub fn reads_below(&self, count: usize) -> Vec<bool> {
        let mut reads: Vec<bool> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            reads.push(
                matches!(*step, Node::Var(index) if index < count)
                    || step.operands().any(|id| reads[id.index()]),
            );
        }
        reads
    }

    /// The outputs at a point. `scratch` is working space that a caller may reuse.
    pub fn at<'a>(
        &'a self,
        variables: &[f64],
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + use<'a> {
        scratch.clear();
        for &step in &self.steps {
            let value = |id: Id| scratch[id.index()];
            scratch.push(match step {
                Node::Const(number) => number.value,
                Node::Var(index) => variables[index],
                Node::Unary(op, a) => op.at(value(a)),
                Node::Binary(op, a, b) => op.at(value(a), value(b)),
                Node::Switch { on, .. } if value(on).is_nan() => f64::NAN,
                Node::Switch { on, below, above, .. } => value(if value(on) < 0.0 { below } else { above }),
            });
        }
        self.outputs.iter().map(|id| scratch[id.index()])
    }

    /// Enclosures of the outputs over a box. `scratch` is left with that of every step.
    pub fn over<'a>(
        &'a self,
        variables: &[Interval],
        scratch: &'a mut Vec<Interval>,
    ) -> impl Iterator<Item = Interval> + use<'a> {
        scratch.clear();
        for &step in &self.steps {
            let value = enclose_step(step, variables, |id| scratch[id.index()]);
            scratch.push(value);
        }
        self.outputs.iter().map(|id| scratch[id.index()])
    }

    /// Enclosures of the outputs over `centre`, with each switch decided as it is over `area`: both
    /// branches count where that box meets it.
    ///
    /// This is the first term of a mean value form that holds across jumps. Fix the branch that each
    /// switch takes at a point `x` of `area`. That leaves a function `g` with no jump and with
    /// `g(x) = f(x)`, whose value at the centre is in here, and whose slopes are among those of `f`
    /// over `area`.
    pub fn over_branches<'a>(
        &'a self,
        centre: &[Interval],
        area: &[Interval],
        scratch: &'a mut Vec<Interval>,
    ) -> impl Iterator<Item = Interval> + use<'a> {
        scratch.clear();
        if self.steps.iter().any(|step| matches!(step, Node::Switch { kink: None, .. })) {
            self.over(area, scratch).for_each(drop);
        }
        let first = scratch.len();
        for &step in &self.steps {
            let value = |id: Id| scratch[first + id.index()];
            scratch.push(match step {
                Node::Switch { on, below, above, kink: None } => {
                    switch_over(scratch[on.index()], value(below), value(above))
                }
                _ => enclose_step(step, centre, value),
            });
        }
        self.outputs.iter().map(move |id| scratch[first + id.index()])
    }
}

/// Whether a switch takes one branch on the whole of a box, over which it is on `on`. A box that
/// only touches the switch meets it, since a path can slide along its face.
pub fn is_decided(on: Interval) -> bool {
    on.hi < 0.0 || on.lo > 0.0 || on == Interval::ZERO
}

/// Encloses one step, from the enclosures of its operands.
#[inline]
pub fn enclose_step(step: Node, variables: &[Interval], value: impl Fn(Id) -> Interval) -> Interval {
    match step {
        Node::Const(number) => number.bounds,
        Node::Var(index) => variables[index],
        Node::Unary(op, a) => op.over(value(a)),
        Node::Binary(op, a, b) => op.over(value(a), value(b)),
        Node::Switch { on, below, above, .. } => switch_over(value(on), value(below), value(above)),
    }
}

/// Encloses a switch. Unless it [`is_decided`], that is both sides.
pub(super) fn switch_over(on: Interval, below: Interval, above: Interval) -> Interval {
    if on.hi < 0.0 {
        below
    } else if is_decided(on) {
        above
    } else if on.is_defined() {
        below.hull(above)
    } else {
        on
    }
}
