//! The cells of one state, and the rounding of a measurement on its way to a cell.

use super::{MAX_INDEX, snapped};
use crate::numeric::Interval;
use crate::numeric::Real;
use crate::problem::Range;

/// The cells with centres `k * pitch`, for `count` values of `k` from `first`. A cell's
/// *position* is `k - first`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    pub pitch: f64,
    pub first: i64,
    pub count: u32,
    /// Whether the last cell adjoins the first.
    pub periodic: bool,
}

impl Axis {
    /// The multiples of `pitch` whose closed cells touch `range`; `None` past [`MAX_INDEX`].
    /// A periodic axis shrinks its pitch to divide the range, and holds each cell once.
    pub fn new(range: Range, pitch: f64, periodic: bool) -> Option<Self> {
        let (lo, hi) = (range.lo.value, range.hi.value);
        let (pitch, first, last) = if periodic {
            let count = snapped(range.width() / pitch).ceil().max(1.0);
            let pitch = range.width() / count;
            let first = snapped(lo / pitch).ceil();
            (pitch, first, first + count - 1.0)
        } else {
            // Doubled, the edges of cells are whole numbers.
            (
                pitch,
                ((snapped(2.0 * lo / pitch) - 1.0) / 2.0).ceil(),
                ((snapped(2.0 * hi / pitch) + 1.0) / 2.0).floor(),
            )
        };
        let fits = |k: f64| k.abs() < MAX_INDEX as f64;
        (fits(first) && fits(last)).then_some(Self {
            pitch,
            first: first as i64,
            count: (last - first + 1.0) as u32,
            periodic,
        })
    }

    #[inline]
    pub fn centre(&self, position: u32) -> f64 {
        (self.first + i64::from(position)) as f64 * self.pitch
    }

    /// The position of the cell that holds `x`, before wrapping, and perhaps off the axis.
    #[inline]
    pub fn unwrapped(&self, x: f64) -> f64 {
        // `floor` is a call on processors without an instruction for it, and this is a hot path.
        let place = x / self.pitch + 0.5;
        let whole = place as i64 as f64;
        let floor = if place.abs() < 1e15 { whole - f64::from(whole > place) } else { place.floor() };
        floor - self.first as f64
    }

    /// The position of the cell that holds `x`.
    #[inline]
    pub fn position(&self, x: f64) -> Option<u32> {
        let count = f64::from(self.count);
        let position = if self.periodic { self.unwrapped(x).rem_euclid(count) } else { self.unwrapped(x) };
        (0.0..count).contains(&position).then_some(position as u32)
    }

    /// The cells from `from` to `to`, with the edges as near as an `f64` gives them. To hold
    /// every point for certain, grow the result by [`Self::blur`].
    pub fn span(&self, from: u32, to: u32) -> Interval {
        let edge = |position: u32, side: f64| ((self.first + i64::from(position)) as f64 + side) * self.pitch;
        Interval::new(edge(from, -0.5), edge(to, 0.5))
    }

    /// The whole axis.
    pub fn extent(&self) -> Interval {
        self.span(0, self.count - 1)
    }

    /// How far rounding can put a measurement outside the cell that generated code finds for it.
    /// The measurement, the pitch, the quotient and the sum in `floor(x / pitch + 1/2)` are each
    /// rounded once in `real`, by at most half of its epsilon; the bound is twice their total.
    pub fn blur(&self, real: Real) -> f64 {
        let turns = if self.periodic { f64::from(real.turns()) * self.extent().width() } else { 0.0 };
        4.0 * real.epsilon() * (self.extent().magnitude() + turns + self.pitch)
    }
}
