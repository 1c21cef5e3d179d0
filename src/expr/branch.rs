//! What a branch of an `if` may take for granted.
//!
//! Over a box that meets a switch, both branches are evaluated on the whole box. In
//! `if x > 0 then sqrt(x) else 0` the root would then be undefined, so it is rewritten as
//! `sqrt(max(x, 0))`, which is the same wherever the branch is taken.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binary, Graph, Id, Node, Number, Unary};

/// The most steps spent on writing one node as a sum.
const MOST_TERMS: usize = 32;

/// A sum, with the whole number of times that each term is in it.
#[derive(Default)]
struct Sum {
    terms: FxHashMap<Id, i32>,
    /// Each is positive, so that a constant and its negative cancel.
    constants: Vec<(Number, i32)>,
}

impl Graph {
    /// An expression that equals `branch` wherever each `a <= b` of `facts` holds. The arguments
    /// of operations with a limited domain are clamped to what those facts allow.
    pub fn guarded(&mut self, branch: Id, facts: &[(Id, Id)]) -> Id {
        let ids = self.reachable(&[branch]);
        let mut is_argument: FxHashSet<Id> = FxHashSet::default();
        for &id in ids.iter().rev() {
            match self.node(id) {
                node if is_argument.contains(&id) => is_argument.extend(node.operands()),
                Node::Unary(Unary::Sqrt | Unary::Log | Unary::Tan | Unary::Asin | Unary::Acos, a)
                | Node::Unary(Unary::Powi(..0), a)
                | Node::Binary(Binary::Pow, a, _)
                | Node::Binary(Binary::Div, _, a) => is_argument.extend([a]),
                _ => {}
            }
        }
        let mut images: FxHashMap<Id, Id> = FxHashMap::default();
        for id in ids {
            let mut image = self.rebuilt(self.node(id).map_operands(|operand| images[&operand]));
            if is_argument.contains(&id) && self.as_constant(id).is_none() {
                for &(a, b) in facts {
                    for (op, sign) in [(Binary::Max, 1), (Binary::Min, -1)] {
                        // If `id - sign * (b - a)` is a constant, that is a bound on `id`.
                        if let Some(bound) = self.constant_sum(&[(id, 1), (b, -sign), (a, sign)]) {
                            let bound = self.constant(bound);
                            image = self.binary(op, image, bound);
                        }
                    }
                }
            }
            images.insert(id, image);
        }
        images[&branch]
    }

    /// The sum of some multiples of nodes, if all but its constants cancel.
    fn constant_sum(&self, parts: &[(Id, i32)]) -> Option<Number> {
        let (mut sum, mut open) = (Sum::default(), parts.to_vec());
        for _ in 0..MOST_TERMS {
            let Some((id, times)) = open.pop() else { break };
            match self.node(id) {
                Node::Unary(Unary::Neg, a) => open.push((a, -times)),
                Node::Binary(Binary::Add, a, b) => open.extend([(a, times), (b, times)]),
                Node::Binary(Binary::Sub, a, b) => open.extend([(a, times), (b, -times)]),
                Node::Const(number) if number.value < 0.0 => {
                    sum.add_constant(number.unary(Unary::Neg), -times)
                }
                Node::Const(number) => sum.add_constant(number, times),
                _ => *sum.terms.entry(id).or_default() += times,
            }
        }
        (open.is_empty() && sum.terms.values().all(|&times| times == 0)).then(|| {
            let constants = sum.constants.iter().filter(|(_, times)| *times != 0);
            constants.fold(Number::exact(0.0), |total, &(number, times)| {
                total.binary(Binary::Add, number.binary(Binary::Mul, Number::exact(times.into())))
            })
        })
    }

    /// Whether an expression is a whole number whenever the variables that `is_whole` are.
    pub fn is_whole(&self, root: Id, is_whole: impl Fn(usize) -> bool) -> bool {
        let mut whole: FxHashSet<Id> = FxHashSet::default();
        for id in self.reachable(&[root]) {
            let holds = match self.node(id) {
                Node::Const(number) => number.is_exact() && number.value.fract() == 0.0,
                Node::Var(index) => is_whole(index),
                Node::Unary(Unary::Neg | Unary::Abs | Unary::Powi(0..), a) => whole.contains(&a),
                Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Min | Binary::Max, a, b)
                | Node::Switch { below: a, above: b, .. } => whole.contains(&a) && whole.contains(&b),
                Node::Unary(..) | Node::Binary(..) => false,
            };
            whole.extend(holds.then_some(id));
        }
        whole.contains(&root)
    }
}

impl Sum {
    fn add_constant(&mut self, number: Number, times: i32) {
        match self.constants.iter_mut().find(|(other, _)| *other == number) {
            Some((_, count)) => *count += times,
            None => self.constants.push((number, times)),
        }
    }
}
