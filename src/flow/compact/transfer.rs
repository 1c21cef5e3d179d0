//! The matrices of one substep; `substep.rs` has the inequalities that they stand in.

use std::array::from_fn;

use super::square::{IntervalSquare, Square};
use crate::flow::System;
use crate::flow::substep::is_damped;
use crate::numeric::{Interval, ROUND_UP, rounding};

/// A series for an exponential stops at a term of this size. An affine field needs only one
/// exponential and is otherwise exact. Under any other, the error is lost in that of the linear part.
const AFFINE_PRECISION: f64 = 1e-16;
const PRECISION: f64 = 1e-9;

/// `exp(A h)`, and the integral of `exp(A s)` from 0 to `h`.
#[derive(Clone, Copy)]
struct Exponential<const N: usize> {
    step: IntervalSquare<N>,
    integral: IntervalSquare<N>,
}

impl<const N: usize> Exponential<N> {
    /// As [`crate::numeric::Exponential::new`], which has the argument for the error.
    fn new(a: &Square<N>, duration: Interval, system: &System) -> Option<Self> {
        let scale: [f64; N] = from_fn(|i| system.scale[i]);
        let inverse = scale.map(f64::recip);
        let balanced = Square::<N>::from_fn(|i, j| a.0[i][j] * (scale[j] * inverse[i]));
        let mut h = duration.mid();
        let norm = balanced.abs().apply(&[1.0; N]).into_iter().fold(0.0, f64::max);
        let mut size = Some(norm * h).filter(|&size| a.is_finite() && size < 1e12)?;
        let mut squarings = 0;
        while size > 0.5 {
            (size, h, squarings) = (size / 2.0, h / 2.0, squarings + 1);
        }
        // Each squaring doubles the error.
        let precision = if squarings > 0 || system.is_affine() { AFFINE_PRECISION } else { PRECISION };
        let (mut order, mut next_term) = (1, size);
        while next_term > precision {
            order += 1;
            next_term *= size * RECIPROCALS[order];
        }

        let round = |sum: &Square<N>, k: usize| {
            let share = h * RECIPROCALS[k];
            let product = Square::from_fn(|i, j| balanced.0[i][j] * share).times(sum);
            Square::from_fn(|i, j| if i == j { 1.0 + product.0[i][j] } else { product.0[i][j] })
        };
        let sum = (2..order + 1).rev().fold(Square::identity(), |sum, k| round(&sum, k));
        let error = 8.0 * (rounding(N) + duration.radius() / duration.lo) + 2.0 * next_term;
        let restored = |matrix: &Square<N>, factor: f64| IntervalSquare {
            mid: Square::from_fn(|i, j| matrix.0[i][j] * factor * (scale[i] * inverse[j])),
            radius: Square::from_fn(|i, j| error * factor * (scale[i] * inverse[j])),
        };
        let (mut step, mut integral) = (restored(&round(&sum, 1), 1.0), restored(&sum, h));
        for _ in 0..squarings {
            integral = integral.plus(&step.times(&integral));
            step = step.times(&step);
        }
        (step.radius.is_finite() && integral.radius.is_finite()).then_some(Self { step, integral })
    }
}

/// `1 / k`, for as many terms as a series needs.
const RECIPROCALS: [f64; 20] = {
    let (mut table, mut k) = ([0.0; 20], 1);
    while k < table.len() {
        table[k] = 1.0 / k as f64;
        k += 1;
    }
    table
};

/// The bound on growth within a substep.
#[derive(Clone, Copy)]
pub struct Majorant<const N: usize> {
    /// `N`, rounded up.
    rates: Square<N>,
    flow: Exponential<N>,
}

impl<const N: usize> Majorant<N> {
    pub fn new(jacobian: &IntervalSquare<N>, duration: Interval, system: &System) -> Option<Self> {
        let metzler = jacobian.mid.metzler();
        let rates = Square::from_fn(|i, j| {
            let sum = metzler.0[i][j] + jacobian.radius.0[i][j];
            sum + sum.abs() * f64::EPSILON
        });
        Some(Self { flow: Exponential::new(&rates, duration, system)?, rates })
    }

    /// The most that `|z|` reaches within the substep, from `start` and under a forcing of that size.
    pub fn peak(&self, start: &[f64; N], forcing: &[f64; N]) -> [f64; N] {
        let (rates, sizes) = (self.rates.apply(start), self.rates.abs().apply(start));
        let rise = from_fn(|i| (rates[i] + forcing[i] + rounding(N) * (sizes[i] + forcing[i])).max(0.0));
        let growth = self.flow.integral.magnitude().apply(&rise);
        // `max` above would hide a NaN.
        from_fn(|i| (start[i] + growth[i]) * ROUND_UP + 0.0 * (rates[i] + forcing[i]))
    }
}

/// The fields are those of [`crate::flow::substep::Transfer`].
pub struct Transfer<const N: usize> {
    jacobian: IntervalSquare<N>,
    duration: Interval,
    pub majorant: Majorant<N>,
    pub step: Square<N>,
    pub integral: Square<N>,
    pub by_start: Square<N>,
    pub by_forcing: Square<N>,
    pub by_radius: Square<N>,
}

impl<const N: usize> Transfer<N> {
    pub fn serves(&self, jacobian: &IntervalSquare<N>, duration: Interval) -> bool {
        self.duration == duration && self.jacobian == *jacobian
    }

    pub fn is_damped(&self, duration: Interval) -> bool {
        (0..N).any(|i| is_damped(self.jacobian.mid.0[i][i], duration))
    }

    pub fn new(
        jacobian: &IntervalSquare<N>,
        duration: Interval,
        system: &System,
        majorant: Option<Majorant<N>>,
    ) -> Option<Self> {
        let majorant = majorant.or_else(|| Majorant::new(jacobian, duration, system))?;
        let nominal = Exponential::new(&jacobian.mid, duration, system)?;
        let metzler = jacobian.mid.metzler();
        let lower =
            if metzler == jacobian.mid { nominal } else { Exponential::new(&metzler, duration, system)? };
        let excess = |upper: &IntervalSquare<N>, lower: &IntervalSquare<N>, nominal: &IntervalSquare<N>| {
            let error = nominal.product_radius();
            Square::from_fn(|i, j| {
                let gap = (upper.mid.0[i][j] - lower.mid.0[i][j]).abs();
                (gap + upper.radius.0[i][j] + (lower.radius.0[i][j] + error.0[i][j])) * ROUND_UP
            })
        };
        Some(Self {
            jacobian: *jacobian,
            duration,
            by_start: excess(&majorant.flow.step, &lower.step, &nominal.step),
            by_forcing: excess(&majorant.flow.integral, &lower.integral, &nominal.integral),
            by_radius: majorant.flow.integral.magnitude(),
            step: nominal.step.mid,
            integral: nominal.integral.mid,
            majorant,
        })
    }
}
