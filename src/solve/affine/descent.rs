//! Minimising a cost that is smooth in pieces and has no derivatives. The result does not depend on
//! the number of threads.

use rayon::prelude::*;

use super::algebra::{Mat, identity};
use crate::progress::checkpoint;

pub type Cost<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);

#[derive(Clone, Debug)]
pub struct Trial {
    pub values: Vec<f64>,
    pub cost: f64,
}

/// The step of a difference quotient, and the longest step of the descent along any knob.
const NUDGE: f64 = 0.02;
const LONGEST: f64 = 2.5;

impl Trial {
    pub fn new(values: Vec<f64>, cost: Cost) -> Self {
        checkpoint();
        Self { cost: cost(&values), values }
    }

    fn moved(&self, by: impl IntoIterator<Item = (usize, f64)>, cost: Cost) -> Self {
        let mut values = self.values.clone();
        by.into_iter().for_each(|(knob, by)| values[knob] += by);
        Self::new(values, cost)
    }

    fn best(self, others: Vec<Self>) -> Self {
        others.into_iter().fold(self, |best, other| if other.cost < best.cost { other } else { best })
    }

    /// The best of turning a group of knobs together by each of some amounts.
    pub fn scanned(self, group: &[usize], amounts: &[f64], cost: Cost) -> Self {
        let amounts = if group.is_empty() { &[] } else { amounts };
        let others =
            amounts.par_iter().map(|&by| self.moved(group.iter().map(|&knob| (knob, by)), cost)).collect();
        self.best(others)
    }

    /// Descends along some knobs by the method of Broyden, Fletcher, Goldfarb and Shanno, until a
    /// few steps in a row gain next to nothing.
    pub fn descended(mut self, knobs: &[usize], steps: usize, cost: Cost) -> Self {
        let n = knobs.len();
        let (mut inverse, mut before, mut stalls) = (None::<Mat>, None::<(Mat, Mat)>, 0);
        for _ in 0..steps {
            let slope = |&knob: &usize| {
                Some((self.moved([(knob, NUDGE)], cost).cost - self.cost) / NUDGE).filter(|x| x.is_finite())
            };
            let gradient =
                Mat::from_vec(n, 1, knobs.par_iter().map(|knob| slope(knob).unwrap_or(0.0)).collect());
            if let Some((step, old)) = before.take() {
                inverse = updated(inverse, &step, &(&gradient - old));
            }
            let direction = inverse
                .as_ref()
                .map_or_else(|| &gradient / -gradient.amax().max(1e-9), |inverse| -(inverse * &gradient));
            let direction = &direction / (direction.amax() / LONGEST).max(1.0);

            let along = |lengths: [f64; 2]| {
                let trial = |&length: &f64| {
                    self.moved(knobs.iter().zip(&direction).map(|(&knob, by)| (knob, by * length)), cost)
                };
                self.clone().best(lengths.par_iter().map(trial).collect())
            };
            let found = [[1.0, 2.0], [0.4, 0.15], [0.05, 0.015]]
                .into_iter()
                .map(along)
                .find(|found| found.cost < self.cost);
            let gain = found.as_ref().map_or(0.0, |found| self.cost - found.cost);
            stalls = if gain < 0.01 + 0.002 * self.cost.abs() { stalls + 1 } else { 0 };
            match found {
                Some(found) => {
                    before = Some((
                        Mat::from_fn(n, 1, |k, _| found.values[knobs[k]] - self.values[knobs[k]]),
                        gradient,
                    ));
                    self = found;
                }
                None if inverse.is_some() => inverse = None,
                None => break,
            }
            if stalls >= 3 {
                break;
            }
        }
        self
    }
}

/// The estimate of the inverse Hessian, after a step over which the gradient changed by `change`.
fn updated(inverse: Option<Mat>, step: &Mat, change: &Mat) -> Option<Mat> {
    let curvature = step.dot(change);
    if curvature <= 1e-9 {
        return inverse;
    }
    let n = step.nrows();
    let inverse = inverse.unwrap_or_else(|| identity(n) * (step.norm() / change.norm()));
    let turn = identity(n) - step * change.transpose() / curvature;
    Some(&turn * inverse * turn.transpose() + step * step.transpose() / curvature)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_a_slanted_valley_and_leaves_other_knobs_alone() {
        let cost = |x: &[f64]| 20.0 * (x[0] - x[2] - 1.0).powi(2) + (x[0] + x[2] - 9.0).powi(2) + x[1];
        let found = Trial::new(vec![0.0; 3], &cost).descended(&[0, 2], 40, &cost);
        assert!((found.values[0] - 5.0).abs() < 0.1 && (found.values[2] - 4.0).abs() < 0.1, "{found:?}");
        assert_eq!(found.values[1], 0.0);
    }
}
