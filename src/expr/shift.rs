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

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::expr::{Graph, Unary};

    fn random_expression(random: &mut Rng, graph: &mut Graph, depth: u32) -> Id {
        if depth == 0 {
            return if random.u8(..3) == 0 {
                graph.exact(f64::from(random.i8(-1..=1)))
            } else {
                graph.var(random.usize(..4))
            };
        }
        let [a, b, c] = [(); 3].map(|()| {
            let depth = random.u32(..depth);
            random_expression(random, graph, depth)
        });
        match random.u8(..9) {
            0 => graph.unary([Unary::Neg, Unary::Abs, Unary::Sin][random.usize(..3)], a),
            1 => graph.switch(a, b, c),
            2 => graph.binary([Binary::Min, Binary::Max][random.usize(..2)], a, b),
            3 | 4 => graph.mul(a, b),
            5 | 6 => graph.sub(a, b),
            _ => graph.add(a, b),
        }
    }

    #[test]
    fn a_shift_is_the_value_of_its_expression_wherever_the_other_variables_are() {
        let (mut random, mut unchanged) = (Rng::with_seed(1), 0);
        for _ in 0..4000 {
            let mut graph = Graph::default();
            let root = random_expression(&mut random, &mut graph, 4);
            let (tape, known) = (Tape::new(&graph, &[root]), [(); 2].map(|()| f64::from(random.i8(-1..=1))));
            let Some(Shift { variable, by }) = tape.shifts(&known.map(Some))[0] else { continue };
            unchanged += u32::from(variable.is_some() && by.is_exactly(0.0) && tape.steps().len() > 3);
            for _ in 0..8 {
                let point = [known[0], known[1], 4.0 * random.f64() - 2.0, 4.0 * random.f64() - 2.0];
                let value = tape.at(&point, &mut Vec::new()).next().unwrap();
                assert!(
                    (value - variable.map_or(0.0, |index| point[index]) - by.value).abs() < 1e-12,
                    "{tape:?}"
                );
            }
        }
        assert!(unchanged >= 50, "only {unchanged} expressions left a variable unchanged");
    }
}
