//! How much of an equation's bend a schedule of the law accounts for.
//!
//! Let `T(p)` be the schedule at the positions `p`, and `σ = T(p) - G p` its *bend*. Its link says
//! that each position stands for a variable, `x = origin + pitches · p + feed T + lag`, and
//! the region bounds the lags. The equation is then its linear part, plus `σ` as it was at the sample,
//! plus a remainder that is bounded here cell by cell. The law knows `σ`, so the loop can cancel it.

use std::ops::Range;

use super::function::{Function, Linear, MOST_CUTS};
use super::local::Layout;
use crate::machine::affine::{Affine, Linearisation, Link, LinkAxis, Schedule};
use crate::numeric::{Interval, ROUND_UP};

pub struct Linked<'a> {
    pub link: &'a Link,
    lags: &'a [Interval],
    strides: &'a [Interval],
    /// Those that the positions may be in.
    cells: Vec<Cell>,
}

/// At the positions `middle + offsets`, a schedule is within `level + slopes · offsets`.
struct Cell {
    middle: Vec<f64>,
    offsets: Vec<Interval>,
    level: Interval,
    slopes: Vec<Interval>,
    /// Bounds the sum of the terms of higher order, which `level` holds too.
    twist: f64,
}

impl<'a> Linked<'a> {
    pub fn all(
        linear: &'a Linearisation,
        law: &Affine,
        layout: &Layout,
        region: &'a [Interval],
    ) -> Vec<Self> {
        let mut first = 0;
        let linked = |(link, schedule): (&'a Link, &Schedule)| {
            let own = |part: &Range<usize>| &region[part.start + first..][..schedule.axes.len()];
            let linked = Self {
                link,
                lags: own(&layout.lags),
                strides: own(&layout.strides),
                cells: cells(schedule, own(&layout.positions)),
            };
            first += schedule.axes.len();
            linked
        };
        linear.links.iter().zip(&law.schedules).map(linked).collect()
    }

    /// The range of `σ`, and the most that it changes from one sample to the next.
    pub fn bend(&self) -> (Interval, f64) {
        let slope = |cell: &Cell, a: usize| cell.slopes[a] - Interval::point(self.link.axes[a].slope);
        let bend = |cell: &Cell| {
            let term = |a: usize| {
                slope(cell, a) * cell.offsets[a] - Interval::point(cell.middle[a]) * self.link.axes[a].slope
            };
            (0..self.lags.len()).fold(cell.level, |sum, a| sum + term(a))
        };
        let range = self.cells.iter().map(bend).reduce(Interval::hull).unwrap_or(Interval::UNDEFINED);
        let steepest = |a: usize| {
            self.cells.iter().map(|cell| slope(cell, a).magnitude() + 2.0 * cell.twist).fold(0.0, f64::max)
        };
        let step =
            self.strides.iter().enumerate().map(|(a, stride)| steepest(a) * stride.magnitude()).sum::<f64>()
                * ROUND_UP;
        (range, if step < 2.0 * range.radius() { step } else { 2.0 * range.radius() })
    }

    /// Encloses the function less `linear` and less `σ`, over the points of a box that have positions
    /// and lags in the region.
    pub fn remainder(&self, function: &Function, linear: Linear, area: &[Interval]) -> Interval {
        let cuts = (2 * MOST_CUTS / self.cells.len().max(1)).clamp(4, MOST_CUTS);
        let parts = self.cells.iter().filter_map(|cell| self.in_cell(cell, function, linear, area, cuts));
        parts.reduce(Interval::hull).unwrap_or(Interval::UNDEFINED)
    }

    /// Holds the variable of an axis. That may be tighter than any linear bound on it.
    pub fn variable(&self, axis: usize) -> Interval {
        self.cells
            .iter()
            .map(|cell| self.variable_in(cell, axis))
            .reduce(Interval::hull)
            .unwrap_or(Interval::UNDEFINED)
    }

    fn variable_in(&self, cell: &Cell, a: usize) -> Interval {
        let axis = &self.link.axes[a];
        let moved = |b: usize| {
            let pitch = Interval::point(axis.pitches().nth(b).unwrap_or(0.0));
            pitch * cell.middle[b] + (pitch + cell.slopes[b] * axis.feed) * cell.offsets[b]
        };
        let level = Interval::point(axis.origin) + cell.level * axis.feed + self.lags[a];
        (0..self.lags.len()).fold(level, |sum, b| sum + moved(b))
    }

