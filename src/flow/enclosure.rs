//! What can be proved of one sampling period from a whole box.

use super::System;
use crate::numeric::{Interval, IntervalMatrix, Matrix};

/// The state reached from `x` is in `centre + linear * (x - origin) ± remainder`.
#[derive(Clone, Debug)]
pub struct AffineMap {
    pub origin: Vec<f64>,
    pub centre: Vec<f64>,
    pub linear: Matrix,
    pub remainder: Vec<f64>,
}

impl AffineMap {
    /// Encloses the states reached from a part of the box that the model was made for.
    pub fn image(&self, part: &[Interval]) -> Vec<Interval> {
        let side = |i: usize| {
            let terms = self.linear.row(i).iter().zip(part).zip(&self.origin);
            terms.fold(Interval::around(self.centre[i], self.remainder[i]), |sum, ((&slope, &x), &origin)| {
                sum + (x - Interval::point(origin)) * slope
            })
        };
        (0..self.centre.len()).map(side).collect()
    }
}

/// Holds for every start in a box, every input in a box, held for the period, and every
/// disturbance signal within its bounds. Periodic states are not wrapped.
#[derive(Clone, Debug)]
pub struct Enclosure {
    pub end: AffineMap,
    pub(super) substeps: Vec<Segment>,
}

/// A part of the period.
#[derive(Clone, Debug)]
pub(super) struct Segment {
    pub start: AffineMap,
    /// Holds every state during the part.
    pub tube: Vec<Interval>,
    pub duration: f64,
}

/// How the end of a period answers to changes within a box of starts and a box of inputs.
#[derive(Clone, Debug)]
pub struct Sensitivity {
    /// Two starts `a` and `b` under one input end `M (a - b)` apart, for some `M` in here.
    pub by_state: IntervalMatrix,
    /// The same for two inputs from one start, if the field has a bounded slope by the inputs.
    /// It says nothing of a change to a finite input.
    pub by_input: Option<IntervalMatrix>,
    /// How far a disturbance can move the end from where the mid-range one takes it.
    pub spread: Vec<f64>,
    /// How far the kernel's end can be from the true one, if a [`Scheme`] was given and the error
    /// stays within its tolerance.
    pub numerical: Option<Vec<f64>>,
}

/// A use of the kernel whose error is to be bounded.
#[derive(Clone, Copy, Debug)]
pub struct Scheme<'a> {
    /// A power of two.
    pub steps: u32,
    /// The most error to allow for in each state, at any time of the period.
    pub tolerance: &'a [f64],
}

impl System {
    /// Boxes that together hold every path from a part of the box of `enclosure`. In discrete
    /// time there is nothing between samples, and so no box.
    pub fn path<'a>(
        &'a self,
        enclosure: &'a Enclosure,
        part: &'a [Interval],
        inputs: &'a [Interval],
    ) -> impl Iterator<Item = Vec<Interval>> + 'a {
        let mut scratch = Vec::new();
        enclosure.substeps.iter().map(move |substep| {
            let (start, time) = (substep.start.image(part), Interval::new(0.0, substep.duration));
            let mut area = [&substep.tube, inputs, &self.disturbances].concat();
            // A path that stays in a box also stays in `start + time * field(box)`.
            for _ in 0..3 {
                for (i, rate) in self.over(&self.values, &area, &mut scratch).into_iter().enumerate() {
                    area[i] = area[i].tightened(start[i] + time * rate);
                }
            }
            area.truncate(self.states());
            area
        })
    }
}
