//! Linear forms with interval coefficients, over unknowns of bounded size.

use crate::machine::affine::Row;
use crate::numeric::{Interval, ROUND_UP, Real};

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

/// The unknowns that forms are over. Column 0 is the number 1.
#[derive(Clone, Debug)]
pub struct Basis {
    pub columns: Vec<Column>,
}

#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub source: Source,
    /// Bounds its absolute value.
    pub size: f64,
}

/// What an unknown stands for. The proof needs only its size; the search and its reports need this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Constant,
    State,
    /// Where a state of the plant starts.
    Start(usize),
    Signal(usize),
    /// How far a signal has moved since the sample.
    Drift(usize),
    Disturbance(usize),
    /// A function less its linear part.
    Remainder(usize),
    /// The error of an entry of the measurement, or of a signal as it is passed, with its rounding.
    Noise(usize),
    SignalNoise(usize),
    /// The rounding of an input, and that of the law's own copy of it.
    Output(usize),
    Echo(usize),
}

impl Basis {
    pub fn new() -> Self {
        Self { columns: vec![Column { source: Source::Constant, size: 1.0 }] }
    }

    /// A new unknown.
    pub fn unknown(&mut self, source: Source, size: f64) -> Form {
        let mut form = vec![Interval::ZERO; self.columns.len()];
        form.push(Interval::ONE);
        self.columns.push(Column { source, size });
        Form(form)
    }

    /// Any value in an interval.
    pub fn anywhere_in(&mut self, source: Source, values: Interval) -> Form {
        self.unknown(source, values.radius()).shifted(Interval::point(values.mid()))
    }

    /// Bounds the absolute value of a form.
    pub fn size(&self, form: &Form) -> f64 {
        form.terms().map(|(column, factor)| factor.magnitude() * self.columns[column].size).sum::<f64>()
            * ROUND_UP
    }
}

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
