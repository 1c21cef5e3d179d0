//! Enclosures of the matrix exponential and of its integral.

use super::matrix::{IntervalMatrix, Matrix, rounding};
use crate::numeric::Interval;

/// `exp(A h)`, and the integral of `exp(A s)` from 0 to `h`.
#[derive(Clone, Debug)]
pub struct Exponential {
    pub step: IntervalMatrix,
    pub integral: IntervalMatrix,
}

impl Exponential {
    /// Holds for every `h` in `duration`. `scale` has a power of two near the size of each state,
    /// so that errors stay in proportion when the states' units differ widely.
    pub fn new(a: &Matrix, duration: Interval, scale: &[f64]) -> Option<Self> {
        let n = a.rows();
        let mut h = duration.mid();
        let balanced = Matrix::from_fn(n, n, |i, j| a[(i, j)] * (scale[j] / scale[i]));
        let mut size = Some(balanced.norm() * h).filter(|&size| a.is_finite() && size < 1e12)?;
        let mut squarings = 0;
        while size > 0.5 {
            (size, h, squarings) = (size / 2.0, h / 2.0, squarings + 1);
        }
        let (mut order, mut next_term) = (1, size);
        while next_term > 1e-16 {
            order += 1;
            next_term *= size / f64::from(order);
        }

        // Horner's rule for S = sum of X^k / (k + 1)!, and then exp(X) = I + X S. With |X| <= 1/2
        // each round has a norm below 2 and halves the error so far, so the errors of all rounds
        // add up to less than eight roundings. The terms left out add up to less than twice the
        // first of them.
        let x = balanced.map(|entry| entry * h);
        let identity = Matrix::identity(n);
        let round = |sum: &Matrix, k: u32| {
            let mut next = identity.clone();
            let share = 1.0 / f64::from(k);
            next.add_product(&x, |entry| entry * share, sum);
            next
        };
        let sum = (2..=order).rev().fold(identity.clone(), |sum, k| round(&sum, k));
        let error = 8.0 * (rounding(n) + duration.radius() / duration.lo) + 2.0 * next_term;
        let restored = |matrix: &Matrix, factor: f64| IntervalMatrix {
            mid: Matrix::from_fn(n, n, |i, j| matrix[(i, j)] * factor * (scale[i] / scale[j])),
            radius: Matrix::from_fn(n, n, |i, j| error * factor * (scale[i] / scale[j])),
        };
        let (mut step, mut integral) = (restored(&round(&sum, 1), 1.0), restored(&sum, h));
        for _ in 0..squarings {
            integral = integral.plus(&step.times(&integral));
            step = step.times(&step);
        }
        (step.radius.is_finite() && integral.radius.is_finite()).then_some(Self { step, integral })
    }
}
