//! Sampling times to try when the model gives none.

use nalgebra::DMatrix;

use crate::flow::System;
use crate::search::tuning::{FEEDBACK_TIMES, INTEGRATED_TIMES};

/// The largest of 1, 2 and 5 times a power of ten that is at most `x`.
pub fn round_down(x: f64) -> f64 {
    let exponent = (x * (1.0 + 1e-9)).log10().floor();
    let value = |digit: u32| format!("{digit}e{exponent}").parse::<f64>().unwrap_or(x);
    [5, 2].map(value).into_iter().find(|&value| value <= x * (1.0 + 1e-9)).unwrap_or(value(1))
}

/// The median, over some points, of the largest real part among the Jacobian's eigenvalues.
fn abscissa(system: &System, points: impl Iterator<Item = Vec<f64>>) -> Option<f64> {
    let n = system.states();
    let at = |point: Vec<f64>| {
        let jacobian = Some(system.jacobian_at(&point)).filter(|jacobian| jacobian.is_finite())?;
        let schur = DMatrix::from_fn(n, n, |i, j| jacobian[(i, j)]).try_schur(1e-12, 1000)?;
        schur.complex_eigenvalues().iter().map(|eigenvalue| eigenvalue.re).reduce(f64::max)
    };
    let mut rates: Vec<f64> = points.filter_map(at).collect();
    rates.sort_by(f64::total_cmp);
    rates.get(rates.len() / 2).copied()
}

/// The times for the paper's method, and those for feedback, each in order of preference.
///
/// The promise holds at the samples only, so the time should resolve the specification: both
/// lists are shares of its slowest time constant near `starts`.
pub fn sampling_times(
    plant: &System,
    spec: &System,
    starts: impl Iterator<Item = Vec<f64>>,
) -> [Vec<f64>; 2] {
    let constant = abscissa(spec, starts)
        .map(|rate| 1.0 / rate.abs())
        .filter(|time| (1e-12..1e12).contains(time))
        .unwrap_or(1.0);
    let escape = abscissa(plant, plant.samples(16))
        .filter(|&rate| rate > 0.0)
        .map_or(f64::INFINITY, |rate| 2.0 / rate);
    let times = |unit: f64, shares: &[f64]| {
        let mut times: Vec<f64> = Vec::new();
        for time in shares.iter().map(|share| round_down(share * unit)) {
            if !times.contains(&time) {
                times.push(time);
            }
        }
        times
    };
    [times(constant, &INTEGRATED_TIMES), times(constant.min(escape), &FEEDBACK_TIMES)]
}
