//! An estimate of how errors add up over many periods. `check/theta/zonotope.rs` has the inequality.

use crate::check::theta::{Zonotope, scaled_norm};
use crate::numeric::{Interval, IntervalMatrix, Matrix, ROUND_UP};
use crate::search::tuning::ZONOTOPE_ADVANTAGE;

/// A zonotope, and the sizes that it needs if the flow's derivative stays in a given range.
#[derive(Clone, Debug)]
pub struct Response {
    pub zonotope: Zonotope,
    /// `|Φ - Φ₀| Σ |P_k|` and the leak.
    feedback: Matrix,
    resolvent: Matrix,
}

impl Response {
    /// `None` if derivatives in that range need not contract.
    pub fn new(gain: &IntervalMatrix, ranges: &[Interval]) -> Option<Self> {
        let with = |zonotope: Zonotope| {
            let feedback = &(&zonotope.departure(gain) * &zonotope.sum) + &zonotope.leak;
            Some(Self { resolvent: feedback.resolvent(1.0 - 1e-7)?, feedback, zonotope })
        };
        let cost = |response: &Self| scaled_norm(&response.gain(), ranges);
        match (with(Zonotope::plain(ranges.len())), Zonotope::new(gain.mid.clone(), ranges).and_then(with)) {
            (Some(plain), Some(other)) if ZONOTOPE_ADVANTAGE * cost(&other) < cost(&plain) => Some(other),
            (plain, other) => plain.or(other),
        }
    }

    /// The largest multiple of `r` whose set lies in the box `theta`.
    pub fn fitted(&self, r: &[f64], theta: &[f64]) -> Vec<f64> {
        let own = self.zonotope.theta(r);
        let factor = own.iter().zip(theta).map(|(own, limit)| limit / own).fold(f64::INFINITY, f64::min);
        r.iter().map(|r| r * factor / ROUND_UP).collect()
    }

    /// The matrix that turns the error of each period into θ.
    pub fn gain(&self) -> Matrix {
        &self.zonotope.sum * &self.resolvent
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
