//! `inv(M)` and `M \ b`.
//!
//! A constant matrix is solved by elimination. One that varies is solved by cofactors, so that the
//! only divisor is its determinant: a pivot could vanish where the matrix is regular.

use rustc_hash::FxHashMap;

use super::Checker;
use super::algebra::Matrix;
use super::matrices::{Operand, mismatch};
use super::zeros::Zero;
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Binary, Id, Unary};

/// A minor is known by two sets of this many bits.
const MAX_ORDER: usize = 64;

/// The determinants of the square parts of a matrix, by their sets of rows and of columns.
type Minors = FxHashMap<(u64, u64), Id>;

impl Checker<'_> {
    pub(super) fn inverse(&mut self, (matrix, span): Operand) -> Option<Matrix> {
        self.check_square((matrix, span))?;
        let identity = self.identity(matrix);
        self.solution((matrix, span), &identity)
    }

    /// `M \ b`.
    pub(super) fn solve(&mut self, left: Operand, right: Operand) -> Option<Matrix> {
        // `2 \pi` is pasted from LaTeX far more often than it is meant as `pi/2`.
        if left.0.is_scalar() {
            return self.fail(
                Diagnostic::error("shape-mismatch", "`\\` solves with a square matrix, but this is a scalar")
                    .label(left.1, "a scalar")
                    .help("write `b/a` for a quotient; a name or a function takes no `\\` before it"),
            );
        }
        self.check_square(left)?;
        if left.0.rows != right.0.rows {
            let help = format!("the right side of `\\` needs {} rows, as the matrix has", left.0.rows);
            return self.fail(mismatch("solve with", left, right).help(help));
        }
        self.solution(left, right.0)
    }

    fn check_square(&mut self, (matrix, span): Operand) -> Option<()> {
        let error = if matrix.rows != matrix.columns {
            Diagnostic::error("shape-mismatch", format!("{} has no inverse", matrix.shape()))
                .help("give it as many rows as columns; for least squares, write `(transpose(A)*A) \\ (transpose(A)*b)`")
        } else if matrix.rows > MAX_ORDER {
            Diagnostic::error(
                "too-large",
                format!("a matrix that is inverted may have at most {MAX_ORDER} rows"),
            )
            .help("work the inverse out beforehand, and write it as a `const`")
        } else {
            return Some(());
        };
        self.fail(error.label(span, matrix.shape()))
    }

    /// Each block is solved alone, so that no entry reads a factor that would only cancel.
    fn solution(&mut self, (matrix, span): Operand, right: &Matrix) -> Option<Matrix> {
        let mut entries = right.entries.to_vec();
        for block in self.blocks(matrix) {
            let rows = |of: &Matrix, columns: &[usize]| -> Vec<Vec<Id>> {
                block.iter().map(|&row| columns.iter().map(|&column| of.at(row, column)).collect()).collect()
            };
            let (square, sides) = (rows(matrix, &block), rows(right, &Vec::from_iter(0..right.columns)));
            let solved = if self.algebra.reads(&square.concat()).is_empty() {
                self.by_elimination(square, sides, span)?
            } else {
                self.by_cofactors(&square, &sides, span)?
            };
            for (&row, solved) in block.iter().zip(solved) {
                entries[row * right.columns..][..right.columns].copy_from_slice(&solved);
            }
        }
        Some(right.with(entries))
    }

    /// The rows, in groups that no entry other than zero links.
    fn blocks(&self, matrix: &Matrix) -> Vec<Vec<usize>> {
        let is_zero = |row, column| self.algebra.graph.is_exactly(matrix.at(row, column), 0.0);
        let (mut rest, mut blocks) = (Vec::from_iter(0..matrix.rows), Vec::new());
        while !rest.is_empty() {
            let (mut block, mut next) = (vec![rest.remove(0)], 0);
            while let Some(&row) = block.get(next) {
                block.extend(rest.extract_if(.., |&mut other| !(is_zero(row, other) && is_zero(other, row))));
                next += 1;
            }
            blocks.push(block);
        }
        blocks
    }

    /// Gauss and Jordan's, with the largest pivot of each column.
    fn by_elimination(
        &mut self,
        square: Vec<Vec<Id>>,
        sides: Vec<Vec<Id>>,
        span: Span,
    ) -> Option<Vec<Vec<Id>>> {
        let order = square.len();
        let mut rows: Vec<Vec<Id>> = square.into_iter().zip(sides).map(|(a, b)| [a, b].concat()).collect();
        for column in 0..order {
            self.spend(order * (rows[0].len() - column), span)?;
            let least_size = |row: usize| {
                self.algebra.graph.as_constant(rows[row][column]).map_or(0.0, |n| n.bounds.abs().lo)
            };
            let best = (column..order)
                .filter(|&row| least_size(row) > 0.0)
                .max_by(|&a, &b| least_size(a).total_cmp(&least_size(b)));
            let Some(best) = best else { return self.fail(singular("this matrix is singular", span)) };
            rows.swap(column, best);
            let pivot_row = rows[column].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|&(at, _)| at != column) {
                let factor = self.algebra.binary(Binary::Div, row[column], pivot_row[column]);
                for (entry, &above) in row.iter_mut().zip(&pivot_row).skip(column + 1) {
                    let part = self.algebra.binary(Binary::Mul, factor, above);
                    *entry = self.algebra.binary(Binary::Sub, *entry, part);
                }
            }
        }
        let solved = |(at, row): (usize, &Vec<Id>)| {
            row[order..].iter().map(|&entry| self.algebra.binary(Binary::Div, entry, row[at])).collect()
        };
        Some(rows.iter().enumerate().map(solved).collect())
    }

    fn by_cofactors(&mut self, square: &[Vec<Id>], sides: &[Vec<Id>], span: Span) -> Option<Vec<Vec<Id>>> {
        let (order, mut minors) = (square.len(), Minors::default());
        let whole = u64::MAX >> (MAX_ORDER - order);
        let determinant = self.minor(square, (whole, whole), &mut minors, span)?;
        self.check_regular(determinant, span)?;
        let mut solved = Vec::new();
        for i in 0..order {
            let mut cofactors = Vec::new();
            for j in 0..order {
                let minor = self.minor(square, (whole & !(1 << j), whole & !(1 << i)), &mut minors, span)?;
                cofactors.push(if (i + j).is_multiple_of(2) {
                    minor
                } else {
                    self.algebra.unary(Unary::Neg, minor)
                });
            }
            self.spend(order * sides[0].len(), span)?;
            let entry = |column: usize| {
                let sum = self
                    .algebra
                    .sum_of_products(cofactors.iter().zip(sides).map(|(&c, side)| (c, side[column])));
                self.algebra.binary(Binary::Div, sum, determinant)
            };
            solved.push((0..sides[0].len()).map(entry).collect());
        }
        Some(solved)
    }

    /// Laplace's expansion along the first of `rows`.
    fn minor(
        &mut self,
        square: &[Vec<Id>],
        (rows, columns): (u64, u64),
        minors: &mut Minors,
        span: Span,
    ) -> Option<Id> {
        if rows == 0 {
            return Some(self.algebra.graph.exact(1.0));
        }
        if let Some(&known) = minors.get(&(rows, columns)) {
            return Some(known);
        }
        let (row, mut sum) = (rows.trailing_zeros() as usize, self.algebra.graph.exact(0.0));
        for (place, column) in (0..square.len()).filter(|column| columns >> column & 1 == 1).enumerate() {
            if self.algebra.graph.is_exactly(square[row][column], 0.0) {
                continue;
            }
            self.spend(2, span)?;
            let rest = self.minor(square, (rows & !(1 << row), columns & !(1 << column)), minors, span)?;
            let term = self.algebra.binary(Binary::Mul, square[row][column], rest);
            sum = self.algebra.binary(
                if place.is_multiple_of(2) { Binary::Add } else { Binary::Sub },
                sum,
                term,
            );
        }
        minors.insert((rows, columns), sum);
        Some(sum)
    }

    fn check_regular(&mut self, determinant: Id, span: Span) -> Option<()> {
        match self.find_zero(determinant) {
            Zero::Nowhere => {}
            Zero::At(point) if point.is_empty() => return self.fail(singular("this matrix is singular", span)),
            Zero::At(point) if self.branches == 0 => {
                return self.fail(singular(&format!("this matrix is singular at {point}"), span));
            }
            // The condition of the `if` may keep the plant away from that point.
            Zero::At(point) => self.report(singular(&format!("this matrix is singular at {point}"), span).into_warning()),
            Zero::Undecided => self.report(
                Diagnostic::warning("singular-matrix", "this matrix may be singular within the ranges")
                    .label(span, "its determinant could not be bounded away from zero")
                    .help("no controller is proved where it is; narrow the ranges that it reads, or write the solution out"),
            ),
        }
        Some(())
    }
}

fn singular(message: &str, span: Span) -> Diagnostic {
    Diagnostic::error("singular-matrix", message)
        .label(span, "its determinant is zero, to within rounding")
        .help("check its entries and their signs; if they are right, narrow the ranges to leave out where it has no inverse")
}
