//! Square matrices whose size is known when compiling. They mirror `numeric`'s, rounding included.

use crate::numeric::{ROUND_UP, rounding};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Square<const N: usize>(pub [[f64; N]; N]);

impl<const N: usize> Square<N> {
    #[inline(always)]
    pub fn from_fn(entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut entries = [[0.0; N]; N];
        for (i, row) in entries.iter_mut().enumerate() {
            for (j, value) in row.iter_mut().enumerate() {
                *value = entry(i, j);
            }
        }
        Self(entries)
    }

    #[inline(always)]
    pub fn identity() -> Self {
        Self::from_fn(|i, j| f64::from(i == j))
    }

    #[inline(always)]
    pub fn abs(&self) -> Self {
        Self::from_fn(|i, j| self.0[i][j].abs())
    }

    /// The diagonal as it is, and the rest in absolute value.
    #[inline(always)]
    pub fn metzler(&self) -> Self {
        Self::from_fn(|i, j| if i == j { self.0[i][j] } else { self.0[i][j].abs() })
    }

    #[inline(always)]
    pub fn is_finite(&self) -> bool {
        self.0.as_flattened().iter().all(|x| x.is_finite())
    }

    #[inline(always)]
    pub fn apply(&self, x: &[f64; N]) -> [f64; N] {
        let mut sums = [0.0; N];
        for (sum, row) in sums.iter_mut().zip(&self.0) {
            *sum = (1..N).fold(row[0] * x[0], |sum, k| sum + row[k] * x[k]);
        }
        sums
    }

    #[inline(always)]
    pub fn times(&self, other: &Self) -> Self {
        Self::from_fn(|i, j| {
            (1..N).fold(self.0[i][0] * other.0[0][j], |sum, k| sum + self.0[i][k] * other.0[k][j])
        })
    }
}

/// Every matrix whose entries are within `radius` of those of `mid`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IntervalSquare<const N: usize> {
    pub mid: Square<N>,
    pub radius: Square<N>,
}

impl<const N: usize> IntervalSquare<N> {
    /// An upper bound on the absolute value of each entry.
    #[inline(always)]
    pub fn magnitude(&self) -> Square<N> {
        Square::from_fn(|i, j| (self.mid.0[i][j].abs() + self.radius.0[i][j]) * ROUND_UP)
    }

    /// The radius, widened by the rounding of a product with `mid`.
    #[inline(always)]
    pub fn product_radius(&self) -> Square<N> {
        Square::from_fn(|i, j| self.radius.0[i][j] + rounding(N) * self.mid.0[i][j].abs())
    }

    pub fn times(&self, other: &Self) -> Self {
        let (own, others) =
            (self.product_radius().times(&other.magnitude()), self.mid.abs().times(&other.radius));
        Self {
            mid: self.mid.times(&other.mid),
            radius: Square::from_fn(|i, j| (own.0[i][j] + others.0[i][j]) * ROUND_UP),
        }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let mid = Square::from_fn(|i, j| self.mid.0[i][j] + other.mid.0[i][j]);
        let radius = |i: usize, j: usize| {
            self.radius.0[i][j] + other.radius.0[i][j] + f64::EPSILON * mid.0[i][j].abs()
        };
        Self { mid, radius: Square::from_fn(|i, j| radius(i, j) * ROUND_UP) }
    }
}