    /// `None` if no point of the box belongs to the cell.
    fn in_cell(
        &self,
        cell: &Cell,
        function: &Function,
        linear: Linear,
        area: &[Interval],
        cuts: usize,
    ) -> Option<Interval> {
        let axes = &self.link.axes;
        let mut area = area.to_vec();
        for (a, axis) in axes.iter().enumerate() {
            let own = self.variable_in(cell, a);
            let side = &mut area[axis.variable];
            if own.hi < side.lo || side.hi < own.lo {
                return None;
            }
            *side = side.tightened(own);
        }

        // Add slopes `m` to the linear part. Any are sound, and these make `m · x - σ` flat in the cell.
        let fed = |slope: &dyn Fn(usize) -> f64| {
            axes.iter().zip(self.link.by_variables(slope)).map(|(axis, slope)| axis.feed * slope).sum::<f64>()
        };
        let share = (1.0 + fed(&|a| axes[a].slope)) / (1.0 + fed(&|a| cell.slopes[a].mid())).max(0.05);
        let mut slopes = linear.slopes.to_vec();
        let added = |(axis, wanted): (&LinkAxis, f64)| {
            let before = slopes[axis.variable];
            slopes[axis.variable] += wanted;
            Interval::point(slopes[axis.variable]) - Interval::point(before)
        };
        let wanted = self.link.by_variables(|a| share * cell.slopes[a].mid() - axes[a].slope);
        let added: Vec<Interval> = axes.iter().zip(wanted).map(added).collect();
        let on_value = axes.iter().zip(&added).fold(-Interval::ONE, |sum, (axis, &m)| sum + m * axis.feed);
        let term = |(a, axis): (usize, &LinkAxis)| {
            let moved = axes.iter().zip(&added).filter_map(|(other, &m)| Some(m * other.pitches().nth(a)?));
            let on_position = moved.fold(Interval::point(axis.slope), |sum, term| sum + term);
            added[a]
                * (Interval::point(axis.origin) - Interval::point(linear.point[axis.variable]) + self.lags[a])
                + on_position * cell.middle[a]
                + (on_position + on_value * cell.slopes[a]) * cell.offsets[a]
        };
        let flat = axes.iter().enumerate().map(term).fold(on_value * cell.level, |sum, term| sum + term);
        Some(function.remainder(Linear { slopes: &slopes, ..linear }, &area, cuts) + flat)
    }
}

/// Beyond each end of an axis there is one more cell, along which the schedule is constant.
fn cells(schedule: &Schedule, positions: &[Interval]) -> Vec<Cell> {
    let mut boxes: Vec<Vec<([usize; 2], Interval)>> = vec![Vec::new()];
    for (axis, &position) in schedule.axes.iter().zip(positions) {
        let last = usize::from(axis.cells);
        let stretch = |k: usize| {
            let (lo, hi) = (
                if k == 0 { position.lo } else { k as f64 - 1.0 },
                if k > last { position.hi } else { k as f64 },
            );
            let part = Interval::new(lo.max(position.lo), hi.min(position.hi));
            (position.is_defined() && part.is_defined()).then_some(([k.saturating_sub(1), k.min(last)], part))
        };
        let stretches: Vec<([usize; 2], Interval)> = (0..=last + 1).filter_map(stretch).collect();
        boxes = boxes
            .iter()
            .flat_map(|sides| stretches.iter().map(move |&side| [&sides[..], &[side]].concat()))
            .collect();
    }
    boxes.iter().map(|sides| cell(schedule, sides)).collect()
}

/// With each offset from -1/2 to 1/2, the interpolant is a sum of products of twice the offsets.
/// Their coefficients are the Walsh transform of its corners.
fn cell(schedule: &Schedule, sides: &[([usize; 2], Interval)]) -> Cell {
    let ends: Vec<[usize; 2]> = sides.iter().map(|side| side.0).collect();
    let mut terms: Vec<Interval> = schedule.corners(&ends).into_iter().map(Interval::point).collect();
    for bit in (0..sides.len()).map(|a| 1 << a) {
        for low in (0..terms.len()).filter(|low| low & bit == 0) {
            let (below, above) = (terms[low], terms[low + bit]);
            (terms[low], terms[low + bit]) = ((above + below) * 0.5, (above - below) * 0.5);
        }
    }
    let twists = terms.iter().enumerate().filter(|(product, _)| product.count_ones() > 1);
    let twist = twists.map(|(_, term)| term.magnitude()).sum::<f64>() * ROUND_UP;
    let middle: Vec<f64> = ends.iter().map(|[low, high]| (low + high) as f64 / 2.0).collect();
    let slope = |a: usize| if ends[a][0] == ends[a][1] { Interval::ZERO } else { terms[1 << a] * 2.0 };
    Cell {
        offsets: sides.iter().zip(&middle).map(|(side, &middle)| side.1 - Interval::point(middle)).collect(),
        level: terms[0].grown(twist),
        slopes: (0..sides.len()).map(slope).collect(),
        middle,
        twist,
    }
}
