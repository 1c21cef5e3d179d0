//! Intervals that are rounded outward.
//!
//! An interval is either finite or [`Interval::UNDEFINED`]. An operation gives the latter when
//! some point of its arguments is outside its domain or overflows, and every operation passes it
//! on. Each test such as [`Interval::encloses`] is false for it, so it can never prove anything.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Covers a result that underflows.
pub const TINY: f64 = 1e-290;
/// The relative error allowed to `libm`, whose functions are good to about two units in the last
/// place.
const LIBRARY_ERROR: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);
    pub const UNDEFINED: Self = Self::point(f64::NAN);

    pub const fn point(x: f64) -> Self {
        Self { lo: x, hi: x }
    }

    #[inline]
    pub fn new(lo: f64, hi: f64) -> Self {
        if lo <= hi && (hi - lo).is_finite() { Self { lo, hi } } else { Self::UNDEFINED }
    }

    /// Every point within `radius` of `centre`.
    #[inline]
    pub fn around(centre: f64, radius: f64) -> Self {
        Self::point(centre).grown(radius)
    }

    /// Widens the correctly rounded bounds of a sum, which cannot underflow.
    #[inline]
    fn outward(lo: f64, hi: f64) -> Self {
        Self::new(lo - lo.abs() * f64::EPSILON, hi + hi.abs() * f64::EPSILON)
    }

    /// Widens bounds that `libm` computed.
    fn from_library(lo: f64, hi: f64) -> Self {
        Self::new(lo - lo.abs() * LIBRARY_ERROR - TINY, hi + hi.abs() * LIBRARY_ERROR + TINY)
    }

    #[inline]
    pub fn is_defined(self) -> bool {
        self.lo <= self.hi
    }

    #[inline]
    pub fn mid(self) -> f64 {
        0.5 * self.lo + 0.5 * self.hi
    }

    /// An upper bound on the distance from [`Self::mid`] to either end.
    #[inline]
    pub fn radius(self) -> f64 {
        self.reach(self.mid())
    }

    /// An upper bound on the distance from `x` to either end.
    #[inline]
    pub fn reach(self, x: f64) -> f64 {
        (self.hi - x).abs().max((self.lo - x).abs()) * (1.0 + f64::EPSILON)
    }

    #[inline]
    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// The largest absolute value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    #[inline]
    pub fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    #[inline]
    pub fn encloses(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    #[inline]
    pub fn grown(self, radius: f64) -> Self {
        if radius == 0.0 { self } else { Self::outward(self.lo - radius, self.hi + radius) }
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        self.pairwise(other, f64::min, f64::max)
    }

    /// The tighter of two enclosures of one value. Either may be undefined.
    #[inline]
    pub fn tightened(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.min(other.hi))
    }

    pub fn min(self, other: Self) -> Self {
        self.pairwise(other, f64::min, f64::min)
    }

    pub fn max(self, other: Self) -> Self {
        self.pairwise(other, f64::max, f64::max)
    }

    #[inline]
    fn pairwise(self, other: Self, lo: impl Fn(f64, f64) -> f64, hi: impl Fn(f64, f64) -> f64) -> Self {
        if self.is_defined() && other.is_defined() {
            Self::new(lo(self.lo, other.lo), hi(self.hi, other.hi))
        } else {
            Self::UNDEFINED
        }
    }

    /// Cuts back to a range that the exact result is known to lie in.
    fn limited(self, lo: f64, hi: f64) -> Self {
        if self.is_defined() { Self::new(self.lo.max(lo), self.hi.min(hi)) } else { self }
    }

    pub fn abs(self) -> Self {
        if self.contains(0.0) {
            Self::new(0.0, self.magnitude())
        } else if self.lo > 0.0 {
            self
        } else {
            -self
        }
    }

    /// The image under an increasing function of `libm`.
    pub fn increasing(self, f: fn(f64) -> f64) -> Self {
        Self::from_library(f(self.lo), f(self.hi))
    }

    pub fn sqrt(self) -> Self {
        Self::outward(self.lo.sqrt(), self.hi.sqrt())
    }

    pub fn exp(self) -> Self {
        self.increasing(libm::exp).limited(0.0, f64::MAX)
    }

    /// Every `t * x` with `t` from 0 to `time`, which is positive.
    #[inline]
    pub fn swept(self, time: f64) -> Self {
        // Unlike `min` and `max`, these pass a NaN on.
        let (lo, hi) = (if self.lo > 0.0 { 0.0 } else { self.lo }, if self.hi < 0.0 { 0.0 } else { self.hi });
        Self::outward(lo * time - TINY, hi * time + TINY)
    }

    pub fn powi(self, n: i32) -> Self {
        if !self.is_defined() {
            return self;
        }
        if n == 2 {
            let size = self.abs();
            return Self::outward(size.lo * size.lo - TINY, size.hi * size.hi + TINY).limited(0.0, f64::MAX);
        }
        let power = |x: f64| {
            let (mut result, mut square, mut rest) = (Self::ONE, Self::point(x), n.unsigned_abs());
            while rest > 0 {
                if rest & 1 == 1 {
                    result = result * square;
                }
                rest >>= 1;
                if rest > 0 {
                    square = square * square;
                }
            }
            result
        };
        let base = if n % 2 == 0 { self.abs() } else { self };
        let result = Self::new(power(base.lo).lo, power(base.hi).hi);
        if n < 0 { Self::ONE / result } else { result }
    }

    /// A real power, which needs a base that is not negative.
    pub fn pow(self, exponent: Self) -> Self {
        if !exponent.is_defined() || !(self.lo > 0.0 || self.lo == 0.0 && exponent.lo > 0.0) {
            return Self::UNDEFINED;
        }
        self.corners(exponent, libm::pow).limited(0.0, f64::MAX)
    }

    /// The range of a function whose extremes over a box lie at its corners.
    fn corners(self, other: Self, f: fn(f64, f64) -> f64) -> Self {
        let values = [f(self.lo, other.lo), f(self.lo, other.hi), f(self.hi, other.lo), f(self.hi, other.hi)];
        Self::from_library(
            values.into_iter().fold(f64::INFINITY, f64::min),
            values.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    /// Whether some `phase + k * period` may lie inside. In doubt, it does.
    #[inline]
    fn may_hold(self, phase: f64, period: f64) -> bool {
        let per_period = period.recip();
        let doubt = 16.0 * f64::EPSILON * (self.magnitude() + period) * per_period;
        let (from, to) = ((self.lo - phase) * per_period - doubt, (self.hi - phase) * per_period + doubt);
        // `ceil` is a call on processors with no instruction for it. Where the cast is cut short,
        // the doubt is more than a period.
        let whole = from as i64 as f64;
        doubt >= 1.0 || (if whole < from { whole + 1.0 } else { whole }) <= to
    }

    #[inline]
    fn wave(self, f: fn(f64) -> f64, peak: f64) -> Self {
        if !self.is_defined() {
            return self;
        }
        let a = f(self.lo);
        let b = if self.lo == self.hi { a } else { f(self.hi) };
        let lo = if self.may_hold(peak + PI, TAU) { -1.0 } else { a.min(b) };
        let hi = if self.may_hold(peak, TAU) { 1.0 } else { a.max(b) };
        Self::from_library(lo, hi).limited(-1.0, 1.0)
    }

    pub fn sin(self) -> Self {
        self.wave(libm::sin, FRAC_PI_2)
    }

    pub fn cos(self) -> Self {
        self.wave(libm::cos, 0.0)
    }

    pub fn tan(self) -> Self {
        if self.may_hold(FRAC_PI_2, PI) { Self::UNDEFINED } else { self.increasing(libm::tan) }
    }

    /// Whether the box of `self` as `y` and of `x` stays off the jump of `atan2`.
    pub fn is_off_cut(self, x: Self) -> bool {
        self.is_defined() && x.is_defined() && (x.lo > 0.0 || !self.contains(0.0))
    }

    pub fn atan2(self, x: Self) -> Self {
        if self.is_off_cut(x) {
            self.corners(x, libm::atan2)
        } else if self.is_defined() && x.is_defined() {
            Self::from_library(-PI, PI)
        } else {
            Self::UNDEFINED
        }
    }

    /// The product or the quotient, from its values at the four corners.
    #[inline]
    fn product(self, other: Self, [a, b, c, d]: [f64; 4]) -> Self {
        if !(self.is_defined() && other.is_defined()) {
            return Self::UNDEFINED;
        }
        let least = |x: f64, y: f64| if x < y { x } else { y };
        let most = |x: f64, y: f64| if x > y { x } else { y };
        let (lo, hi) = (least(least(a, b), least(c, d)), most(most(a, b), most(c, d)));
        // An underflow can hide a value beyond zero only where the signs allow one.
        let negative = (self.lo < 0.0) & (other.hi > 0.0) | (self.hi > 0.0) & (other.lo < 0.0);
        let positive = (self.hi > 0.0) & (other.hi > 0.0) | (self.lo < 0.0) & (other.lo < 0.0);
        let wide = Self::outward(lo - TINY, hi + TINY);
        if !wide.is_defined() {
            return wide;
        }
        Self {
            lo: if negative { wide.lo } else { most(wide.lo, 0.0) },
            hi: if positive { wide.hi } else { least(wide.hi, 0.0) },
        }
    }
}

impl Neg for Interval {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::outward(self.lo + other.lo, self.hi + other.hi)
    }
}

impl Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::outward(self.lo - other.hi, self.hi - other.lo)
    }
}

impl Mul for Interval {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        self.product(other, [self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi])
    }
}

impl Mul<f64> for Interval {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        let (a, b) = (self.lo * factor, self.hi * factor);
        let (lo, hi) = if factor < 0.0 { (b, a) } else { (a, b) };
        if lo.abs() > TINY && hi.abs() > TINY { Self::outward(lo, hi) } else { self * Self::point(factor) }
    }
}

impl Div for Interval {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        if other.contains(0.0) {
            return Self::UNDEFINED;
        }
        self.product(other, [self.lo / other.lo, self.lo / other.hi, self.hi / other.lo, self.hi / other.hi])
    }
}
