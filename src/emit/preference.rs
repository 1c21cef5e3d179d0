//! The law of `prefer` as statements. C and Rust differ here only in spelling.

use super::wiring::Dialect;
use crate::machine::preference::{Operation, Preference};

/// The statements over `x` and `r`, and after them the value that is wanted of each input.
pub fn law<D: Dialect>(preference: &Preference, dialect: &D) -> (Vec<String>, Vec<String>) {
    let (mut statements, mut v): (Vec<String>, Vec<String>) = (Vec::new(), Vec::new());
    // Where neither comparison holds, the sum is the NaN.
    let switch = |[a, b]: [&str; 2], less: &str, other: &str| {
        let rest = dialect.choice(&format!("{a} >= {b}"), other, &format!("{a} + {b}"));
        dialect.choice(&format!("{a} < {b}"), less, &rest)
    };
    for &step in &preference.steps {
        let value = match step {
            Operation::Constant(value) => dialect.number(value),
            Operation::Measured(i) => format!("x[{i}]"),
            Operation::Signal(j) => format!("r[{j}]"),
            Operation::Negate(a) => format!("-{}", v[a]),
            Operation::Truncate(a) => dialect.truncated(&v[a]),
            Operation::Add(a, b) => format!("{} + {}", v[a], v[b]),
            Operation::Subtract(a, b) => format!("{} - {}", v[a], v[b]),
            Operation::Multiply(a, b) => format!("{} * {}", v[a], v[b]),
            Operation::Divide(a, b) => format!("{} / {}", v[a], v[b]),
            Operation::Min(a, b) => switch([&v[a], &v[b]], &v[a], &v[b]),
            Operation::Max(a, b) => switch([&v[a], &v[b]], &v[b], &v[a]),
            Operation::Switch(on, below, above) => {
                switch([&v[on], &dialect.number(0.0)], &v[below], &v[above])
            }
        };
        v.push(format!("v{}", v.len()));
        statements.push(format!("{} {}{} = {value};", D::LET, v[v.len() - 1], D::OF_TYPE));
    }
    (statements, preference.aims.iter().map(|aim| v[aim.step].clone()).collect())
}
