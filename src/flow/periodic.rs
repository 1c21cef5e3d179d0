//! Proofs that an equation takes the same value one period further on.

use std::f64::consts::PI;

use rustc_hash::FxHashMap;

use crate::expr::{Binary, Graph, Id, Node, Unary};
use crate::numeric::Interval;
use crate::problem::Range;

/// Whether each of `equations` is periodic in `state`. In doubt, it is not.
pub fn periodic_in(graph: &Graph, equations: &[Id], state: usize, range: Range) -> Vec<bool> {
    // How much each node grows when the state grows by a period, where that is a constant.
    let mut shifts: FxHashMap<Id, Interval> = FxHashMap::default();
    for id in graph.reachable(equations) {
        let factor = |id: Id| graph.as_constant(id).map_or(Interval::UNDEFINED, |number| number.bounds);
        let shift = match graph.node(id) {
            Node::Var(index) if index == state => range.hi.bounds - range.lo.bounds,
            node if node.operands().all(|operand| shifts[&operand] == Interval::ZERO) => Interval::ZERO,
            Node::Unary(Unary::Neg, a) => -shifts[&a],
            Node::Unary(Unary::Sin | Unary::Cos, a) if is_multiple(shifts[&a], 2.0 * PI) => Interval::ZERO,
            Node::Unary(Unary::Tan, a) if is_multiple(shifts[&a], PI) => Interval::ZERO,
            Node::Binary(Binary::Add, a, b) => shifts[&a] + shifts[&b],
            Node::Binary(Binary::Sub, a, b) => shifts[&a] - shifts[&b],
            Node::Binary(Binary::Mul, a, b) if factor(a).is_defined() => factor(a) * shifts[&b],
            Node::Binary(Binary::Mul, a, b) => shifts[&a] * factor(b),
            Node::Binary(Binary::Div, a, b) => shifts[&a] / factor(b),
            _ => Interval::UNDEFINED,
        };
        shifts.insert(id, shift);
    }
    equations.iter().map(|equation| shifts[equation] == Interval::ZERO).collect()
}

/// Whether `shift` is a whole number of periods, as the decimals say.
fn is_multiple(shift: Interval, period: f64) -> bool {
    let turns = shift.mid() / period;
    turns.abs() < 1e6 && (turns - turns.round()).abs() <= 1e-14 * turns.abs()
}
