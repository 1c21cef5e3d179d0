//! The sets that hold a run's errors for ever.
//!
//! Let `e` be the true state less the centre of its cell. Then `e⁺ = Φ e + δ`, where `Φ` is the
//! flow's derivative and `δ` is one period's quantisation, disturbance and numerical error. For
//! any fixed `Φ₀` this reads `e⁺ = Φ₀ e + v`. Take matrices `P₀ = I, P₁, ... P_K = 0` near the
//! powers of `Φ₀`, and the set `Z` of all sums `Σ P_k v_k` with `|v_k| <= r`. It lies in the box
//! `θ = Σ |P_k| r`, and no run leaves it if
//!
//! ```text
//! |Φ - Φ₀| θ + Σ |Φ₀ P_k - P_{k+1}| r + |δ|  <=  r
//! ```
//!
//! With `Φ₀ = 0`, `Z` is the box itself, and this is the paper's inequality in a weighted max
//! norm. Another `Φ₀` serves a plant that oscillates, whose errors turn out of every box.

use crate::numeric::{Interval, IntervalMatrix, Matrix, ROUND_UP};

/// The most powers of `Φ₀` that a set is built from.
const POWERS: usize = 4096;

/// A set `Z`, but for its size `r`.
#[derive(Clone, Debug)]
pub struct Zonotope {
    pub nominal: Matrix,
    /// Upper bounds on `Σ |P_k|` and on `Σ |Φ₀ P_k - P_{k+1}|`.
    pub sum: Matrix,
    pub leak: Matrix,
}

impl Zonotope {
    /// `None` if the powers of `nominal` do not die away beside the states' ranges.
    pub fn new(nominal: Matrix, ranges: &[Interval]) -> Option<Self> {
        let n = nominal.rows();
        let (mut sum, mut leak) = (Matrix::zero(n, n), Matrix::zero(n, n));
        if nominal == sum {
            return Some(Self::plain(n));
        }
        let (step, mut power) = (IntervalMatrix::exact(nominal.clone()), Matrix::identity(n));
        for _ in 0..POWERS {
            sum = &sum + &power.abs();
            let next = step.times(&IntervalMatrix::exact(power));
            if scaled_norm(&next.mid.abs(), ranges) < 1e-4 {
                let leak = (&leak + &next.magnitude()).map(|x| x * ROUND_UP);
                return Some(Self { nominal, sum: sum.map(|x| x * ROUND_UP), leak });
            }
            (leak, power) = (&leak + &next.radius, Some(next.mid).filter(Matrix::is_finite)?);
        }
        None
    }

    /// The box.
    pub fn plain(n: usize) -> Self {
        Self { nominal: Matrix::zero(n, n), sum: Matrix::identity(n), leak: Matrix::zero(n, n) }
    }

    /// An upper bound on `|Φ - Φ₀|`.
    pub fn departure(&self, gain: &IntervalMatrix) -> Matrix {
        Matrix::from_fn(gain.mid.rows(), gain.mid.rows(), |i, j| gain.entry(i, j).reach(self.nominal[(i, j)]))
    }

    /// An upper bound on the box round the set of size `r`.
    pub fn theta(&self, r: &[f64]) -> Vec<f64> {
        self.sum.apply(r).into_iter().map(|x| x * ROUND_UP).collect()
    }
}

/// The max norm of a matrix that is not negative, with each state in units of its range.
pub fn scaled_norm(matrix: &Matrix, ranges: &[Interval]) -> f64 {
    let scale: Vec<f64> = ranges.iter().map(|range| range.width()).collect();
    matrix.apply(&scale).iter().zip(scale).map(|(image, unit)| image / unit).fold(0.0, f64::max)
}
