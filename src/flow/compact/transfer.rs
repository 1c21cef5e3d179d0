//! The matrices of one substep; `substep.rs` has the inequalities that they stand in.

use super::lanes::{Lanes, Mask, every, vector};
use super::square::{IntervalSquare, Square, square};
use crate::flow::System;
use crate::flow::substep::DAMPED;
use crate::numeric::{Interval, ROUND_UP, rounding};

/// A series for an exponential stops at a term of this size. An affine field needs only one
/// exponential and is otherwise exact. Under any other, the error is lost in that of the linear part.
const AFFINE_PRECISION: f64 = 1e-16;
const PRECISION: f64 = 1e-9;

/// `exp(A h)`, and the integral of `exp(A s)` from 0 to `h`.
#[derive(Clone, Copy)]
struct Exponential<T, const N: usize> {
    step: IntervalSquare<T, N>,
    integral: IntervalSquare<T, N>,
    /// The lanes in which these hold.
    holds: Mask,
}

impl<T: Lanes, const N: usize> Exponential<T, N> {
    #[inline(never)]
    fn new(a: &Square<T, N>, duration: Interval, system: &System) -> Self {
        a.0[0][0].widely(
            #[inline(always)]
            || Self::summed(a, duration, system),
        )
    }

    /// As [`crate::numeric::Exponential::new`], which has the argument for the error. Each lane has its
    /// own number of terms and of squarings.
    #[inline(always)]
    fn summed(a: &Square<T, N>, duration: Interval, system: &System) -> Self {
        let zero = a.zero();
        let scale = vector!(0.0, |i| system.scale[i]);
        let inverse = vector!(0.0, |i| scale[i].recip());
        let balanced = square!(zero, |i, j| a.0[i][j] * (scale[j] * inverse[i]));
        let (mut h, mut norm) = (zero.all(duration.mid()), zero);
        for sum in balanced.abs().apply(&[zero.all(1.0); N]) {
            norm = norm.greater(sum);
        }
        let holds = a.is_finite() & (norm * h).below(zero.all(1e12));
        let (mut size, mut squarings) = ((norm * h).or(holds, zero), zero);
        while let large @ 1.. = zero.all(0.5).below(size) {
            let factor = zero.all(0.5).or(large, zero.all(1.0));
            (size, h, squarings) = (size * factor, h * factor, (squarings + 1.0).or(large, squarings));
        }
        // Each squaring doubles the error.
        let usual = zero.all(if system.is_affine() { AFFINE_PRECISION } else { PRECISION });
        let precision = zero.all(AFFINE_PRECISION).or(zero.below(squarings), usual);
        // The lanes that have each term.
        let (mut having, mut order, mut next_term) = ([0; RECIPROCALS.len()], 1, size);
        while let longer @ 1.. = precision.below(next_term) {
            order += 1;
            (having[order], next_term) =
                (longer, (next_term * (size * RECIPROCALS[order])).or(longer, next_term));
        }

        let mut sum = Square::identity(zero);
        for k in (2..order + 1).rev() {
            sum = horner(&balanced, h * RECIPROCALS[k], &sum).or(having[k], &sum);
        }
        let error = next_term * 2.0 + 8.0 * (rounding(N) + duration.radius() / duration.lo);
        let units = vector!([0.0; N], |i| vector!(0.0, |j| scale[i] * inverse[j]));
        let mut step = restored(&horner(&balanced, h, &sum), error, zero.all(1.0), &units);
        let mut integral = restored(&sum, error, h, &units);
        while let squared @ 1.. = zero.below(squarings) {
            integral = integral.plus(&step.times(&integral)).or(squared, &integral);
            step = step.times(&step).or(squared, &step);
            squarings = squarings - 1.0;
        }
        Self { holds: holds & step.radius.is_finite() & integral.radius.is_finite(), step, integral }
    }
}

/// `I + share * a * sum`.
#[inline(always)]
fn horner<T: Lanes, const N: usize>(a: &Square<T, N>, share: T, sum: &Square<T, N>) -> Square<T, N> {
    let product = square!(share, |i, j| a.0[i][j] * share).times(sum);
    square!(share, |i, j| if i == j { product.0[i][j] + 1.0 } else { product.0[i][j] })
}

