//! The model's own functions. Each call is written out, with the values of its arguments.

use super::algebra::Value;
use super::reads::Reads;
use super::{Checker, Scope, Slot, all};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::ast::{Expr, Kind, Name};

/// How deep in expressions a call may stand, counting those of the calls that lead to it. With
/// the limit on the nesting of one statement, this bounds the recursion.
const MAX_DEPTH: usize = 128;

/// A call whose body is being worked out.
pub struct Frame<'a> {
    names: &'a [Name],
    values: Vec<Value>,
}

impl<'a> Checker<'a> {
    /// The value of an argument of the innermost call.
    pub(super) fn argument(&self, name: &str) -> Option<&Value> {
        let frame = self.frames.last()?;
        frame.names.iter().position(|own| own.text == name).map(|place| &frame.values[place])
    }

    /// The symbol that a name stands for here. A body sees the model's names, wherever it is called.
    pub(super) fn lookup(&self, name: &str) -> Option<usize> {
        let scope = if self.frames.is_empty() { self.scope } else { Scope::Model };
        self.symbols.find(name, scope).filter(|_| self.argument(name).is_none())
    }

    fn function(&self, symbol: usize) -> Option<(&'a [Name], &'a Expr)> {
        match &self.file.statements[self.symbols.sources[symbol]?].kind {
            Kind::Function(_, names, body) => Some((names, body)),
            _ => None,
        }
    }

    /// Makes a function ready to be called, once all that it reads is defined.
    pub(super) fn define_function(&mut self, symbol: usize) -> Slot {
        if self.function(symbol).is_none() {
            return Slot::Failed;
        }
        let mut reads = Reads::NONE;
        for (read, _) in self.symbols.read_by(self.file, symbol) {
            match &self.values[read] {
                Slot::Known(value) => reads = reads | self.algebra.reads_of(value),
                Slot::Function(inner) => reads = reads | *inner,
                Slot::Pending | Slot::Failed => {}
            }
        }
        Slot::Function(reads)
    }

    pub(super) fn apply(
        &mut self,
        symbol: usize,
        name: &Name,
        arguments: &[Expr],
        call: Span,
    ) -> Option<Value> {
        let values = all(arguments.iter().map(|argument| self.value(argument)))?;
        let (names, body) = self.function(symbol)?;
        match self.values[symbol] {
            Slot::Function(_) => {}
            Slot::Pending => return self.not_constant(name.span, symbol),
            Slot::Failed | Slot::Known(_) => return None,
        }
        if names.len() != values.len() {
            return self.wrong_call(symbol, values.len(), call);
        }
        if self.depth > MAX_DEPTH {
            return self.fail(
                Diagnostic::error("too-deep", format!("this call is nested more than {MAX_DEPTH} deep"))
                    .label(call, "the limit is passed here")
                    .help("the calls that lead here count, with the operations round each; name inner results with `let`"),
            );
        }
        let mut size = 0;
        body.walk(&mut |_| size += 1);
        self.spend(size, call)?;

        let before = self.reports.len();
        self.frames.push(Frame { names, values });
        let value = self.value(body);
        self.frames.pop();
        if self.frames.is_empty() {
            let errors = self.reports[before..].iter_mut().filter(|report| report.is_error());
            errors.for_each(|error| *error = error.clone().label(call, "in this call"));
        }
        // A mistake in the body is reported for one call only.
        if value.is_none() {
            self.values[symbol] = Slot::Failed;
        }
        value
    }

    /// A function with the wrong number of arguments, or with none.
    pub(super) fn wrong_call<T>(&mut self, symbol: usize, given: usize, call: Span) -> Option<T> {
        let names: Vec<&str> = self.function(symbol)?.0.iter().map(|name| name.text.as_str()).collect();
        let symbol = &self.symbols.list[symbol];
        let plural = if names.len() == 1 { "" } else { "s" };
        let message = format!("`{}` takes {} argument{plural}, but has {given}", symbol.name, names.len());
        self.fail(
            Diagnostic::error("argument-count", message)
                .label(call, "in this call")
                .label(symbol.span, "defined here")
                .help(format!("write `{}({})`", symbol.name, names.join(", "))),
        )
    }
}
