//! Linear forms with interval coefficients, over unknowns of bounded size.

use crate::machine::affine::Row;
use crate::numeric::{Interval, ROUND_UP, Real, rounding};

/// A coefficient for each column of a [`Basis`]; those past its end are zero. At each sample, a
/// coefficient may take any value in its interval.
#[derive(Clone, Debug, Default)]
pub struct Form(Vec<Interval>);

impl Form {
    pub fn constant(value: Interval) -> Self {
        Self(vec![value])
    }

    /// The columns whose coefficients are not zero.
    pub fn terms(&self) -> impl Iterator<Item = (usize, Interval)> {
        self.0.iter().copied().enumerate().filter(|&(_, coefficient)| coefficient != Interval::ZERO)
    }

    pub fn add(&mut self, factor: Interval, other: &Self) {
        if factor == Interval::ZERO {
            return;
        }
        self.0.resize(self.0.len().max(other.0.len()), Interval::ZERO);
        other
            .terms()
            .for_each(|(column, coefficient)| self.0[column] = self.0[column] + factor * coefficient);
    }

    pub fn plus(mut self, other: &Self) -> Self {
        self.add(Interval::ONE, other);
        self
    }

    pub fn minus(mut self, other: &Self) -> Self {
        self.add(-Interval::ONE, other);
        self
    }

    pub fn shifted(self, by: Interval) -> Self {
        self.plus(&Self::constant(by))
    }

    pub fn combination<'a>(terms: impl IntoIterator<Item = (Interval, &'a Self)>) -> Self {
        terms.into_iter().fold(Self::default(), |mut sum, (factor, form)| {
            sum.add(factor, form);
            sum
        })
    }
}

impl FromIterator<Interval> for Form {
    fn from_iter<T: IntoIterator<Item = Interval>>(coefficients: T) -> Self {
        Self(coefficients.into_iter().collect())
    }
}

/// The unknowns that forms are over, by a bound on the absolute value of each. Column 0 is the
/// number 1.
#[derive(Clone, Debug)]
pub struct Basis {
    pub sizes: Vec<f64>,
}

impl Basis {
    pub fn new() -> Self {
        Self { sizes: vec![1.0] }
    }

    /// A new unknown.
    pub fn unknown(&mut self, size: f64) -> Form {
        let form = self.sizes.iter().map(|_| Interval::ZERO).chain([Interval::ONE]).collect();
        self.sizes.push(size);
        form
    }

    /// Any value in an interval.
    pub fn anywhere_in(&mut self, values: Interval) -> Form {
        self.unknown(values.radius()).shifted(Interval::point(values.mid()))
    }

    /// Bounds the absolute value of a form.
    pub fn size(&self, form: &Form) -> f64 {
        form.terms().map(|(column, factor)| factor.magnitude() * self.sizes[column]).sum::<f64>() * ROUND_UP
    }
}

/// A form as exact coefficients, and a bound on all that they and their use leave out.
pub struct Split {
    pub terms: Vec<(usize, f64)>,
    pub slack: f64,
}

impl Split {
    /// A product with the form will be a sum of `length` terms. Its columns go after `first`.
    pub fn new(form: &Form, basis: &Basis, length: usize, first: usize) -> Self {
        let (mut terms, mut slack) = (Vec::new(), 0.0);
        for (column, coefficient) in form.terms() {
            let (size, mid) = (basis.sizes[column], coefficient.mid());
            slack += (coefficient.radius() + rounding(length) * mid.abs()) * size;
            // What underflows in a product, or is too small to matter, is not worth the time.
            if mid.abs() > NEGLIGIBLE { terms.push((first + column, mid)) } else { slack += mid.abs() * size }
        }
        Self { terms, slack: slack * ROUND_UP }
    }
}

/// Entries of rows that fall below this are dropped, and counted. Products then cannot underflow.
pub const NEGLIGIBLE: f64 = 1e-140;

/// The arithmetic of generated code.
#[derive(Clone, Copy)]
pub struct Arithmetic(pub Real);

impl Arithmetic {
    /// Bounds the error of rounding a number of this size, also twice or with subnormal numbers
    /// flushed to zero. NaN if it may overflow.
    pub fn error(self, size: f64) -> f64 {
        let (least, most) = self.0.span().into_inner();
        if size <= most { 0.51 * self.0.epsilon() * size + least } else { f64::NAN }
    }

    /// The exact value of a row, and a bound on the error of computing it. A fused multiply-add
    /// only leaves out one of the roundings.
    pub fn row(self, row: &Row, values: &[Form], basis: &Basis) -> (Form, f64) {
        let (mut sum, mut size, mut error) = (Form::default(), 0.0, 0.0);
        for term in row {
            let value = &values[usize::from(term.column)];
            sum.add(Interval::point(term.gain), value);
            let product = term.gain.abs() * basis.size(value);
            size += product + self.error(product);
            error += self.error(product) + self.error(size) + term.gain.abs() * self.error(0.0);
            size += self.error(size);
        }
        (sum, error * ROUND_UP)
    }

    /// The computed value of a row, with its error as a part of its constant.
    pub fn rounded_row(self, row: &Row, values: &[Form], basis: &Basis) -> Form {
        let (sum, error) = self.row(row, values, basis);
        sum.shifted(Interval::around(0.0, error))
    }
}
