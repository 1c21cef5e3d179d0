//! Symbolic derivatives.
//!
//! At a kink of `abs`, `min` or `max` the derivative is a [`Node::Switch`]. Over a box that meets
//! the kink it encloses the slopes of both sides, so the mean value theorem still holds.

use rustc_hash::FxHashMap;

use super::{Binary, Graph, Id, Node, Unary};

impl Graph {
    /// The derivative of each of `roots` by a variable. That of a switch is the switch of its
    /// branches' derivatives, and says nothing of the jump: see [`super::Tape::over_branches`].
    pub fn derivatives(&mut self, roots: &[Id], variable: usize) -> Vec<Id> {
        let zero = self.exact(0.0);
        let mut slopes: FxHashMap<Id, Id> = FxHashMap::default();
        for id in self.reachable(roots) {
            let slope = match self.node(id) {
                Node::Var(index) if index == variable => self.exact(1.0),
                node if node.operands().all(|operand| slopes[&operand] == zero) => zero,
                Node::Unary(op, a) => self.chain_unary(op, id, a, slopes[&a]),
                Node::Binary(op, a, b) => self.chain_binary(op, id, [a, b], [slopes[&a], slopes[&b]]),
                Node::Switch { on, below, above, .. } => self.switch(on, slopes[&below], slopes[&above]),
                Node::Const(_) | Node::Var(_) => zero,
            };
            slopes.insert(id, slope);
        }
        roots.iter().map(|root| slopes[root]).collect()
    }

    pub(super) fn chain_unary(&mut self, op: Unary, value: Id, a: Id, da: Id) -> Id {
        let one = self.exact(1.0);
        let negated = self.unary(Unary::Neg, da);
        match op {
            Unary::Neg => negated,
            Unary::Abs => self.switch(a, negated, da),
            Unary::Sqrt => {
                let twice = self.add(value, value);
                self.div(da, twice)
            }
            Unary::Exp => self.mul(value, da),
            Unary::Log => self.div(da, a),
            Unary::Sin => self.times(Unary::Cos, a, da),
            Unary::Cos => self.times(Unary::Sin, a, negated),
            Unary::Sinh => self.times(Unary::Cosh, a, da),
            Unary::Cosh => self.times(Unary::Sinh, a, da),
            Unary::Tan | Unary::Tanh => {
                let square = self.mul(value, value);
                let slope =
                    self.binary(if op == Unary::Tan { Binary::Add } else { Binary::Sub }, one, square);
                self.mul(slope, da)
            }
            Unary::Asin | Unary::Acos => {
                let square = self.mul(a, a);
                let rest = self.sub(one, square);
                let root = self.unary(Unary::Sqrt, rest);
                self.div(if op == Unary::Asin { da } else { negated }, root)
            }
            Unary::Atan => {
                let square = self.mul(a, a);
                let sum = self.add(one, square);
                self.div(da, sum)
            }
            Unary::Powi(n) => {
                let factor = self.exact(f64::from(n));
                let scaled = self.mul(factor, da);
                self.times(Unary::Powi(n - 1), a, scaled)
            }
        }
    }

    /// `op(a) * factor`.
    fn times(&mut self, op: Unary, a: Id, factor: Id) -> Id {
        let slope = self.unary(op, a);
        self.mul(slope, factor)
    }

    pub(super) fn chain_binary(&mut self, op: Binary, value: Id, [a, b]: [Id; 2], [da, db]: [Id; 2]) -> Id {
        match op {
            Binary::Add | Binary::Sub => self.binary(op, da, db),
            Binary::Mul => {
                let (left, right) = (self.mul(da, b), self.mul(a, db));
                self.add(left, right)
            }
            Binary::Div => {
                let part = self.mul(value, db);
                let top = self.sub(da, part);
                self.div(top, b)
            }
            Binary::Pow => {
                let one = self.exact(1.0);
                let lower = self.sub(b, one);
                let (power, factor) = (self.binary(Binary::Pow, a, lower), self.mul(b, da));
                let by_base = self.mul(power, factor);
                let scaled = self.mul(value, db);
                let by_exponent =
                    if self.is_exactly(db, 0.0) { db } else { self.times(Unary::Log, a, scaled) };
                self.add(by_base, by_exponent)
            }
            Binary::Min | Binary::Max => {
                let on = if op == Binary::Min { self.sub(a, b) } else { self.sub(b, a) };
                self.switch(on, da, db)
            }
            Binary::KnownAtLeast | Binary::KnownAtMost => da,
            Binary::Atan2 => {
                let (left, right) = (self.mul(b, da), self.mul(a, db));
                let (aa, bb) = (self.mul(a, a), self.mul(b, b));
                let (top, bottom) = (self.sub(left, right), self.add(aa, bb));
                let (slope, guard) = (self.div(top, bottom), self.binary(Binary::OffCut, a, b));
                let one = self.exact(1.0);
                let nothing = self.sub(guard, one);
                self.add(slope, nothing)
            }
            Binary::OffCut => self.exact(0.0),
        }
    }
}
