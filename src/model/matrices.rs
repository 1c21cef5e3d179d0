//! Arithmetic with checked shapes, matrix literals and indices.

use super::algebra::Matrix;
use super::{Checker, all};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Binary, Unary};
use crate::syntax::ast::{Expr, Form, Operator};
use crate::wording;

const MAX_ENTRIES: usize = 65_536;

/// A value and the text that gave it.
pub type Operand<'m> = (&'m Matrix, Span);

pub fn mismatch(what: &str, (a, left): Operand, (b, right): Operand) -> Diagnostic {
    Diagnostic::error("shape-mismatch", format!("cannot {what} {} and {}", a.shape(), b.shape()))
        .label(left, a.shape())
        .label(right, b.shape())
}

impl Checker<'_> {
    pub(super) fn each(&mut self, op: Unary, a: &Matrix, span: Span) -> Option<Matrix> {
        self.spend(a.entries.len(), span)?;
        Some(a.with(a.entries.iter().map(|&id| self.algebra.unary(op, id))))
    }

    /// Entry by entry, where a scalar stands for every entry.
    pub(super) fn pairwise(&mut self, op: Binary, left: Operand, right: Operand) -> Option<Matrix> {
        let (a, b) = (left.0, right.0);
        let whole = self.common_shape("combine", left, right)?;
        self.spend(whole.entries.len(), left.1.to(right.1))?;
        Some(whole.with((0..whole.entries.len()).map(|i| self.algebra.binary(op, a.spread(i), b.spread(i)))))
    }

    /// The larger of two operands that have one shape, or of which one is a scalar.
    pub(super) fn common_shape<'m>(
        &mut self,
        what: &str,
        left: Operand<'m>,
        right: Operand<'m>,
    ) -> Option<&'m Matrix> {
        match (left.0, right.0) {
            (a, b) if a.is_scalar() => Some(b),
            (a, b) if b.is_scalar() || a.size() == b.size() => Some(a),
            _ => {
                self.fail(mismatch(what, left, right).help("give both the same shape, or make one a scalar"))
            }
        }
    }

    pub(super) fn arithmetic(&mut self, first: &Expr, links: &[(Operator, Expr)]) -> Option<Matrix> {
        let (mut result, mut span) = (self.numbers(first), first.span);
        for (operator, operand) in links {
            let right = self.numbers(operand);
            result = result.zip(right).and_then(|(a, b)| {
                let result = self.operate(*operator, (&a, span), (&b, operand.span))?;
                self.vetted(result, span.to(operand.span))
            });
            span = span.to(operand.span);
        }
        result
    }

    fn operate(&mut self, operator: Operator, left: Operand, right: Operand) -> Option<Matrix> {
        let (a, b) = (left.0, right.0);
        let op = match operator {
            Operator::Add | Operator::Subtract if a.size() != b.size() => {
                let help = if a.is_scalar() || b.is_scalar() {
                    "say which entries the scalar acts on, as in `[0, 1]*u`"
                } else {
                    "both sides of a sum need the same shape"
                };
                let what = if operator == Operator::Add { "add" } else { "take the difference of" };
                return self.fail(mismatch(what, left, right).help(help));
            }
            Operator::Add => Binary::Add,
            Operator::Subtract => Binary::Sub,
            Operator::Multiply if a.is_scalar() || b.is_scalar() => Binary::Mul,
            Operator::Multiply => return self.product(left, right),
            Operator::Divide if !b.is_scalar() => {
                return self.fail(mismatch("take the quotient of", left, right).help(
                    "only a scalar can divide; pick an entry, as in `v[1]`, or solve `M*x = b` with `M \\ b`",
                ));
            }
            // The graph would take 0/0 for 0, and keep x/0.
            Operator::Divide
                if self.algebra.graph.as_constant(b.entries[0]).is_some_and(|n| n.bounds.contains(0.0)) =>
            {
                let error = Diagnostic::error("not-finite", "this is a division by zero");
                return self.fail(
                    error.label(right.1, "zero, to within rounding").help("give the divisor another value"),
                );
            }
            Operator::Divide => Binary::Div,
            Operator::Solve => return self.solve(left, right),
            Operator::Power if a.is_scalar() && b.is_scalar() => Binary::Pow,
            Operator::Power => return self.matrix_power(left, right),
        };
        self.pairwise(op, left, right)
    }

    fn product(&mut self, left: Operand, right: Operand) -> Option<Matrix> {
        let (a, b) = (left.0, right.0);
        if a.columns != b.rows {
            let help = match (a.columns, b.columns) {
                (1, 1) => "a vector is a column; write `dot(a, b)`, or a row as `[[1, 2]]`".to_owned(),
                (1, _) => "a vector is a column; put the matrix first, or write `transpose(v)`".to_owned(),
                _ => format!(
                    "the left has {} columns, so the right needs as many rows, not {}",
                    a.columns, b.rows
                ),
            };
            return self.fail(mismatch("multiply", left, right).help(help));
        }
        self.spend(a.entries.len().saturating_mul(b.columns), left.1.to(right.1))?;
        let places = (0..a.rows).flat_map(|row| (0..b.columns).map(move |column| (row, column)));
        let entries = places.map(|(row, column)| {
            self.algebra.sum_of_products((0..a.columns).map(|k| (a.at(row, k), b.at(k, column))))
        });
        Some(Matrix { rows: a.rows, columns: b.columns, entries: entries.collect() })
    }

    fn matrix_power(&mut self, base: Operand, exponent: Operand) -> Option<Matrix> {
        let (a, n) = (base.0, exponent.0);
        let count = self.algebra.graph.as_constant(n.entries[0]).map(|count| count.value);
        let Some(count) = count
            .filter(|count| n.is_scalar() && a.rows == a.columns && *count >= 0.0 && count.fract() == 0.0)
        else {
            let help = "a power takes scalars, or a square matrix and a whole number from 0; write `inv(M)` for an inverse, and `dot(v, v)` for a sum of squares";
            return self.fail(mismatch("form a power of", base, exponent).help(help));
        };
        let mut power = self.identity(a);
        for _ in 0..count as u64 {
            power = self.product((&power, base.1), base)?;
        }
        Some(power)
    }

    /// The identity of the same size as a square matrix.
    pub(super) fn identity(&mut self, square: &Matrix) -> Matrix {
        let entry = |i: usize| self.algebra.graph.exact(f64::from(i.is_multiple_of(square.rows + 1)));
        square.with((0..square.entries.len()).map(entry))
    }

    /// With commas alone, a list of scalars or of rows. With semicolons, rows of blocks.
    pub(super) fn matrix(&mut self, rows: &[Vec<Expr>], span: Span) -> Option<Matrix> {
        let values = all(rows.iter().map(|row| self.each_numbers(row)))?;
        let size = values.iter().flatten().map(|block| block.entries.len()).sum();
        if size > MAX_ENTRIES {
            let message = format!("this matrix has more than {} entries", wording::count(MAX_ENTRIES as u64));
            let error = Diagnostic::error("too-large", message).label(span, "the limit is passed here");
            return self.fail(error.help("look for a definition that grows from the one before it"));
        }
        self.spend(size, span)?;
        let as_row = |block: &Matrix| if block.columns == 1 { block.transposed() } else { block.clone() };
        let mut bands: Vec<(Matrix, Span)> = Vec::new();
        for (row, blocks) in rows.iter().zip(&values) {
            let blocks = row.iter().zip(blocks);
            let is_column = |(entry, block): &(&Expr, &Matrix)| {
                block.columns == 1
                    && block.rows > 1
                    && !matches!(&entry.form, Form::Matrix(inner) if inner.len() == 1)
            };
            if let Some((entry, _)) =
                blocks.clone().find(is_column).filter(|_| rows.len() == 1 && row.len() > 1)
            {
                self.report(
                    Diagnostic::warning("vectors-as-rows", "vectors in a list become the rows of the matrix; in MATLAB they would be its columns")
                        .label(entry.span, "this becomes a row")
                        .help("say which you mean: `[transpose(a); transpose(b)]` has rows, and `transpose([transpose(a); transpose(b)])` columns"),
                );
            }
            if rows.len() == 1 || matches!(row[..], [Expr { form: Form::Matrix(_), .. }]) {
                bands.extend(blocks.map(|(entry, block)| (as_row(block), entry.span)));
            } else {
                let turned: Vec<_> = blocks.map(|(entry, block)| (block.transposed(), entry.span)).collect();
                bands.push((
                    self.stack(&turned, "rows")?.transposed(),
                    turned[0].1.to(turned[turned.len() - 1].1),
                ));
            }
        }
        self.stack(&bands, "entries")
    }

    /// One band above the next. `units` is what their common width counts, as the user sees it.
    fn stack(&mut self, bands: &[(Matrix, Span)], units: &str) -> Option<Matrix> {
        let (first, first_span) = &bands[0];
        if let Some((odd, span)) = bands.iter().find(|(band, _)| band.columns != first.columns) {
            return self.fail(
                Diagnostic::error(
                    "shape-mismatch",
                    format!("the parts of this matrix have different numbers of {units}"),
                )
                .label(*span, format!("this has {}", odd.columns))
                .label(*first_span, format!("this has {}", first.columns))
                .help("give every row the same length; to put vectors end to end, write `[a; b]`"),
            );
        }
        let entries = bands.iter().flat_map(|(band, _)| band.entries.iter().copied()).collect();
        Some(Matrix { rows: bands.iter().map(|(band, _)| band.rows).sum(), columns: first.columns, entries })
    }

    /// An entry of a vector or a matrix, or a row of a matrix.
    pub(super) fn index(&mut self, base: &Expr, index: &[Expr]) -> Option<Matrix> {
        let matrix = self.numbers(base)?;
        let whole = (&matrix, base.span);
        match index {
            [only] if matrix.rows.min(matrix.columns) == 1 => {
                Some(Matrix::scalar(matrix.entries[self.position(only, matrix.entries.len(), whole)?]))
            }
            [row] => {
                let row = self.position(row, matrix.rows, whole)?;
                Some(Matrix::vector((0..matrix.columns).map(|column| matrix.at(row, column))).transposed())
            }
            [row, column] => {
                let (row, column) =
                    (self.position(row, matrix.rows, whole), self.position(column, matrix.columns, whole));
                Some(Matrix::scalar(matrix.at(row?, column?)))
            }
            _ => self.too_many_indices(&index[2], whole),
        }
    }

    pub(super) fn too_many_indices<T>(&mut self, extra: &Expr, (matrix, span): Operand) -> Option<T> {
        self.fail(
            Diagnostic::error("bad-index", format!("{} has too many indices", self.quote(span)))
                .label(extra.span, "one too many")
                .label(span, matrix.shape())
                .help("write `v[i]` for a vector, and `A[row, column]` for a matrix"),
        )
    }

    /// An index from 1 to `length`, as a place from 0.
    pub(super) fn position(&mut self, index: &Expr, length: usize, (matrix, span): Operand) -> Option<usize> {
        let value = self.constant_vector(index, 1, "index")?[0].value;
        if value.fract() == 0.0 && (1.0..=length as f64).contains(&value) {
            return Some(value as usize - 1);
        }
        let error = Diagnostic::error(
            "bad-index",
            format!("{} has no entry {}", self.quote(span), wording::exact(value)),
        )
        .label(index.span, "no such entry")
        .label(span, matrix.shape());
        self.fail(match length {
            _ if value == 0.0 => error.help("indices start at 1; raise each index of this vector by one"),
            1 if matrix.is_scalar() => {
                error.help("a scalar takes no index; a vector is declared as in `state x[2]`")
            }
            _ => error.help(format!("an index here is a whole number from 1 to {length}")),
        })
    }
}
