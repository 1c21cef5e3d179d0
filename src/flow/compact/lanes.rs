//! One number, or one for each of several enclosures that are made side by side.
//!
//! Every operation acts on each lane alone and rounds as that of `f64` does. None is fused. So an
//! enclosure is the same, bit for bit, whatever shares its vector and however wide that is.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

use crate::numeric::{Interval, TINY};

/// A bit for each lane.
pub type Mask = u8;

pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    const COUNT: usize;
    const ALL: Mask = Mask::MAX >> (Mask::BITS as usize - Self::COUNT);

    /// Of the same kind as `self`, whose value does not matter. So for [`Self::each`].
    fn all(self, value: f64) -> Self;

    fn each(self, value: impl Fn(usize) -> f64) -> Self;

    fn lane(&self, lane: usize) -> f64;

    fn size(self) -> Self;

    /// Each comparison is false of a NaN.
    fn below(self, other: Self) -> Mask;

    fn at_most(self, other: Self) -> Mask;

    fn equals(self, other: Self) -> Mask;

    /// `self` in the lanes of `mask`, and `other` in the rest.
    fn or(self, mask: Mask, other: Self) -> Self;

    /// Runs code that is inlined into `work` with the instructions of this kind of vector.
    fn widely<R>(self, work: impl FnOnce() -> R) -> R;

    #[inline(always)]
    fn finite(self) -> Mask {
        self.size().below(self.all(f64::INFINITY))
    }

    /// As `f64::max`, it gives the one that is not NaN. So does [`Self::lesser`].
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        other.or(self.below(other) | !self.equals(self), self)
    }

    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        other.or(other.below(self) | !self.equals(self), self)
    }
}

impl Lanes for f64 {
    const COUNT: usize = 1;

    #[inline(always)]
    fn all(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn each(self, value: impl Fn(usize) -> f64) -> Self {
        value(0)
    }

    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        *self
    }

    #[inline(always)]
    fn size(self) -> Self {
        f64::abs(self)
    }

    #[inline(always)]
    fn below(self, other: Self) -> Mask {
        (self < other).into()
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Mask {
        (self <= other).into()
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Mask {
        (self == other).into()
    }

    #[inline(always)]
    fn or(self, mask: Mask, other: Self) -> Self {
        if mask & 1 == 1 { self } else { other }
    }

    #[inline(always)]
    fn widely<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

impl<S: Simd> Lanes for f64x8<S> {
    const COUNT: usize = 8;

    #[inline(always)]
    fn all(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn each(self, value: impl Fn(usize) -> f64) -> Self {
        let mut values = [0.0; 8];
        for (lane, place) in values.iter_mut().enumerate() {
            *place = value(lane);
        }
        Self::load_array(self.simd, values)
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self[lane]
    }

    #[inline(always)]
    fn size(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn below(self, other: Self) -> Mask {
        self.simd_lt(other).to_bitmask() as Mask
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Mask {
        self.simd_le(other).to_bitmask() as Mask
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Mask {
        self.simd_eq(other).to_bitmask() as Mask
    }

    #[inline(always)]
    fn or(self, mask: Mask, other: Self) -> Self {
        mask64x8::from_bitmask(self.simd, mask.into()).select(self, other)
    }

    #[inline(always)]
    fn widely<R>(self, work: impl FnOnce() -> R) -> R {
        self.simd.vectorize(work)
    }
}

/// `[value; N]`, for each index. A closure would not be compiled for wide vectors unless it were inlined.
macro_rules! vector {
    ($like:expr, |$i:ident| $value:expr) => {{
        let mut entries = [$like; N];
        for ($i, entry) in entries.iter_mut().enumerate() {
            *entry = $value;
        }
        entries
    }};
}

/// The lanes in which something holds for every index below `N`.
macro_rules! every {
    (|$i:ident| $mask:expr) => {{
        let (mut all, mut $i) = (Mask::MAX, 0);
        while $i < N {
            all &= $mask;
            $i += 1;
        }
        all
    }};
}

pub(super) use {every, vector};

/// An [`Interval`] in each lane. Each operation mirrors the one of its name, rounding for rounding.
#[derive(Clone, Copy)]
pub struct Intervals<T> {
    pub lo: T,
    pub hi: T,
}

impl<T: Lanes> Intervals<T> {
    #[inline(always)]
    pub fn point(x: T) -> Self {
        Self { lo: x, hi: x }
    }

    #[inline(always)]
    pub fn each(like: T, value: impl Fn(usize) -> Interval) -> Self {
        Self { lo: like.each(|lane| value(lane).lo), hi: like.each(|lane| value(lane).hi) }
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Interval {
        Interval { lo: self.lo.lane(lane), hi: self.hi.lane(lane) }
    }

    #[inline(always)]
    pub fn or(self, mask: Mask, other: Self) -> Self {
        Self { lo: self.lo.or(mask, other.lo), hi: self.hi.or(mask, other.hi) }
    }

    #[inline(always)]
    fn new(lo: T, hi: T) -> Self {
        Self { lo, hi }.or(lo.at_most(hi) & (hi - lo).finite(), Self::point(lo.all(f64::NAN)))
    }

    #[inline(always)]
    fn outward(lo: T, hi: T) -> Self {
        Self::new(lo - lo.size() * f64::EPSILON, hi + hi.size() * f64::EPSILON)
    }

    #[inline(always)]
    pub fn around(centre: T, radius: T) -> Self {
        Self::point(centre).grown(radius)
    }

    #[inline(always)]
    pub fn is_defined(self) -> Mask {
        self.lo.at_most(self.hi)
    }

    #[inline(always)]
    pub fn mid(self) -> T {
        self.lo * 0.5 + self.hi * 0.5
    }

    #[inline(always)]
    pub fn radius(self) -> T {
        let mid = self.mid();
        (self.hi - mid).size().greater((self.lo - mid).size()) * (1.0 + f64::EPSILON)
    }

    #[inline(always)]
    pub fn width(self) -> T {
        self.hi - self.lo
    }

    #[inline(always)]
    pub fn magnitude(self) -> T {
        self.lo.size().greater(self.hi.size())
    }

    #[inline(always)]
    pub fn grown(self, radius: T) -> Self {
        self.or(radius.equals(radius.all(0.0)), Self::outward(self.lo - radius, self.hi + radius))
    }

    #[inline(always)]
    pub fn tightened(self, other: Self) -> Self {
        Self::new(self.lo.greater(other.lo), self.hi.lesser(other.hi))
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self::outward(self.lo + other.lo, self.hi + other.hi)
    }

    #[inline(always)]
    pub fn swept(self, time: f64) -> Self {
        let zero = self.lo.all(0.0);
        let (lo, hi) = (zero.or(zero.below(self.lo), self.lo), zero.or(self.hi.below(zero), self.hi));
        Self::outward(lo * time - TINY, hi * time + TINY)
    }
}
