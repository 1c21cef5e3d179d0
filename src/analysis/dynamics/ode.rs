//! An adaptive solver: Dormand and Prince's explicit pair of orders 5 and 4, and, where that would
//! need too many steps, extrapolation of the linearly implicit Euler method. It finds
//! the time at which a path crosses a switch by bisection.

use nalgebra::{DMatrix, DVector};

use super::Diverged;
use super::field::Field;

/// The error allowed in one step, as a share of each state's range.
const TOLERANCE: f64 = 1e-11;
const MOST_STEPS: u32 = 200_000;
/// After this many steps, a problem that would need ten times as many more is taken for stiff.
const PATIENCE: u32 = 60;
/// The order of the implicit method.
const COLUMNS: usize = 6;
/// The least and the most doubt about the time at which a switch is crossed, as shares of a period.
const FINEST: f64 = 1e-13;
const COARSEST: f64 = 1.0 / 1024.0;
const SHARP_CROSSINGS: i32 = 16;
/// A step that is shorter than that doubt may have this many times the allowed error.
const CHATTER: f64 = 1e8;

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

#[derive(Clone, Debug)]
pub struct Solver {
    /// The width of each state's range.
    scales: Vec<f64>,
    period: f64,
    /// The derivative at each stage. The first is that at the current point.
    rates: [Vec<f64>; 7],
    /// The end of the step being tried, and an estimate of its error.
    end: Vec<f64>,
    error: Vec<f64>,
}

impl Solver {
    pub fn new(scales: Vec<f64>, period: f64) -> Self {
        let zeros = vec![0.0; scales.len()];
        Self {
            scales,
            period,
            rates: std::array::from_fn(|_| zeros.clone()),
            end: zeros.clone(),
            error: zeros,
        }
    }

    pub fn solve(&mut self, field: &mut Field, x: &mut [f64], duration: f64) -> Result<(), Diverged> {
        let (mut left, mut step, mut stiff) = (duration, duration / 2.0, false);
        // The tries since the last crossing of a switch, and the number of crossings.
        let (mut tries, mut crossings) = (0, 0);
        // A switch is known to be crossed within this time.
        let mut ahead = f64::INFINITY;
        field.choose_sides(x, &mut self.rates[0], 0.0);
        for _ in 0..MOST_STEPS {
            tries += 1;
            stiff |= tries > PATIENCE && left > step * f64::from(10 * PATIENCE);
            let resolution = self.resolution(crossings);
            step = step.min(left).min(field.stride(&self.rates[0]).max(duration / 64.0));
            let tried = step.min(if ahead > resolution { ahead / 2.0 } else { ahead });
            if stiff {
                self.implicit(field, x, tried);
            } else {
                self.explicit(field, x, tried);
            }
            let excess = self.excess(x);
            let is_chatter = field.has_switches() && tried <= resolution && (1.0..CHATTER).contains(&excess);
            if excess <= 1.0 || is_chatter {
                let has_crossed = is_chatter || !field.keeps_sides(&self.end);
                if has_crossed && tried > resolution {
                    ahead = tried;
                    continue;
                }
                x.copy_from_slice(&self.end);
                self.rates.swap(0, 6);
                left -= tried;
                ahead = if has_crossed || ahead <= tried { f64::INFINITY } else { ahead - tried };
                if has_crossed {
                    field.choose_sides(x, &mut self.rates[0], tried);
                    (tries, crossings) = (0, crossings + 1);
                    step = step.max(self.resolution(crossings));
                }
                if left <= 0.0 {
                    return Ok(());
                }
                if has_crossed || tried < step {
                    continue;
                }
            }
            step = tried * (0.85 * libm::pow(excess, -0.2)).clamp(0.1, 4.0);
            if step < 1e-18 * duration {
                break;
            }
        }
        Err(Diverged)
    }

    /// How closely the time of the next crossing is found. Crossings can pile up without end, as when
    /// a relay brings a mass to rest, so after the first few each is found less closely.
    fn resolution(&self, crossings: i32) -> f64 {
        self.period * libm::ldexp(FINEST, (crossings - SHARP_CROSSINGS).max(0)).min(COARSEST)
    }

    /// The error of the step as a multiple of what is allowed. Infinite if it is undefined.
    fn excess(&self, x: &[f64]) -> f64 {
        let share = |i: usize| {
            let share = self.error[i].abs() / (TOLERANCE * (self.scales[i] + 1e-2 * x[i].abs()));
            if share.is_nan() || !self.end[i].is_finite() { f64::INFINITY } else { share }
        };
        (0..x.len()).map(share).fold(0.0, f64::max)
    }

    fn explicit(&mut self, field: &mut Field, x: &[f64], step: f64) {
        let mix = |rates: &[Vec<f64>], weights: &[f64], i: usize| {
            step * rates.iter().zip(weights).map(|(rate, weight)| weight * rate[i]).sum::<f64>()
        };
        for (stage, weights) in STAGES.iter().enumerate() {
            for (i, end) in self.end.iter_mut().enumerate() {
                *end = x[i] + mix(&self.rates, weights, i);
            }
            field.rate(&self.end, &mut self.rates[stage + 1]);
        }
        for (i, error) in self.error.iter_mut().enumerate() {
            *error = mix(&self.rates, &ERROR, i);
        }
    }

    /// Takes the step in 1, 2, 3, ... parts, and extrapolates to parts of no length. The Jacobian
    /// affects stability only, so differences serve.
    fn implicit(&mut self, field: &mut Field, x: &[f64], step: f64) {
        let n = x.len();
        let mut slope = DVector::zeros(n);
        let mut jacobian = DMatrix::zeros(n, n);
        for j in 0..n {
            let mut nudged = x.to_vec();
            nudged[j] += 1e-8 * (self.scales[j] + x[j].abs());
            field.rate(&nudged, slope.as_mut_slice());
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
                field.rate((&start + &change).as_slice(), slope.as_mut_slice());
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
        field.rate(&self.end, &mut self.rates[6]);
    }
}
