//! An adaptive solver: Dormand and Prince's explicit pair of orders 5 and 4, and, where that would
//! need too many steps, extrapolation of the linearly implicit Euler method.

use nalgebra::{DMatrix, DVector};

use super::Diverged;

/// The error allowed in one step, as a share of each state's range.
const TOLERANCE: f64 = 1e-11;
const MOST_STEPS: u32 = 200_000;
/// After this many steps, a problem that would need ten times as many more is taken for stiff.
const PATIENCE: u32 = 60;
/// The order of the implicit method.
const COLUMNS: usize = 6;

/// The last row gives the result, so the last stage is the first of the next step.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// Writes the derivative at a point.
pub trait Rate: FnMut(&[f64], &mut [f64]) {}

impl<F: FnMut(&[f64], &mut [f64])> Rate for F {}

#[derive(Clone, Debug)]
pub struct Solver {
    /// The width of each state's range.
    scales: Vec<f64>,
    /// The derivative at each stage. The first is that at the current point.
    rates: [Vec<f64>; 7],
    /// The end of the step being tried, and an estimate of its error.
    end: Vec<f64>,
    error: Vec<f64>,
}

impl Solver {
    pub fn new(scales: Vec<f64>) -> Self {
        let zeros = vec![0.0; scales.len()];
        Self { scales, rates: std::array::from_fn(|_| zeros.clone()), end: zeros.clone(), error: zeros }
    }

    pub fn solve(&mut self, rate: &mut impl Rate, x: &mut [f64], duration: f64) -> Result<(), Diverged> {
        let (mut left, mut step, mut stiff) = (duration, duration / 2.0, false);
        rate(x, &mut self.rates[0]);
        for tries in 0..MOST_STEPS {
            stiff |= tries > PATIENCE && left > step * f64::from(10 * PATIENCE);
            step = step.min(left);
            if stiff {
                self.implicit(rate, x, step);
            } else {
                self.explicit(rate, x, step);
            }
            let excess = self.excess(x);
            if excess <= 1.0 {
                x.copy_from_slice(&self.end);
                self.rates.swap(0, 6);
                left -= step;
                if left <= 0.0 {
                    return Ok(());
                }
            }
            step *= (0.85 * libm::pow(excess, -0.2)).clamp(0.1, 4.0);
            if step < 1e-18 * duration {
                break;
            }
        }
        Err(Diverged)
    }

    /// The error of the step as a multiple of what is allowed. Infinite if it is undefined.
    fn excess(&self, x: &[f64]) -> f64 {
        let share = |i: usize| {
            let share = self.error[i].abs() / (TOLERANCE * (self.scales[i] + 1e-2 * x[i].abs()));
            if share.is_nan() || !self.end[i].is_finite() { f64::INFINITY } else { share }
        };
        (0..x.len()).map(share).fold(0.0, f64::max)
    }

    fn explicit(&mut self, rate: &mut impl Rate, x: &[f64], step: f64) {
        let mix = |rates: &[Vec<f64>], weights: &[f64], i: usize| {
            step * rates.iter().zip(weights).map(|(rate, weight)| weight * rate[i]).sum::<f64>()
        };
        for (stage, weights) in STAGES.iter().enumerate() {
            for (i, end) in self.end.iter_mut().enumerate() {
                *end = x[i] + mix(&self.rates, weights, i);
            }
            rate(&self.end, &mut self.rates[stage + 1]);
        }
        for (i, error) in self.error.iter_mut().enumerate() {
            *error = mix(&self.rates, &ERROR, i);
        }
    }

    /// Takes the step in 1, 2, 3, ... parts, and extrapolates to parts of no length. The Jacobian
    /// affects stability only, so differences serve.
    fn implicit(&mut self, rate: &mut impl Rate, x: &[f64], step: f64) {
        let n = x.len();
        let mut slope = DVector::zeros(n);
        let mut jacobian = DMatrix::zeros(n, n);
        for j in 0..n {
            let mut nudged = x.to_vec();
            nudged[j] += 1e-8 * (self.scales[j] + x[j].abs());
            rate(&nudged, slope.as_mut_slice());
            for i in 0..n {
                let entry = (slope[i] - self.rates[0][i]) / (nudged[j] - x[j]);
                jacobian[(i, j)] = if entry.is_finite() { entry } else { 0.0 };
            }
        }
        let start = DVector::from_column_slice(x);
        let mut row: Vec<DVector<f64>> = Vec::new();
        for parts in 1..=COLUMNS {
            let part = step / parts as f64;
            let factors = (DMatrix::identity(n, n) - &jacobian * part).lu();
            let mut change = DVector::zeros(n);
            for _ in 0..parts {
                rate((&start + &change).as_slice(), slope.as_mut_slice());
                if !factors.solve_mut(&mut slope) {
                    slope.fill(f64::NAN);
                }
                change += &slope * part;
            }
            let mut next = vec![change];
            for (k, above) in row.iter().enumerate() {
                let ratio = parts as f64 / (parts - k - 1) as f64;
                next.push(&next[k] + (&next[k] - above) / (ratio - 1.0));
            }
            row = next;
        }
        self.end.copy_from_slice((&start + &row[COLUMNS - 1]).as_slice());
        self.error.copy_from_slice((&row[COLUMNS - 1] - &row[COLUMNS - 2]).as_slice());
        rate(&self.end, &mut self.rates[6]);
    }
}
