//! The declared range of a variable.

use crate::expr::Number;
use crate::numeric::Interval;

/// A closed range with finite ends, and `lo <= hi`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub lo: Number,
    pub hi: Number,
}

impl Range {
    pub fn width(self) -> f64 {
        self.hi.value - self.lo.value
    }

    /// An interval that holds the whole range.
    pub fn outer(self) -> Interval {
        self.lo.bounds.hull(self.hi.bounds)
    }

    /// With this range as the period: `x` moved into it by whole periods.
    pub fn wrapped(self, x: f64) -> f64 {
        self.lo.value + (x - self.lo.value).rem_euclid(self.width())
    }

    /// With this range as the period: one or two intervals that hold every value of `x`, wrapped.
    pub fn wrap(self, x: Interval) -> impl Iterator<Item = Interval> {
        let (lo, hi, whole) = (self.lo.bounds, self.hi.bounds, self.outer());
        let turns = ((x.lo - self.lo.value) / self.width()).floor();
        let x = if turns == 0.0 { x } else { x - (hi - lo) * turns };
        let pieces = if lo.hi < x.lo && x.hi < hi.lo || !x.is_defined() {
            [Some(x), None]
        } else if x.width() >= 0.99 * self.width() {
            [Some(whole), None]
        } else {
            let other = if x.lo <= lo.hi { x + (hi - lo) } else { x - (hi - lo) };
            [x, other].map(|piece| Some(piece.tightened(whole)).filter(|piece| piece.is_defined()))
        };
        pieces.into_iter().flatten()
    }
}
