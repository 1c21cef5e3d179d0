//! Sets of variables, and which of them each kind of statement may read.

use std::ops::{BitAnd, BitOr, Not};

use super::{Checker, Slot};
use crate::diagnostic::{Diagnostic, Span};
use crate::problem::Variable;
use crate::syntax::ast::{Expr, Form};

/// A set of the graph's variables, one bit each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reads([u64; 4]);

impl Reads {
    pub const NONE: Self = Self([0; 4]);
    pub const ALL: Self = Self([u64::MAX; 4]);
    pub const CAPACITY: usize = 256;

    pub fn of(variables: impl IntoIterator<Item = usize>) -> Self {
        let mut set = Self::NONE;
        for variable in variables {
            set.0[variable / 64] |= 1 << (variable % 64);
        }
        set
    }

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub fn contains(self, variable: usize) -> bool {
        self.0[variable / 64] >> (variable % 64) & 1 == 1
    }

    /// In ascending order.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..Self::CAPACITY).filter(move |&variable| self.contains(variable))
    }
}

impl BitOr for Reads {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] | other.0[i]))
    }
}

impl BitAnd for Reads {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] & other.0[i]))
    }
}

impl Not for Reads {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

/// A kind of statement. A curve's equation is not among them: what it reads depends on the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    Plant,
    Sensor,
    Init,
    /// The definition of a `set`, which is checked again where it is used.
    Set,
    /// An `always` clause of the specification itself.
    Always,
    /// Any other clause, or a guard or an invariant of an automaton.
    Goal,
    Assumption,
    Preference,
}

impl Reader {
    fn may_read(self, variable: Variable) -> bool {
        match variable {
            Variable::State(_) => self != Self::Assumption,
            Variable::Input(_) => matches!(self, Self::Plant | Self::Set | Self::Always),
            Variable::Disturbance(_) => self == Self::Plant,
            Variable::Signal(_) => !matches!(self, Self::Sensor | Self::Init),
            Variable::Rate(_) => false,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Plant => "the plant",
            Self::Sensor => "a sensor",
            Self::Init => "`init`",
            Self::Set => "a set",
            Self::Always => "a clause",
            Self::Goal => "a goal or an automaton",
            Self::Assumption => "an assumption",
            Self::Preference => "`prefer`",
        }
    }

    fn help(self, variable: Variable) -> &'static str {
        match (self, variable) {
            (Self::Assumption, _) => {
                "it reads signals only, so that no controller can win by breaking it; make this a clause, or pass the value in as a `signal`"
            }
            (Self::Preference, _) => "it reads what the controller is handed: measured states and signals",
            (Self::Sensor, Variable::Disturbance(_)) => {
                "a sensor is a known function of the states; bound what else moves it with `noise`"
            }
            (Self::Sensor, _) => {
                "a sensor is a function of the states; the program knows this value, and can take its part out of the reading"
            }
            (_, Variable::Disturbance(_)) => {
                "only the plant's equations read it; write the set so that it holds for its worst value"
            }
            (Self::Init, Variable::Input(_)) => {
                "`init` speaks of states; for the input before the first one acts, write `initially` after its range"
            }
            (Self::Init, _) => "`init` speaks of states; a signal may start anywhere in its range",
            _ => "only a plain `always` clause of `spec` may read inputs",
        }
    }
}

/// Where an expression reads a variable that it must not.
pub struct Culprit {
    pub span: Span,
    /// The name through which it is read.
    pub symbol: Option<usize>,
    pub variable: usize,
}

impl Checker<'_> {
    /// Refuses an expression whose value reads what its statement may not.
    pub(super) fn confine(&mut self, expr: &Expr, reads: Reads, reader: Reader) -> Option<()> {
        let forbidden = reads.iter().filter(|&index| !reader.may_read(self.variables.kind(index)));
        let Some(Culprit { span, variable, .. }) = self.culprit(expr, Reads::of(forbidden)) else {
            return Some(());
        };
        let (kind, what) = (self.variables.kind(variable), self.variables.describe(variable));
        if matches!(kind, Variable::Rate(_)) {
            return self.fail(misplaced_prime(span, &format!("{} cannot read {what}", reader.noun())));
        }
        self.fail(
            Diagnostic::error("not-a-state", format!("{} cannot read {what}", reader.noun()))
                .label(span, format!("reads {what}"))
                .help(reader.help(kind)),
        )
    }

    /// The first name in `expr` through which it reads one of `forbidden`, unless that is empty.
    pub(super) fn culprit(&mut self, expr: &Expr, forbidden: Reads) -> Option<Culprit> {
        let variable = forbidden.iter().next()?;
        let mut found = None;
        expr.walk(&mut |part| {
            if found.is_none() {
                found = self.read_by(part).and_then(|(span, symbol, reads)| {
                    Some(Culprit { span, symbol: Some(symbol), variable: (reads & forbidden).iter().next()? })
                });
            }
        });
        found.or(Some(Culprit { span: expr.span, symbol: None, variable }))
    }

    /// The symbol that a part of an expression itself names, and what it reads through that.
    fn read_by(&mut self, part: &Expr) -> Option<(Span, usize, Reads)> {
        let name = match &part.form {
            Form::Name(name) | Form::Call(name, _) => name,
            Form::Rate(state) => {
                let symbol = self.lookup(&state.names().first()?.text)?;
                let states = self.variables.places.get(&symbol)?.clone();
                let rates = states.filter(|&state| state < self.variables.states.len());
                return Some((part.span, symbol, Reads::of(rates.map(|state| self.variables.rate(state)))));
            }
            _ => return None,
        };
        let symbol = self.lookup(&name.text)?;
        let reads = match &self.values[symbol] {
            Slot::Known(value) => self.algebra.reads_of(value),
            Slot::Function(reads) => *reads,
            Slot::Pending | Slot::Failed => return None,
        };
        Some((name.span, symbol, reads))
    }
}

pub fn misplaced_prime(span: Span, message: &str) -> Diagnostic {
    Diagnostic::error("misplaced-prime", message).label(span, "a prime on the right").help(
        "only a curve `x'' = ...` in `spec` has a rate to read. For another derivative, repeat its right side or name that with `let`; for a transpose, write `transpose(A)`",
    )
}
