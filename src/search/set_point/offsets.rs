//! Which free states to measure from the curve.
//!
//! In the game the curve can change its cell at every sample, far faster than it really moves. A
//! tracked state goes with it, since the grid holds its distance from the curve. A free state that
//! must follow, as a heater's element follows the room, should go with it too. So it is measured from
//! the multiple of the curve at which the linearised plant is in balance. Any multiple is sound.

use nalgebra::{DMatrix, DVector};

use crate::expr::Number;
use crate::flow::System;
use crate::numeric::{Interval, Real, rounded};
use crate::problem::{CurveEntry, Offset, Order, Problem, Time, Tracking};
use crate::search::tuning::LEAST_OFFSET;

/// `near` is a state of the plant to linearise at.
pub fn offsets(
    problem: &Problem,
    tracking: &Tracking,
    near: &[f64],
    curve: &[CurveEntry],
    real: Real,
) -> Vec<Offset> {
    let free: Vec<usize> = (0..problem.states.len()).filter(|&i| problem.may_be_offset(i)).collect();
    let Some(gains) = balance(problem, tracking, near, &free) else { return Vec::new() };
    let offset = |(place, &state): (usize, &usize)| {
        let swing = |entry: usize| gains[entry][place].abs() * curve[entry].range.width();
        let entry = (0..curve.len()).max_by(|&a, &b| swing(a).total_cmp(&swing(b)))?;
        let gain = real.round(rounded(gains[entry][place], 3));
        (swing(entry) > LEAST_OFFSET * problem.states[state].range.width() && gain.is_finite())
            .then_some(Offset { state, entry, gain })
    };
    free.iter().enumerate().filter_map(offset).collect()
}

/// For each entry of the curve, how far each of the `free` states moves for a unit of it.
fn balance(problem: &Problem, tracking: &Tracking, near: &[f64], free: &[usize]) -> Option<Vec<Vec<f64>>> {
    let (system, n) = (System::plant(problem, Number::exact(1.0)), problem.states.len());
    let ends = system.input_ranges();
    let point: Vec<f64> = near.iter().copied().chain(ends.iter().map(|range| range.mid())).collect();
    let jacobian = system.jacobian_at(&point);
    let slope = |i: usize, j: usize| jacobian[(i, j)] - f64::from(i == j && problem.time == Time::Discrete);
    let across = |input: usize| -> Vec<f64> {
        let [low, high] = [ends[input].lo, ends[input].hi].map(|end| {
            let mut area: Vec<Interval> = point.iter().map(|&x| Interval::point(x)).collect();
            area[n + input] = Interval::point(end);
            system.field(&area)
        });
        low.iter().zip(high).map(|(low, high)| high.mid() - low.mid()).collect()
    };

    // The unknowns are the free states and the inputs, each as a share of its range.
    let width = |i: usize| problem.states[i].range.width();
    let mut columns: Vec<Vec<f64>> =
        free.iter().map(|&j| (0..n).map(|i| slope(i, j) * width(j)).collect()).collect();
    columns.extend((0..ends.len()).map(across));
    let sizes: Vec<f64> =
        (0..n).map(|i| columns.iter().map(|column| column[i].abs()).fold(1e-300, f64::max)).collect();
    let matrix = DMatrix::from_fn(n, columns.len(), |i, j| columns[j][i] / sizes[i]);
    let factors =
        matrix.iter().all(|x| x.is_finite()).then(|| matrix.try_svd(true, true, f64::EPSILON, 1000))??;
    let solve = |rates: &dyn Fn(usize) -> f64| -> Option<Vec<f64>> {
        let shares = factors.solve(&DVector::from_fn(n, |i, _| rates(i) / sizes[i]), 1e-9).ok()?;
        Some(free.iter().zip(&shares).map(|(&j, share)| share * width(j)).collect())
    };

    let at_rest = tracking.states.iter().map(|own| solve(&|i| -slope(i, own.state)));
    let mut gains: Vec<Vec<f64>> = at_rest.collect::<Option<_>>()?;
    // While a curve moves at a unit rate, each state moves at its gain.
    for (k, own) in tracking.states.iter().enumerate().filter(|(_, own)| own.order == Order::Second) {
        let rate = |i: usize| {
            free.iter().position(|&j| j == i).map_or(f64::from(i == own.state), |place| gains[k][place])
        };
        gains.push(solve(&rate)?);
    }
    Some(gains)
}
