//! Square matrices whose size is known when compiling. They mirror `numeric`'s, rounding included.

use super::lanes::{Lanes, Mask, every, vector};
use crate::numeric::{ROUND_UP, rounding};

#[derive(Clone, Copy)]
pub struct Square<T, const N: usize>(pub [[T; N]; N]);

/// A [`Square`], from the entry at each row and column.
macro_rules! square {
    ($like:expr, |$i:ident, $j:ident| $value:expr) => {
        Square(vector!([$like; N], |$i| vector!($like, |$j| $value)))
    };
}

pub(super) use square;

impl<T: Lanes, const N: usize> Square<T, N> {
    /// A number of the kind of its entries.
    #[inline(always)]
    pub fn zero(&self) -> T {
        self.0[0][0].all(0.0)
    }

    #[inline(always)]
    pub fn identity(like: T) -> Self {
        square!(like, |i, j| like.all(f64::from(i == j)))
    }

    #[inline(always)]
    pub fn abs(&self) -> Self {
        square!(self.zero(), |i, j| self.0[i][j].size())
    }

    /// The diagonal as it is, and the rest in absolute value.
    #[inline(always)]
    pub fn metzler(&self) -> Self {
        square!(self.zero(), |i, j| if i == j { self.0[i][j] } else { self.0[i][j].size() })
    }

    #[inline(always)]
    pub fn is_finite(&self) -> Mask {
        every!(|i| every!(|j| self.0[i][j].finite()))
    }

    #[inline(always)]
    pub fn equals(&self, other: &Self) -> Mask {
        every!(|i| every!(|j| self.0[i][j].equals(other.0[i][j])))
    }

    #[inline(always)]
    pub fn or(&self, mask: Mask, other: &Self) -> Self {
        square!(self.zero(), |i, j| self.0[i][j].or(mask, other.0[i][j]))
    }

    #[inline(always)]
    pub fn apply(&self, x: &[T; N]) -> [T; N] {
        vector!(self.zero(), |i| dot(&self.0[i], x))
    }

    #[inline(always)]
    pub fn times(&self, other: &Self) -> Self {
        square!(self.zero(), |i, j| dot(&self.0[i], &vector!(self.zero(), |k| other.0[k][j])))
    }
}

#[inline(always)]
fn dot<T: Lanes, const N: usize>(a: &[T; N], b: &[T; N]) -> T {
    let mut sum = a[0] * b[0];
    for k in 1..N {
        sum = sum + a[k] * b[k];
    }
    sum
}

/// Every matrix whose entries are within `radius` of those of `mid`.
#[derive(Clone, Copy)]
pub struct IntervalSquare<T, const N: usize> {
    pub mid: Square<T, N>,
    pub radius: Square<T, N>,
}

impl<T: Lanes, const N: usize> IntervalSquare<T, N> {
    /// An upper bound on the absolute value of each entry.
    #[inline(always)]
    pub fn magnitude(&self) -> Square<T, N> {
        square!(self.mid.zero(), |i, j| (self.mid.0[i][j].size() + self.radius.0[i][j]) * ROUND_UP)
    }

    /// The radius, widened by the rounding of a product with `mid`.
    #[inline(always)]
    pub fn product_radius(&self) -> Square<T, N> {
        square!(self.mid.zero(), |i, j| self.radius.0[i][j] + self.mid.0[i][j].size() * rounding(N))
    }

    #[inline(always)]
    pub fn or(&self, mask: Mask, other: &Self) -> Self {
        Self { mid: self.mid.or(mask, &other.mid), radius: self.radius.or(mask, &other.radius) }
    }

    #[inline(always)]
    pub fn times(&self, other: &Self) -> Self {
        let (own, others) =
            (self.product_radius().times(&other.magnitude()), self.mid.abs().times(&other.radius));
        Self {
            mid: self.mid.times(&other.mid),
            radius: square!(self.mid.zero(), |i, j| (own.0[i][j] + others.0[i][j]) * ROUND_UP),
        }
    }

    #[inline(always)]
    pub fn plus(&self, other: &Self) -> Self {
        let mid = square!(self.mid.zero(), |i, j| self.mid.0[i][j] + other.mid.0[i][j]);
        let radius = square!(mid.zero(), |i, j| {
            (self.radius.0[i][j] + other.radius.0[i][j] + mid.0[i][j].size() * f64::EPSILON) * ROUND_UP
        });
        Self { mid, radius }
    }
}
