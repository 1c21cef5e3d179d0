//! From a measurement to a cell, with exactly the roundings of generated code.
//!
//! Everything is measured in pitches, so no product feeds a sum, and a compiler that fuses the
//! two cannot change a result. An `f64` operation that is then rounded to `f32` equals the `f32`
//! operation, because 53 >= 2 * 24 + 2.

use super::{Policy, Source, Table};
use crate::grid::Axis;
use crate::numeric::Real;

/// One axis, as constants of the controller's type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantiser {
    pub axis: Axis,
    pub pitch: f64,
    /// `x / pitch + 1/2` must lie in `[lo, hi)` before it is made an integer.
    pub lo: f64,
    pub hi: f64,
    /// How far from an expected centre a measurement may lie, in pitches, rounded up.
    pub window: f64,
    real: Real,
}

impl Quantiser {
    /// A quantiser for each axis.
    pub fn all(table: &Table) -> Vec<Self> {
        let windows = match &table.policy {
            Policy::Tracker(tracker) => &tracker.window,
            Policy::Strategy(_) => &table.wiring.windows,
        };
        let real = table.inputs.real;
        let quantiser = |(i, &axis): (usize, &Axis)| match table.wiring.sources[i] {
            // Such an axis is handed its position.
            Source::Written { .. } => {
                Self::new(Axis { pitch: 1.0, first: 0, periodic: false, ..axis }, 0.0, real)
            }
            _ => Self::new(axis, windows.get(i).copied().unwrap_or(0.0), real),
        };
        table.grid.axes.iter().enumerate().map(quantiser).collect()
    }

    fn new(axis: Axis, window: f64, real: Real) -> Self {
        let count = i64::from(axis.count);
        let beyond = if axis.periodic { i64::from(real.turns()) * count } else { 0 };
        let window = window / axis.pitch * (1.0 + 2.0 * real.epsilon());
        Self {
            axis,
            pitch: real.round(axis.pitch),
            lo: real.round((axis.first - beyond) as f64),
            hi: real.round((axis.first + count + beyond) as f64),
            window: real.round(window.min(f64::from(f32::MAX))),
            real,
        }
    }

    fn pitches(&self, x: f64) -> f64 {
        self.real.round(self.real.round(x) / self.pitch)
    }

    /// The whole number nearest to `pitches`, if it is in range. A NaN is not.
    fn nearest(&self, pitches: f64) -> Option<i64> {
        let shifted = self.real.round(pitches + 0.5);
        (self.lo..self.hi).contains(&shifted).then(|| shifted.floor() as i64)
    }

    /// The position of the cell that holds a measurement.
    pub fn position(&self, x: f64) -> Option<u32> {
        let count = i64::from(self.axis.count);
        let position = self.nearest(self.pitches(x))? - self.axis.first;
        let position = if self.axis.periodic { position.rem_euclid(count) } else { position };
        (0..count).contains(&position).then_some(position as u32)
    }

    /// Whether a measurement is within the window round the centre of the cell at `position`.
    pub fn is_near(&self, x: f64, position: u32) -> bool {
        let pitches = self.pitches(x);
        let mut centre = self.axis.first + i64::from(position);
        if self.axis.periodic {
            // Of the centre's copies, a period apart, take the one nearest to the measurement.
            let Some(nearest) = self.nearest(pitches) else { return false };
            let count = i64::from(self.axis.count);
            centre = nearest + (centre - nearest).rem_euclid(count);
            if self.real.round(self.real.round(centre as f64) - pitches) > self.real.round(count as f64) / 2.0
            {
                centre -= count;
            }
        }
        self.real.round(pitches - self.real.round(centre as f64)).abs() <= self.window
    }
}
