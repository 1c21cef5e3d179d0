//! A strategy's wiring as expressions and statements. C and Rust differ here only in spelling.

use super::text::position_of_input;
use crate::grid::InputAxis;
use crate::machine::affine::Row;
use crate::machine::{Source, Table};
use crate::numeric::Interval;

/// How a language spells what the wiring needs.
pub trait Dialect {
    /// What comes before a field of the controller.
    const FIELD: &str;
    /// What comes before the name of a new constant.
    const LET: &str;
    /// What follows that name, where nothing else tells its type.
    const OF_TYPE: &str;
    /// What follows an unsigned literal.
    const UNSIGNED: &str;

    fn number(&self, value: f64) -> String;
    fn as_real(&self, whole: &str) -> String;
    fn truncated(&self, value: &str) -> String;
    /// `yes` if the condition holds, and otherwise `no`.
    fn choice(&self, condition: &str, yes: &str, no: &str) -> String;
    fn is_in(&self, value: &str, range: Interval) -> String;
}

/// The bodies of the functions of `machine::table::memory`, over `x`, `r` and `input`.
#[derive(Default)]
pub struct Bodies {
    /// The value on each axis.
    pub point: Vec<String>,
    /// The statements of a reset, and the conditions on which it accepts.
    pub reset: Vec<String>,
    pub accepts: Vec<String>,
    /// The conditions that the signals meet unless they depart.
    pub expects: Vec<String>,
    pub advance: Vec<String>,
}

impl Bodies {
    pub fn new<D: Dialect>(table: &Table, dialect: &D) -> Self {
        let mut bodies = Self::default();
        bodies.add_axes(table, dialect);
        for (j, limits) in table.wiring.signals.iter().enumerate() {
            let (signal, last) = (format!("r[{j}]"), format!("{}last_r[{j}]", D::FIELD));
            bodies.reset.push(format!("{last} = {signal};"));
            bodies.advance.push(format!("{last} = {signal};"));
            if limits.is_clamped {
                continue;
            }
            bodies.accepts.push(dialect.is_in(&signal, limits.range));
            bodies.expects.push(dialect.is_in(&signal, limits.range));
            bodies
                .expects
                .push(dialect.is_in(&format!("{signal} - {last}"), Interval::new(-limits.step, limits.step)));
        }
        bodies.add_curve(table, dialect);
        bodies
    }

    fn add_axes<D: Dialect>(&mut self, table: &Table, dialect: &D) {
        let counts: Vec<u32> = table.inputs.axes.iter().map(InputAxis::count).collect();
        let written = |slot: usize| format!("{}written[{slot}]", D::FIELD);
        for &source in &table.wiring.sources {
            self.point.push(match source {
                Source::Measured(i) => format!("x[{i}]"),
                Source::Signal(j) => format!("r[{j}]"),
                Source::Curve(k) => format!("{}curve[{k}]", D::FIELD),
                Source::Error { measured, curve, gain } => {
                    let factor =
                        if gain == 1.0 { String::new() } else { format!("{} * ", dialect.number(gain)) };
                    format!("x[{measured}] - {factor}{}curve[{curve}]", D::FIELD)
                }
                Source::Written { input, age, initial } => {
                    let slot = self.reset.len();
                    let younger = if age == 1 {
                        position_of_input(&counts, input, D::UNSIGNED)
                    } else {
                        written(slot - 1)
                    };
                    self.reset.push(format!("{} = {initial}{};", written(slot), D::UNSIGNED));
                    // The oldest moves first.
                    self.advance.insert(0, format!("{} = {younger};", written(slot)));
                    dialect.as_real(&written(slot))
                }
            });
        }
    }

    fn add_curve<D: Dialect>(&mut self, table: &Table, dialect: &D) {
        let Some(curve) = &table.wiring.curve else { return };
        let entries: Vec<String> =
            (0..curve.increments.len()).map(|k| format!("{}curve[{k}]", D::FIELD)).collect();
        let signals = (0..table.wiring.signals.len()).map(|j| format!("r[{j}]"));
        let factors: Vec<String> = signals.chain(entries.iter().cloned()).collect();
        for (k, entry) in entries.iter().enumerate() {
            let first = curve.starts.get(k).map_or(dialect.number(0.0), |(i, _)| format!("x[{i}]"));
            self.reset.push(format!("{entry} = {first};"));
            self.advance.push(format!(
                "{} change_{k} = {};",
                D::LET,
                sum(&curve.increments[k], &factors, dialect)
            ));
        }
        self.advance.extend(entries.iter().enumerate().map(|(k, entry)| format!("{entry} += change_{k};")));
        self.accepts.extend(curve.starts.iter().map(|&(i, range)| dialect.is_in(&format!("x[{i}]"), range)));
    }
}

/// A row over a 1 and then `factors`. Both languages add from the left, as the proof counts on.
fn sum(row: &Row, factors: &[String], dialect: &impl Dialect) -> String {
    let terms = row.iter().map(|term| match usize::from(term.column).checked_sub(1) {
        None => dialect.number(term.gain),
        Some(factor) => format!("({} * {})", dialect.number(term.gain), factors[factor]),
    });
    let sum = terms.collect::<Vec<_>>().join(" + ");
    match row[..] {
        [] => dialect.number(0.0),
        [_] => sum.trim_matches(['(', ')']).to_owned(),
        _ => sum,
    }
}

/// Whether code reads a parameter.
pub fn reads(code: &str, parameter: &str) -> bool {
    code.split(|c: char| !(c.is_ascii_alphanumeric() || c == '_')).any(|word| word == parameter)
}
