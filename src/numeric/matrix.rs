//! Small dense matrices, and matrices known only to within a radius.

use std::ops::{Add, Index, IndexMut, Mul};

use crate::numeric::Interval;

/// Multiplying a sum of products of numbers that are not negative by this makes it an upper bound,
/// for up to 100,000 terms.
pub const ROUND_UP: f64 = 1.0 + 1.0 / (1_u64 << 36) as f64;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<f64>,
}

impl Matrix {
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self::from_fn(rows, columns, |_, _| 0.0)
    }

    pub fn identity(n: usize) -> Self {
        Self::from_fn(n, n, |i, j| f64::from(i == j))
    }

    #[inline]
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for i in 0..rows {
            entries.extend((0..columns).map(|j| entry(i, j)));
        }
        Self { rows, columns, entries }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.columns..(i + 1) * self.columns]
    }

    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.entries[i * self.columns..(i + 1) * self.columns]
    }

    pub fn column(&self, j: usize) -> Vec<f64> {
        (0..self.rows).map(|i| self[(i, j)]).collect()
    }

    #[inline]
    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self { entries: self.entries.iter().map(|&x| f(x)).collect(), ..*self }
    }

    #[inline]
    pub fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        Self { entries: self.entries.iter().zip(&other.entries).map(|(&x, &y)| f(x, y)).collect(), ..*self }
    }

    pub fn abs(&self) -> Self {
        self.map(f64::abs)
    }

    /// The diagonal as it is, and the rest in absolute value.
    pub fn metzler(&self) -> Self {
        Self::from_fn(self.rows, self.columns, |i, j| if i == j { self[(i, j)] } else { self[(i, j)].abs() })
    }

    pub fn is_finite(&self) -> bool {
        self.entries.iter().all(|x| x.is_finite())
    }

    /// The largest sum of absolute values in a row.
    pub fn norm(&self) -> f64 {
        (0..self.rows).map(|i| self.row(i).iter().map(|x| x.abs()).sum()).fold(0.0, f64::max)
    }

    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        (0..self.rows).map(|i| self.row(i).iter().zip(x).map(|(a, x)| a * x).sum()).collect()
    }

    /// Adds `f(a) * b`, with `f` taken entry by entry.
    #[inline]
    pub fn add_product(&mut self, a: &Self, f: impl Fn(f64) -> f64, b: &Self) {
        let columns = self.columns.max(1);
        for (row, factors) in
            self.entries.chunks_exact_mut(columns).zip(a.entries.chunks_exact(a.columns.max(1)))
        {
            for (&factor, other) in factors.iter().zip(b.entries.chunks_exact(columns)) {
                let factor = f(factor);
                row.iter_mut().zip(other).for_each(|(sum, x)| *sum += factor * x);
            }
        }
    }

    /// The inverse of `shift * I - self`, for a Metzler matrix. `None` unless `shift` exceeds its
    /// largest eigenvalue, which is when elimination meets positive pivots only.
    pub fn resolvent(&self, shift: f64) -> Option<Self> {
        let n = self.rows;
        let mut left = Self::from_fn(n, n, |i, j| shift * f64::from(i == j) - self[(i, j)]);
        let mut right = Self::identity(n);
        for k in 0..n {
            let pivot = Some(left[(k, k)]).filter(|&pivot| pivot > 0.0)?;
            for j in 0..n {
                left[(k, j)] /= pivot;
                right[(k, j)] /= pivot;
            }
            for i in (0..n).filter(|&i| i != k) {
                let factor = left[(i, k)];
                for j in 0..n {
                    left[(i, j)] -= factor * left[(k, j)];
                    right[(i, j)] -= factor * right[(k, j)];
                }
            }
        }
        right.is_finite().then_some(right)
    }

    /// An estimate of the largest eigenvalue of a Metzler matrix, or zero if that is less.
    pub fn growth(&self) -> f64 {
        let (mut lo, mut hi) = (0.0, self.norm());
        for _ in 0..24 {
            let middle = 0.5 * (lo + hi);
            (lo, hi) = if self.resolvent(middle).is_some() { (lo, middle) } else { (middle, hi) };
        }
        if self.is_finite() { hi } else { f64::INFINITY }
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;
    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.entries[i * self.columns + j]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.entries[i * self.columns + j]
    }
}

impl Mul for &Matrix {
    type Output = Matrix;
    #[inline]
    fn mul(self, other: Self) -> Matrix {
        let mut product = Matrix::zero(self.rows, other.columns);
        product.add_product(self, |x| x, other);
        product
    }
}

impl Add for &Matrix {
    type Output = Matrix;
    fn add(self, other: Self) -> Matrix {
        self.zip(other, |a, b| a + b)
    }
}

/// A bound on the relative rounding error of a sum of `terms` products.
#[inline]
pub fn rounding(terms: usize) -> f64 {
    (terms + 4) as f64 * f64::EPSILON
}

/// Every matrix whose entries are within `radius` of those of `mid`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct IntervalMatrix {
    pub mid: Matrix,
    pub radius: Matrix,
}

impl IntervalMatrix {
    pub fn exact(mid: Matrix) -> Self {
        Self { radius: Matrix::zero(mid.rows, mid.columns), mid }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Interval) -> Self {
        Self {
            mid: Matrix::from_fn(rows, columns, |i, j| entry(i, j).mid()),
            radius: Matrix::from_fn(rows, columns, |i, j| entry(i, j).radius()),
        }
    }

    pub fn entry(&self, i: usize, j: usize) -> Interval {
        Interval::around(self.mid[(i, j)], self.radius[(i, j)])
    }

    /// An upper bound on the absolute value of each entry.
    pub fn magnitude(&self) -> Matrix {
        self.mid.zip(&self.radius, |mid, radius| (mid.abs() + radius) * ROUND_UP)
    }

    /// The radius, widened by the rounding of a product with `mid`.
    pub fn product_radius(&self) -> Matrix {
        let rounding = rounding(self.mid.columns);
        self.mid.zip(&self.radius, |mid, radius| radius + rounding * mid.abs())
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut radius = &self.product_radius() * &other.magnitude();
        radius.add_product(&self.mid, f64::abs, &other.radius);
        Self { mid: &self.mid * &other.mid, radius: radius.map(|x| x * ROUND_UP) }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let mid = &self.mid + &other.mid;
        let radius = (&self.radius + &other.radius)
            .zip(&mid, |radius, mid| (radius + f64::EPSILON * mid.abs()) * ROUND_UP);
        Self { mid, radius }
    }
}
