//! The built-in functions.

use super::Checker;
use super::algebra::Matrix;
use super::matrices::{Operand, mismatch};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Binary, Unary};
use crate::syntax::ast::{Expr, Form, Name};
use crate::wording;

#[derive(Clone, Copy)]
enum Action {
    Entrywise(Unary),
    Atan2,
    Extreme(Binary),
    Clamp,
    Dot,
    Norm,
    Transpose,
    Inverse,
    Sign,
    Table,
}

#[derive(Clone, Copy)]
pub struct Function {
    /// A call with its arguments named.
    pub usage: &'static str,
    pub meaning: &'static str,
    action: Action,
}

const fn function(usage: &'static str, action: Action, meaning: &'static str) -> Function {
    Function { usage, meaning, action }
}

impl Function {
    pub const ALL: [Self; 23] = [
        function("sin(x)", Action::Entrywise(Unary::Sin), "The sine of an angle in radians."),
        function("cos(x)", Action::Entrywise(Unary::Cos), "The cosine of an angle in radians."),
        function("tan(x)", Action::Entrywise(Unary::Tan), "The tangent of an angle in radians."),
        function("asin(x)", Action::Entrywise(Unary::Asin), "The inverse sine, for x in [-1, 1]."),
        function("acos(x)", Action::Entrywise(Unary::Acos), "The inverse cosine, for x in [-1, 1]."),
        function("atan(x)", Action::Entrywise(Unary::Atan), "The inverse tangent."),
        function(
            "atan2(y, x)",
            Action::Atan2,
            "The angle of the point (x, y). It jumps across the negative x axis.",
        ),
        function("sinh(x)", Action::Entrywise(Unary::Sinh), "The hyperbolic sine."),
        function("cosh(x)", Action::Entrywise(Unary::Cosh), "The hyperbolic cosine."),
        function("tanh(x)", Action::Entrywise(Unary::Tanh), "The hyperbolic tangent."),
        function("exp(x)", Action::Entrywise(Unary::Exp), "e to the power x."),
        function("log(x)", Action::Entrywise(Unary::Log), "The natural logarithm."),
        function("sqrt(x)", Action::Entrywise(Unary::Sqrt), "The square root."),
        function("abs(x)", Action::Entrywise(Unary::Abs), "The absolute value."),
        function(
            "min(a, b)",
            Action::Extreme(Binary::Min),
            "The least of its arguments, or of the entries of one vector.",
        ),
        function(
            "max(a, b)",
            Action::Extreme(Binary::Max),
            "The greatest of its arguments, or of the entries of one vector.",
        ),
        function("clamp(x, lo, hi)", Action::Clamp, "x, held between lo and hi."),
        function("dot(a, b)", Action::Dot, "The inner product of two vectors."),
        function("norm(v)", Action::Norm, "The Euclidean length of a vector."),
        function("transpose(A)", Action::Transpose, "The matrix with rows and columns exchanged."),
        function(
            "inv(M)",
            Action::Inverse,
            "The inverse of a square matrix, which may read variables. `M \\ b` is `inv(M)*b`.",
        ),
        function("sign(x)", Action::Sign, "-1, 0 or 1. Near zero, a proof allows for each of them."),
        function(
            "interp(x, points, values)",
            Action::Table,
            "A table: linear between its rising points, and constant beyond its ends.",
        ),
    ];

    pub fn name(self) -> &'static str {
        self.usage.split('(').next().unwrap_or_default()
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::ALL.into_iter().map(Self::name)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|function| function.name() == name)
    }
}

