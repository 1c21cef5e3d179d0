//! The values of expressions, and the graph that they are built in, within a budget of work.

use std::rc::Rc;
use std::sync::Arc;

use super::reads::Reads;
use crate::expr::{Binary, Graph, Id, Node, Number, Tape, Unary};
use crate::numeric::Interval;
use crate::problem::Predicate;
use crate::wording;

/// The most scalar operations in a model, with its matrix algebra written out.
pub const MAX_WORK: u64 = 100_000;

#[derive(Clone)]
pub enum Value {
    Numbers(Matrix),
    Truth(Truth),
}

/// Row by row, and never empty. A scalar is 1×1 and a vector is a column.
#[derive(Clone)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub entries: Rc<[Id]>,
}

impl Matrix {
    pub fn scalar(id: Id) -> Self {
        Self::vector([id])
    }

    pub fn vector(entries: impl IntoIterator<Item = Id>) -> Self {
        let entries: Rc<[Id]> = entries.into_iter().collect();
        Self { rows: entries.len(), columns: 1, entries }
    }

    /// A matrix of this shape with other entries.
    pub fn with(&self, entries: impl IntoIterator<Item = Id>) -> Self {
        Self { entries: entries.into_iter().collect(), ..*self }
    }

    pub fn size(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    pub fn is_scalar(&self) -> bool {
        self.entries.len() == 1
    }

    pub fn at(&self, row: usize, column: usize) -> Id {
        self.entries[row * self.columns + column]
    }

    /// An entry, where a scalar stands for every entry.
    pub fn spread(&self, place: usize) -> Id {
        self.entries[if self.is_scalar() { 0 } else { place }]
    }

    pub fn transposed(&self) -> Self {
        let entries =
            (0..self.columns).flat_map(|column| (0..self.rows).map(move |row| self.at(row, column)));
        Self { rows: self.columns, columns: self.rows, entries: entries.collect() }
    }

    pub fn shape(&self) -> String {
        match self.size() {
            (1, 1) => "a scalar".to_owned(),
            (rows, 1) => format!("a vector of {rows}"),
            (rows, columns) => format!("a {rows}×{columns} matrix"),
        }
    }
}

/// A predicate, with what it reads and its measure when shared parts are written out.
#[derive(Clone)]
pub struct Truth {
    pub predicate: Predicate,
    pub reads: Reads,
    pub size: u64,
    pub depth: usize,
}

impl Truth {
    pub fn constant(holds: bool) -> Self {
        Self::joined(&[], if holds { Predicate::All } else { Predicate::Any })
    }

    pub fn joined(parts: &[Self], join: fn(Arc<[Predicate]>) -> Predicate) -> Self {
        Self {
            predicate: join(parts.iter().map(|part| part.predicate.clone()).collect()),
            reads: parts.iter().fold(Reads::NONE, |reads, part| reads | part.reads),
            size: parts.iter().fold(1, |size, part| part.size.saturating_add(size)),
            depth: 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0),
        }
    }

    pub fn negated(self) -> Self {
        Self {
            predicate: Predicate::Not(Arc::new(self.predicate)),
            size: self.size + 1,
            depth: self.depth + 1,
            ..self
        }
    }
}

#[derive(Clone, Copy)]
pub struct Facts {
    pub reads: Reads,
    /// The number of nodes, with shared ones counted at each use.
    pub written: u64,
}

#[derive(Default)]
pub struct Algebra {
    pub graph: Graph,
    facts: Vec<Facts>,
    pub work: u64,
}

impl Algebra {
    pub fn facts(&mut self, id: Id) -> Facts {
        while self.facts.len() <= id.index() {
            let node = self.graph.nodes()[self.facts.len()];
            let reads = if let Node::Var(index) = node { Reads::of([index]) } else { Reads::NONE };
            let of = |operand: Id| self.facts[operand.index()];
            let written = match node {
                // An `and` or an `or` repeats a branch at each of its comparisons.
                Node::Switch { on, below, above, .. } => {
                    of(on).written.saturating_add(of(below).written.max(of(above).written))
                }
                _ => node.operands().fold(0_u64, |sum, operand| sum.saturating_add(of(operand).written)),
            };
            let reads = node.operands().fold(reads, |reads, operand| reads | of(operand).reads);
            self.facts.push(Facts { reads, written: written.saturating_add(1) });
        }
        self.facts[id.index()]
    }

    pub fn reads(&mut self, ids: &[Id]) -> Reads {
        ids.iter().fold(Reads::NONE, |reads, &id| reads | self.facts(id).reads)
    }

    pub fn reads_of(&mut self, value: &Value) -> Reads {
        match value {
            Value::Numbers(matrix) => self.reads(&matrix.entries),
            Value::Truth(truth) => truth.reads,
        }
    }

    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        self.graph.unary(op, a)
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        self.graph.binary(op, a, b)
    }

    /// A constant for an expression that reads nothing. The graph keeps a switch that is on a
    /// constant within rounding of zero.
    pub fn folded(&mut self, id: Id) -> Id {
        if !self.facts(id).reads.is_empty() {
            return id;
        }
        let tape = Tape::new(&self.graph, &[id]);
        let (mut values, mut bounds) = (Vec::new(), Vec::new());
        let number = tape.at(&[], &mut values).zip(tape.over(&[], &mut bounds)).next();
        number.map_or(id, |(value, bounds)| {
            self.graph.constant(Number { value, bounds: bounds.hull(Interval::point(value)) })
        })
    }

    pub fn sum_of_products(&mut self, pairs: impl IntoIterator<Item = (Id, Id)>) -> Id {
        let zero = self.graph.exact(0.0);
        pairs.into_iter().fold(zero, |sum, (a, b)| {
            let product = self.binary(Binary::Mul, a, b);
            self.binary(Binary::Add, sum, product)
        })
    }

    /// The entries of a small constant matrix as they would be written, or else its shape.
    pub fn show(&self, matrix: &Matrix) -> String {
        let entry = |&id: &Id| {
            let value = self.graph.as_constant(id)?.value;
            Some(wording::exact(format!("{value:.11e}").parse().unwrap_or(value)))
        };
        let entries = (matrix.entries.len() <= 36)
            .then(|| matrix.entries.iter().map(entry).collect::<Option<Vec<_>>>());
        match entries.flatten() {
            None => matrix.shape(),
            Some(entries) if matrix.is_scalar() => format!("`{}`", entries[0]),
            Some(entries) if matrix.columns == 1 => format!("`[{}]`", entries.join(", ")),
            Some(entries) => {
                let rows: Vec<String> =
                    entries.chunks(matrix.columns).map(|row| format!("[{}]", row.join(", "))).collect();
                format!("`[{}]`, {}", rows.join(", "), matrix.shape())
            }
        }
    }
}
