//! How errors add up over many periods, and the sets that hold them for ever.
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

use crate::numeric::{IntervalMatrix, Matrix, ROUND_UP};

/// The most powers of `Φ₀` that a set is built from.
const POWERS: usize = 4096;
/// The box is simpler to check by hand, so another set must be this many times smaller to win.
const ADVANTAGE: f64 = 3.0;

/// A set `Z`, but for its size `r`.
#[derive(Clone, Debug)]
pub struct Shape {
    pub nominal: Matrix,
    /// Upper bounds on `Σ |P_k|` and on `Σ |Φ₀ P_k - P_{k+1}|`.
    pub sum: Matrix,
    pub leak: Matrix,
}

impl Shape {
    pub fn plain(n: usize) -> Self {
        Self { nominal: Matrix::zero(n, n), sum: Matrix::identity(n), leak: Matrix::zero(n, n) }
    }

    fn following(nominal: Matrix, scale: &[f64]) -> Option<Self> {
        let n = nominal.rows();
        let (step, mut power) = (IntervalMatrix::exact(nominal.clone()), Matrix::identity(n));
        let (mut sum, mut leak) = (Matrix::zero(n, n), Matrix::zero(n, n));
        for _ in 0..POWERS {
            sum = &sum + &power.abs();
            let next = step.times(&IntervalMatrix::exact(power));
            if size(&next.mid.abs(), scale) < 1e-4 {
                let leak = (&leak + &next.magnitude()).map(|x| x * ROUND_UP);
                return Some(Self { nominal, sum: sum.map(|x| x * ROUND_UP), leak });
            }
            (leak, power) = (&leak + &next.radius, Some(next.mid).filter(Matrix::is_finite)?);
        }
        None
    }

    /// An upper bound on `|Φ - Φ₀|`.
    pub fn departure(&self, gain: &IntervalMatrix) -> Matrix {
        Matrix::from_fn(gain.mid.rows(), gain.mid.rows(), |i, j| gain.entry(i, j).reach(self.nominal[(i, j)]))
    }

    /// An upper bound on the box round the set of size `r`.
    pub fn theta(&self, r: &[f64]) -> Vec<f64> {
        self.sum.apply(r).into_iter().map(|x| x * ROUND_UP).collect()
    }

    /// The largest multiple of `r` whose set lies in the box `theta`.
    pub fn fitted(&self, r: &[f64], theta: &[f64]) -> Vec<f64> {
        let factor =
            self.theta(r).iter().zip(theta).map(|(own, limit)| limit / own).fold(f64::INFINITY, f64::min);
        r.iter().map(|r| r * factor / ROUND_UP).collect()
    }
}

/// The max norm of a matrix that is not negative, with each state in units of `scale`.
fn size(matrix: &Matrix, scale: &[f64]) -> f64 {
    matrix.apply(scale).iter().zip(scale).map(|(image, unit)| image / unit).fold(0.0, f64::max)
}

/// A shape, and the sizes that it needs if the flow's derivative stays in a given range.
#[derive(Clone, Debug)]
pub struct Response {
    pub shape: Shape,
    /// `|Φ - Φ₀| Σ |P_k|` and the leak.
    feedback: Matrix,
    resolvent: Matrix,
}

impl Response {
    /// `None` if derivatives in that range need not contract.
    pub fn new(gain: &IntervalMatrix, scale: &[f64]) -> Option<Self> {
        let with = |shape: Shape| {
            let feedback = &(&shape.departure(gain) * &shape.sum) + &shape.leak;
            Some(Self { resolvent: feedback.resolvent(1.0 - 1e-7)?, feedback, shape })
        };
        let cost = |response: &Self| size(&response.gain(), scale);
        match (with(Shape::plain(scale.len())), Shape::following(gain.mid.clone(), scale).and_then(with)) {
            (Some(plain), Some(other)) if ADVANTAGE * cost(&other) < cost(&plain) => Some(other),
            (plain, other) => plain.or(other),
        }
    }

    /// The matrix that turns the error of each period into θ.
    pub fn gain(&self) -> Matrix {
        &self.shape.sum * &self.resolvent
    }

    /// About the least size `r` that takes an error of `each_period` and is at least `at_start`.
    pub fn size(&self, each_period: &[f64], at_start: &[f64]) -> Vec<f64> {
        let mut r = self.resolvent.apply(each_period);
        for _ in 0..2000 {
            let fed = self.feedback.apply(&r);
            let next: Vec<f64> =
                (0..r.len()).map(|i| (fed[i] + each_period[i]).max(at_start[i]).max(r[i])).collect();
            if std::mem::replace(&mut r, next).iter().zip(&r).all(|(old, new)| *new <= old * (1.0 + 1e-9)) {
                break;
            }
        }
        r
    }
}