/// A balanced matrix with an error in each entry, times a factor, in the states' own units.
#[inline(always)]
fn restored<T: Lanes, const N: usize>(
    matrix: &Square<T, N>,
    error: T,
    factor: T,
    units: &[[f64; N]; N],
) -> IntervalSquare<T, N> {
    IntervalSquare {
        mid: square!(error, |i, j| matrix.0[i][j] * factor * units[i][j]),
        radius: square!(error, |i, j| error * factor * units[i][j]),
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

/// The lanes in which some state decays so fast that the tube is worth a majorant.
#[inline(always)]
pub fn damped<T: Lanes, const N: usize>(jacobian: &IntervalSquare<T, N>, duration: Interval) -> Mask {
    !every!(|i| !(jacobian.mid.0[i][i] * duration.hi).below(jacobian.mid.zero().all(DAMPED)))
}

/// The bound on growth within a substep.
#[derive(Clone, Copy)]
pub struct Majorant<T, const N: usize> {
    /// `N`, rounded up.
    rates: Square<T, N>,
    flow: Exponential<T, N>,
}

impl<T: Lanes, const N: usize> Majorant<T, N> {
    #[inline(always)]
    pub fn new(jacobian: &IntervalSquare<T, N>, duration: Interval, system: &System) -> Self {
        let metzler = jacobian.mid.metzler();
        let rates = square!(metzler.zero(), |i, j| {
            let sum = metzler.0[i][j] + jacobian.radius.0[i][j];
            sum + sum.size() * f64::EPSILON
        });
        Self { flow: Exponential::new(&rates, duration, system), rates }
    }

    /// The lanes in which it is a bound.
    #[inline(always)]
    pub fn holds(&self) -> Mask {
        self.flow.holds
    }

    /// The most that `|z|` reaches within the substep, from `start` and under a forcing of that size.
    #[inline(always)]
    pub fn peak(&self, start: &[T; N], forcing: &[T; N]) -> [T; N] {
        let (zero, rates, sizes) =
            (self.rates.zero(), self.rates.apply(start), self.rates.abs().apply(start));
        let rise =
            vector!(zero, |i| (rates[i] + forcing[i] + (sizes[i] + forcing[i]) * rounding(N)).greater(zero));
        let growth = self.flow.integral.magnitude().apply(&rise);
        // `greater` above would hide a NaN.
        vector!(zero, |i| (start[i] + growth[i]) * ROUND_UP + (rates[i] + forcing[i]) * 0.0)
    }
}

/// The fields are those of [`crate::flow::substep::Transfer`].
pub struct Transfer<T, const N: usize> {
    pub jacobian: IntervalSquare<T, N>,
    duration: Interval,
    pub majorant: Majorant<T, N>,
    pub step: Square<T, N>,
    pub integral: Square<T, N>,
    pub by_start: Square<T, N>,
    pub by_forcing: Square<T, N>,
    pub by_radius: Square<T, N>,
    /// The lanes in which these hold.
    pub holds: Mask,
}

impl<T: Lanes, const N: usize> Transfer<T, N> {
    /// The lanes in which [`Self::new`] would give the same again.
    #[inline(always)]
    pub fn serves(&self, jacobian: &IntervalSquare<T, N>, duration: Interval) -> Mask {
        let same = self.jacobian.mid.equals(&jacobian.mid) & self.jacobian.radius.equals(&jacobian.radius);
        if self.duration == duration { same } else { 0 }
    }

    /// `majorant` is that of `jacobian`. Only the lanes `live` matter.
    #[inline(always)]
    pub fn new(
        jacobian: &IntervalSquare<T, N>,
        duration: Interval,
        system: &System,
        majorant: Majorant<T, N>,
        live: Mask,
    ) -> Self {
        let nominal = Exponential::new(&jacobian.mid, duration, system);
        let metzler = jacobian.mid.metzler();
        let is_metzler = live & !metzler.equals(&jacobian.mid) == 0;
        let lower = if is_metzler { nominal } else { Exponential::new(&metzler, duration, system) };
        Self {
            jacobian: *jacobian,
            duration,
            by_start: excess(&majorant.flow.step, &lower.step, &nominal.step),
            by_forcing: excess(&majorant.flow.integral, &lower.integral, &nominal.integral),
            by_radius: majorant.flow.integral.magnitude(),
            step: nominal.step.mid,
            integral: nominal.integral.mid,
            holds: live & majorant.holds() & nominal.holds & lower.holds,
            majorant,
        }
    }
}

#[inline(always)]
fn excess<T: Lanes, const N: usize>(
    upper: &IntervalSquare<T, N>,
    lower: &IntervalSquare<T, N>,
    nominal: &IntervalSquare<T, N>,
) -> Square<T, N> {
    let error = nominal.product_radius();
    square!(error.zero(), |i, j| {
        let gap = (upper.mid.0[i][j] - lower.mid.0[i][j]).size();
        (gap + upper.radius.0[i][j] + (lower.radius.0[i][j] + error.0[i][j])) * ROUND_UP
    })
}
