//! The part of a graph that some outputs need, as a straight line of steps, and its interpreter.

use super::{Graph, Id, Interval, Node};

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
                Node::Switch { on, below, above } => value(if value(on) < 0.0 { below } else { above }),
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
            let value = |id: Id| scratch[id.index()];
            scratch.push(match step {
                Node::Const(number) => number.bounds,
                Node::Var(index) => variables[index],
                Node::Unary(op, a) => op.over(value(a)),
                Node::Binary(op, a, b) => op.over(value(a), value(b)),
                Node::Switch { on, below, above } => switch_over(value(on), value(below), value(above)),
            });
        }
        self.outputs.iter().map(|id| scratch[id.index()])
    }
}

/// Encloses a switch. Where `on` may be zero, that is both sides.
pub(super) fn switch_over(on: Interval, below: Interval, above: Interval) -> Interval {
    if on.hi < 0.0 {
        below
    } else if on.lo > 0.0 {
        above
    } else if on.is_defined() {
        below.hull(above)
    } else {
        on
    }
}
