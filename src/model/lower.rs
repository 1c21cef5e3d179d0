//! From expressions to values: definitions, names and constants.

use super::algebra::{MAX_WORK, Matrix, Truth, Value};
use super::reads::{Culprit, Reader, Reads, misplaced_prime};
use super::{Checker, Scope, Slot, all};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Id, Number, Unary};
use crate::syntax::ast::{Expr, Form, Name, Role};
use crate::wording;

/// The most nodes of one expression with every `let` written out.
const MAX_WRITTEN: u64 = 1_000_000_000_000;

impl Checker<'_> {
    pub(super) fn define(&mut self, symbols: &[usize]) {
        for &symbol in symbols {
            let role = self.symbols.list[symbol].role;
            if role.is_variable() && self.symbols.sources[symbol].is_some() {
                continue;
            }
            if role == Role::Function {
                self.values[symbol] = self.define_function(symbol);
                continue;
            }
            let value = self.symbols.definition(self.file, symbol).and_then(|(expr, scope)| {
                self.scope = scope;
                match role {
                    Role::Set => self.set(expr, Reader::Set).map(Value::Truth),
                    Role::Sensor => self.numbers(expr).map(Value::Numbers),
                    _ => self.value(expr),
                }
            });
            self.scope = Scope::Model;
            if let Some(Value::Numbers(matrix)) = &value {
                self.symbols.list[symbol].summary = self.algebra.show(matrix);
            }
            self.values[symbol] = value.map_or(Slot::Failed, Slot::Known);
        }
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Option<Value> {
        self.depth += 1;
        let value = self.value_of_form(expr);
        self.depth -= 1;
        value
    }

    fn value_of_form(&mut self, expr: &Expr) -> Option<Value> {
        let matrix = match &expr.form {
            &Form::Number { value, long } => {
                let number = if long { Number::rounded(value) } else { Number::decimal(value) };
                Matrix::scalar(self.algebra.graph.constant(number))
            }
            Form::Name(name) => return self.name(name),
            Form::Call(name, arguments) => match self.symbols.function(&name.text) {
                Some(symbol) => return self.apply(symbol, name, arguments, expr.span),
                None => self.call(name, arguments, expr.span)?,
            },
            Form::Rate(state) => self.rate(state, expr.span)?,
            Form::Index(base, index) => self.index(base, index)?,
            Form::Matrix(rows) => self.matrix(rows, expr.span)?,
            Form::Negative(operand) => {
                let operand = self.numbers(operand)?;
                self.each(Unary::Neg, &operand, expr.span)?
            }
            Form::Arithmetic(first, links) => self.arithmetic(first, links)?,
            Form::Always(_) | Form::Eventually(..) | Form::Until(..) => {
                let error = Diagnostic::error(
                    "nested-clause",
                    "a temporal formula cannot stand inside a predicate or a value",
                );
                return self.fail(error.label(expr.span, "temporal").help(
"only a clause of `spec` and an `assume` may have `always`, `eventually` or `until`; a `set` names a predicate",
));
            }
            Form::If(parts) => self.conditional(parts, expr.span)?,
            Form::Compare(..) | Form::Member(..) | Form::Not(_) | Form::All(_) | Form::Any(_) => {
                return self.logic(expr).map(Value::Truth);
            }
        };
        self.vetted(matrix, expr.span).map(Value::Numbers)
    }

    pub(super) fn numbers(&mut self, expr: &Expr) -> Option<Matrix> {
        match self.value(expr)? {
            Value::Numbers(matrix) => Some(matrix),
            Value::Truth(_) => self.fail(
                Diagnostic::error("expected-number", format!("{} is true or false, but a number is needed", self.quote(expr.span)))
                    .label(expr.span, "a predicate")
                    .help("join predicates with `and`, `or` and `not`; for a number, write `if condition then 1 else 0`"),
            ),
        }
    }

    pub(super) fn each_numbers(&mut self, exprs: &[Expr]) -> Option<Vec<Matrix>> {
        all(exprs.iter().map(|expr| self.numbers(expr)))
    }

    /// `x'` or `x[1]'`. Whether the statement may read it is checked once its value is known.
    fn rate(&mut self, state: &Expr, span: Span) -> Option<Matrix> {
        let states = self.numbers(state)?;
        let base = if let Form::Index(base, _) = &state.form { base } else { state };
        let symbol = base.as_name().and_then(|name| self.lookup(&name.text));
        let role = symbol
            .filter(|_| !matches!(self.scope, Scope::Assume(_)))
            .map(|symbol| self.symbols.list[symbol].role);
        match role {
            Some(Role::State) => {
                let places = self.algebra.reads(&states.entries).iter();
                Some(states.with(places.map(|state| self.algebra.graph.var(self.variables.rate(state)))))
            }
            Some(Role::Signal) => self.fail(
                misplaced_prime(span, "the rate of a signal is not known")
                    .help("if the program knows it, pass it as a signal of its own"),
            ),
            _ => self.fail(misplaced_prime(
                span,
                &format!("{} is not a state, so it takes no prime", self.quote(state.span)),
            )),
        }
    }

    fn name(&mut self, name: &Name) -> Option<Value> {
        let scalar = |id: Id| Some(Value::Numbers(Matrix::scalar(id)));
        if let Some(value) = self.argument(&name.text) {
            return self.counted(value.clone(), name.span);
        }
        if let Some(place) = self.scope.argument(&name.text).filter(|_| self.frames.is_empty()) {
            return scalar(self.algebra.graph.var(place));
        }
        let Some(symbol) = self.lookup(&name.text) else {
            return match name.text.as_str() {
                "pi" | "π" => scalar(self.algebra.graph.constant(Number::rounded(std::f64::consts::PI))),
                "true" | "false" => Some(Value::Truth(Truth::constant(name.text == "true"))),
                _ => None,
            };
        };
        match self.values[symbol].clone() {
            Slot::Failed => None,
            Slot::Function(_) => self.wrong_call(symbol, 0, name.span),
            // Only a definition in a cycle is read before it has failed.
            Slot::Pending if self.symbols.sources[symbol].is_none() => None,
            Slot::Pending => self.not_constant(name.span, symbol),
            Slot::Known(value)
                if matches!(self.scope, Scope::Assume(_)) && !self.algebra.reads_of(&value).is_empty() =>
            {
                self.not_constant(name.span, symbol)
            }
            Slot::Known(value) => self.counted(value, name.span),
        }
    }

    /// The value of a name, whose entries count as work at each use.
    fn counted(&mut self, value: Value, span: Span) -> Option<Value> {
        let size = if let Value::Numbers(matrix) = &value { matrix.entries.len() } else { 1 };
        self.spend(size - 1, span).map(|()| value)
    }

    pub(super) fn not_constant<T>(&mut self, span: Span, symbol: usize) -> Option<T> {
        let symbol = &self.symbols.list[symbol];
        let help = match self.scope {
            Scope::Assume(_) => "a bound may read its own arguments and constants",
            Scope::Function(_) => "it may read the time `t`, and the model's constants and functions",
            Scope::Params => "a parameter may read constants and other parameters",
            _ if symbol.role == Role::UnknownConst => {
                "only the plant's equations read it; name a value that depends on it with `let`, and not with `const`"
            }
            Scope::Model => {
                "constants, ranges, sizes, indices and a table's points are fixed before the plant runs; name a value that varies with `let`"
            }
        };
        let message = match symbol.role {
            Role::UnknownConst => format!("`{}` is not known, but a known constant is needed", symbol.name),
            Role::Function => {
                format!("the function `{}` reads a variable, but a constant is needed", symbol.name)
            }
            role => format!("the {} `{}` varies, but a constant is needed", role.noun(), symbol.name),
        };
        self.fail(
            Diagnostic::error("not-constant", message)
                .label(span, "not a constant")
                .label(symbol.span, "declared here")
                .help(help),
        )
    }

    /// The entries of an expression that must not vary.
    pub(super) fn constants(&mut self, expr: &Expr) -> Option<(Matrix, Vec<Number>)> {
        let matrix = self.numbers(expr)?;
        self.known(&matrix, expr).map(|numbers| (matrix, numbers))
    }

    /// The same, from the value that the expression has.
    pub(super) fn known(&mut self, matrix: &Matrix, expr: &Expr) -> Option<Vec<Number>> {
        if let Some(numbers) = matrix.entries.iter().map(|&id| self.algebra.graph.as_constant(id)).collect() {
            return Some(numbers);
        }
        match self.culprit(expr, Reads::ALL) {
            Some(Culprit { span, symbol: Some(symbol), .. }) => self.not_constant(span, symbol),
            _ => self.fail(
                Diagnostic::error("not-constant", "this varies, but a constant is needed")
                    .label(expr.span, "not a constant")
                    .help("write a number, or the name of a `const`"),
            ),
        }
    }

    /// A constant with an entry for each of `length` things. A scalar stands for all of them.
    pub(super) fn constant_vector(
        &mut self,
        expr: &Expr,
        length: usize,
        things: &str,
    ) -> Option<Vec<Number>> {
        let (matrix, numbers) = self.constants(expr)?;
        if matrix.is_scalar() {
            return Some(vec![numbers[0]; length]);
        }
        if numbers.len() == length && matrix.rows.min(matrix.columns) == 1 {
            return Some(numbers);
        }
        let (wanted, help) = match length {
            1 => ("a scalar".to_owned(), "write one number".to_owned()),
            _ => (
                format!("a scalar or a vector of {length}"),
                format!("write one number, or one for each {things}"),
            ),
        };
        let error =
            Diagnostic::error("shape-mismatch", format!("expected {wanted}, but found {}", matrix.shape()));
        self.fail(error.label(expr.span, matrix.shape()).help(help))
    }

    /// Counts work before it is done. Past the budget, everything fails with one report.
    pub(super) fn spend(&mut self, work: usize, span: Span) -> Option<()> {
        let before = self.algebra.work;
        self.algebra.work = before.saturating_add(work as u64);
        if before <= MAX_WORK && self.algebra.work > MAX_WORK {
            self.report(
                Diagnostic::error(
                    "too-large",
                    format!("the model takes more than {} operations", wording::count(MAX_WORK)),
                )
                .label(span, "the limit is passed here")
                .help(
                    "each entry of a matrix and each call counts; look for a definition that grows from the one before it, or a function that calls the one before it twice",
                ),
            );
        }
        (self.algebra.work <= MAX_WORK).then_some(())
    }

    /// Refuses a result that holds a constant that is not a number, or that has grown too large.
    pub(super) fn vetted(&mut self, matrix: Matrix, span: Span) -> Option<Matrix> {
        for &id in matrix.entries.iter() {
            if self.algebra.facts(id).written > MAX_WRITTEN {
                return self.fail(
                    Diagnostic::error(
                        "too-large",
                        "this expression has more than 10^12 terms when its `let`s are written out",
                    )
                    .label(span, "the limit is passed here")
                    .help("look for a chain of definitions in which each reads the one before it twice"),
                );
            }
            let Some(Number { value, bounds }) = self.algebra.graph.as_constant(id) else { continue };
            let (what, help) = if value.is_nan() {
                (
                    "is not a number",
                    "`sqrt`, `log` and fractional powers need a positive argument, and `asin` and `acos` one in [-1, 1]",
                )
            } else if value.is_infinite() {
                ("is infinite", "look for a division by zero, `log(0)`, or a size past 1e308")
            } else if !(bounds.lo.is_finite() && bounds.hi.is_finite()) {
                (
                    "is within rounding of where it is undefined",
                    "no bound on it can be proved; write its value directly",
                )
            } else {
                continue;
            };
            let error = Diagnostic::error("not-finite", format!("the constant {} {what}", self.quote(span)));
            return self.fail(error.label(span, "no finite value").help(help));
        }
        Some(matrix)
    }
}