impl Checker<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &[Expr], span: Span) -> Option<Matrix> {
        let function = Function::named(&name.text)?;
        let values = self.each_numbers(arguments)?;
        let operands: Vec<Operand> =
            values.iter().zip(arguments).map(|(value, expr)| (value, expr.span)).collect();
        let is_vector = |matrix: &Matrix| matrix.rows.min(matrix.columns) == 1;
        match (function.action, &operands[..]) {
            (Action::Entrywise(op), &[(x, _)]) => self.each(op, x, span),
            (Action::Atan2, &[y, x]) => self.pairwise(Binary::Atan2, y, x),
            (Action::Extreme(op), &[(vector, _)]) if !vector.is_scalar() => vector
                .entries
                .iter()
                .copied()
                .reduce(|a, b| self.algebra.binary(op, a, b))
                .map(Matrix::scalar),
            (Action::Extreme(op), &[(first, at), ref rest @ ..]) if !rest.is_empty() => {
                rest.iter().try_fold(first.clone(), |extreme, &next| self.pairwise(op, (&extreme, at), next))
            }
            (Action::Clamp, &[x, lo, hi]) => {
                self.check_order(lo, hi)?;
                let raised = self.pairwise(Binary::Max, x, lo)?;
                self.pairwise(Binary::Min, (&raised, x.1), hi)
            }
            (Action::Dot, &[(a, _), (b, _)])
                if is_vector(a) && is_vector(b) && a.entries.len() == b.entries.len() =>
            {
                Some(self.dot(a, b))
            }
            (Action::Dot, &[a, b]) => self.fail(
                mismatch("take the inner product of", a, b).help("`dot` takes two vectors of one length"),
            ),
            (Action::Norm, &[(v, _)]) if is_vector(v) => {
                let square = self.dot(v, v);
                self.each(Unary::Sqrt, &square, span)
            }
            (Action::Norm, &[(matrix, at)]) => self.fail(
                Diagnostic::error("shape-mismatch", "`norm` takes a vector")
                    .label(at, matrix.shape())
                    .help("pick a row, as in `A[1]`"),
            ),
            (Action::Transpose, &[(matrix, _)]) => Some(matrix.transposed()),
            (Action::Inverse, &[matrix]) => self.inverse(matrix),
            (Action::Sign, &[x]) => self.sign(x),
            (Action::Table, &[x, points, values]) => {
                self.interpolate([x, points, values], &arguments[1], span)
            }
            _ => self.fail(argument_count(function, arguments, span)),
        }
    }

    fn dot(&mut self, a: &Matrix, b: &Matrix) -> Matrix {
        Matrix::scalar(self.algebra.sum_of_products(a.entries.iter().copied().zip(b.entries.iter().copied())))
    }

    /// Refuses constant bounds that are the wrong way round.
    pub(super) fn check_order(&mut self, lo: Operand, hi: Operand) -> Option<()> {
        let length = self.common_shape("make a range of", lo, hi)?.entries.len();
        let end = |bound: &Matrix, i: usize| Some(self.algebra.graph.as_constant(bound.spread(i))?.value);
        let mut ends = (0..length).filter_map(|i| Some((end(lo.0, i)?, end(hi.0, i)?)));
        let Some((a, b)) = ends.find(|&(a, b)| a > b && !crate::numeric::is_tie(a, b)) else {
            return Some(());
        };
        let message = format!("this range runs from {} down to {}", wording::number(a), wording::number(b));
        self.fail(
            Diagnostic::error("reversed-range", message)
                .label(lo.1.to(hi.1), "the lower bound is the larger")
                .help("write the lower bound first")
                .fix(lo.1, hi.1.of(self.text))
                .fix(hi.1, lo.1.of(self.text)),
        )
    }
}

fn argument_count(function: Function, arguments: &[Expr], span: Span) -> Diagnostic {
    let wanted = function.usage.split(',').count();
    let plural = if wanted == 1 { "" } else { "s" };
    let message =
        format!("`{}` takes {wanted} argument{plural}, but has {}", function.name(), arguments.len());
    let tight = arguments.windows(2).any(|pair| {
        matches!(pair[1].form, Form::Number { .. }) && pair[0].span.end + 1 == pair[1].span.start
    });
    let comma =
        if tight && arguments.len() > wanted { "; a fraction takes a point, not a comma" } else { "" };
    Diagnostic::error("argument-count", message)
        .label(span, "in this call")
        .help(format!("write `{}`{comma}", function.usage))
}
