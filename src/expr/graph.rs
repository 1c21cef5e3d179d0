//! The expression graph. Equal expressions share a node, and constants are folded.

use rustc_hash::FxHashMap;

use super::{Binary, Number, Unary};

/// A node of a [`Graph`] or a step of a [`super::Tape`]. Operands come before their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(super) u32);

impl Id {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Const(Number),
    Var(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// `below` where `on` is negative, and `above` elsewhere. Over a box that meets the switch,
    /// either may apply.
    Switch {
        on: Id,
        below: Id,
        above: Id,
        /// Set if the branches are known to meet: they differ by at most `2^kink * |on|`.
        kink: Option<i16>,
    },
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Const(_) | Self::Var(_) => [None; 3],
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Switch { on, below, above, .. } => [on, below, above].map(Some),
        };
        operands.into_iter().flatten()
    }

    pub(super) fn map_operands(self, f: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Const(_) | Self::Var(_) => self,
            Self::Unary(op, a) => Self::Unary(op, f(a)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::Switch { on, below, above, kink } => {
                Self::Switch { on: f(on), below: f(below), above: f(above), kink }
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, Id>,
}

impl Graph {
    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Every node, by the index of its [`Id`].
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Id(self.nodes.len() as u32 - 1)
        })
    }

    pub fn constant(&mut self, number: Number) -> Id {
        // A negative zero would put `atan2` on the wrong side of its jump.
        self.intern(Node::Const(if number.is_exactly(0.0) { Number::exact(0.0) } else { number }))
    }

    pub fn exact(&mut self, value: f64) -> Id {
        self.constant(Number::exact(value))
    }

    pub fn var(&mut self, index: usize) -> Id {
        self.intern(Node::Var(index))
    }

    pub fn as_constant(&self, id: Id) -> Option<Number> {
        match self.node(id) {
            Node::Const(number) => Some(number),
            _ => None,
        }
    }

    pub fn is_exactly(&self, id: Id, value: f64) -> bool {
        self.as_constant(id).is_some_and(|number| number.is_exactly(value))
    }

    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        match (op, self.node(a)) {
            (_, Node::Const(number)) => self.constant(number.unary(op)),
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            (Unary::Powi(0), _) => self.exact(1.0),
            (Unary::Powi(1), _) => a,
            _ => self.intern(Node::Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        let right = self.as_constant(b);
        if let (Binary::Pow, Some(n)) = (op, right)
            && n.is_exact()
            && n.value.fract() == 0.0
            && n.value.abs() <= 1024.0
        {
            return self.unary(Unary::Powi(n.value as i32), a);
        }
        if let (Some(x), Some(y)) = (self.as_constant(a), right) {
            return self.constant(x.binary(op, y));
        }
        match op {
            Binary::Add | Binary::Sub if self.is_exactly(b, 0.0) => a,
            Binary::Add if self.is_exactly(a, 0.0) => b,
            Binary::Sub if self.is_exactly(a, 0.0) => self.unary(Unary::Neg, b),
            Binary::Mul | Binary::Div if self.is_exactly(a, 0.0) || self.is_exactly(b, 1.0) => a,
            Binary::Mul if self.is_exactly(b, 0.0) || self.is_exactly(a, 1.0) => b,
            Binary::Mul if a == b => self.unary(Unary::Powi(2), a),
            Binary::Pow if self.is_exactly(b, 0.5) => self.unary(Unary::Sqrt, a),
            Binary::Add | Binary::Mul => self.intern(Node::Binary(op, a.min(b), a.max(b))),
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Div, a, b)
    }

    /// See [`Node::Switch`].
    pub fn switch(&mut self, on: Id, below: Id, above: Id) -> Id {
        self.select(on, below, above, None)
    }

    /// A switch with no jump. The caller promises that `|below - above| <= steepness * |on|`.
    pub fn join(&mut self, on: Id, below: Id, above: Id, steepness: f64) -> Id {
        let kink = steepness.is_finite().then(|| libm::frexp(steepness).1 as i16 + 1);
        self.select(on, below, above, kink)
    }

    fn select(&mut self, on: Id, below: Id, above: Id, kink: Option<i16>) -> Id {
        match self.as_constant(on) {
            _ if below == above => below,
            Some(number) if number.bounds.hi < 0.0 => below,
            Some(number) if number.bounds.lo > 0.0 || number.is_exactly(0.0) => above,
            _ => self.intern(Node::Switch { on, below, above, kink }),
        }
    }

    /// -1, 0 or 1.
    #[cfg(test)]
    pub fn sign(&mut self, a: Id) -> Id {
        let [negative, zero, positive] = [-1.0, 0.0, 1.0].map(|value| self.exact(value));
        let negated = self.unary(Unary::Neg, a);
        let rest = self.switch(negated, positive, zero);
        self.switch(a, negative, rest)
    }

    /// A node whose operands have been replaced, simplified again.
    pub(super) fn rebuilt(&mut self, node: Node) -> Id {
        match node {
            Node::Const(_) | Node::Var(_) => self.intern(node),
            Node::Unary(op, a) => self.unary(op, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::Switch { on, below, above, kink } => self.select(on, below, above, kink),
        }
    }

    /// What each switch that may make `roots` jump is on, with operands before their users.
    pub fn conditions(&self, roots: &[Id]) -> Vec<Id> {
        let condition =
            |id: Id| if let Node::Switch { on, kink: None, .. } = self.node(id) { Some(on) } else { None };
        let mut conditions: Vec<Id> = self.reachable(roots).into_iter().filter_map(condition).collect();
        conditions.sort_unstable();
        conditions.dedup();
        conditions
    }

    /// The nodes that `roots` read, themselves included, with operands before their users.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut stack = roots.to_vec();
        while let Some(id) = stack.pop() {
            if seen.insert(id) {
                stack.extend(self.node(id).operands());
            }
        }
        let mut ids: Vec<Id> = seen.into_iter().collect();
        ids.sort_unstable();
        ids
    }

    /// The variables that `roots` read, in order.
    pub fn variables(&self, roots: &[Id]) -> Vec<usize> {
        let variable = |id: Id| match self.node(id) {
            Node::Var(index) => Some(index),
            _ => None,
        };
        let mut variables: Vec<usize> = self.reachable(roots).into_iter().filter_map(variable).collect();
        variables.sort_unstable();
        variables
    }

    /// Splits `roots` into parts that read none of the first `count` variables, which come second, and
    /// the rest. In the rest, variable `count + k` stands for part `k`.
    pub fn hoisted(&mut self, roots: &[Id], count: usize) -> (Vec<Id>, Vec<Id>) {
        let (mut images, mut parts): (FxHashMap<Id, Id>, Vec<Id>) = Default::default();
        let mut varies = rustc_hash::FxHashSet::default();
        let mut hoist = |graph: &mut Self, images: &mut FxHashMap<Id, Id>, id: Id| {
            images.entry(id).or_insert_with(|| {
                if graph.as_constant(id).is_some() {
                    return id;
                }
                parts.push(id);
                graph.var(count + parts.len() - 1)
            });
        };
        for id in self.reachable(roots) {
            let node = self.node(id);
            if matches!(node, Node::Var(index) if index < count)
                || node.operands().any(|operand| varies.contains(&operand))
            {
                varies.insert(id);
                node.operands().for_each(|operand| hoist(self, &mut images, operand));
                let image = self.intern(node.map_operands(|operand| images[&operand]));
                images.insert(id, image);
            }
        }
        roots.iter().for_each(|&root| hoist(self, &mut images, root));
        (roots.iter().map(|root| images[root]).collect(), parts)
    }

    /// `roots` with each variable replaced by the node that `replace` makes for it.
    pub fn substitute(&mut self, roots: &[Id], mut replace: impl FnMut(&mut Self, usize) -> Id) -> Vec<Id> {
        let mut images: FxHashMap<Id, Id> = FxHashMap::default();
        for id in self.reachable(roots) {
            let image = match self.node(id).map_operands(|operand| images[&operand]) {
                Node::Var(index) => replace(self, index),
                node => self.rebuilt(node),
            };
            images.insert(id, image);
        }
        roots.iter().map(|root| images[root]).collect()
    }
}
