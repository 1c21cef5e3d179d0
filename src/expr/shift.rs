//! Finds the expressions that are exactly a constant, or a variable plus a constant, once some
//! variables are known. No enclosure can show that: its rounding always leaves some width.

use super::{Binary, Id, Node, Number, Tape};

/// `variable + by`, or else the constant `by`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shift {
    pub variable: Option<usize>,
    pub by: Number,
}

impl Tape {
    /// Each output as a shift, where that can be shown. It holds wherever the output is defined.
    /// `known` has the values of some of the first variables.
    pub fn shifts(&self, known: &[Option<f64>]) -> Vec<Option<Shift>> {
        let constant = |by: Number| Shift { variable: None, by };
        let mut forms: Vec<Option<Shift>> = Vec::with_capacity(self.steps().len());
        for &step in self.steps() {
            let form = |id: Id| forms[id.index()];
            let number = |id: Id| form(id).filter(|shift| shift.variable.is_none()).map(|shift| shift.by);
            let is = |id: Id, value: f64| number(id).is_some_and(|number| number.is_exactly(value));
            forms.push(match step {
                Node::Const(number) => Some(constant(number)),
                Node::Var(index) => Some(match known.get(index) {
                    Some(&Some(value)) => constant(Number::exact(value)),
                    _ => Shift { variable: Some(index), by: Number::exact(0.0) },
                }),
                Node::Unary(op, a) => number(a).map(|a| constant(a.unary(op))),
                Node::Binary(Binary::Mul | Binary::Div, a, b) if is(a, 0.0) || is(b, 1.0) => form(a),
                Node::Binary(Binary::Mul, a, b) if is(b, 0.0) || is(a, 1.0) => form(b),
                Node::Binary(op, a, b) => form(a).zip(form(b)).and_then(|(a, b)| combined(op, a, b)),
                Node::Switch { on, below, above, .. } => match number(on) {
                    Some(on) if on.bounds.hi < 0.0 => form(below),
                    Some(on) if on.bounds.lo >= 0.0 => form(above),
                    _ => form(below).filter(|shift| shift.by.is_exact() && form(above) == Some(*shift)),
                },
            });
        }
        self.outputs().iter().map(|id| forms[id.index()]).collect()
    }
}

fn combined(op: Binary, a: Shift, b: Shift) -> Option<Shift> {
    let variable = match (op, a.variable, b.variable) {
        (_, None, None) => None,
        (Binary::Add | Binary::Sub, variable, None) | (Binary::Add, None, variable) => variable,
        _ => return None,
    };
    let by = match op {
        Binary::Min | Binary::Max if a.by.is_exact() && b.by.is_exact() => {
            Number::exact(op.at(a.by.value, b.by.value))
        }
        _ => a.by.binary(op, b.by),
    };
    Some(Shift { variable, by })
}
