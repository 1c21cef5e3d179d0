//! The successors of every cell of a block under one input, in whole-number arithmetic.

use super::plant::GriddedPlant;
use crate::flow::AffineMap;
use crate::grid::{InputId, Update};
use crate::numeric::Interval;

/// Positions carry this many bits of fraction.
const FRACTION: u32 = 30;
const ONE: i64 = 1 << FRACTION;
/// No sum exceeds this many cells, so none overflows.
const FURTHEST: f64 = (1_u64 << 32) as f64;

/// For each axis: the least and the greatest position that the block's first cell can be measured
/// at next, and how far both move for each cell along each axis. All rounding is in those bounds,
/// so what is computed from them is exact.
#[derive(Clone, Debug)]
pub struct SuccessorMap(Box<[i64]>);

impl SuccessorMap {
    /// `end` bounds the flow from the cells `low..=high`, grown by the margin. `None` if the
    /// successors lie too far off to be counted.
    pub fn new(
        gridded: &GriddedPlant,
        end: &AffineMap,
        (low, high): (&[i64], &[i64]),
        input: InputId,
    ) -> Option<Self> {
        let (axes, margin) = (&gridded.grid.axes, &gridded.margin);
        let area = Some(gridded.area(low, high)).filter(|area| gridded.keeps_to_lists(end, area))?;
        let mut numbers = Vec::with_capacity(axes.len() * (axes.len() + 2));
        for (i, (axis, update)) in axes.iter().zip(gridded.updates(&area, input)).enumerate() {
            let exact = match update {
                Update::Flow => None,
                Update::Copy(source) => Some((low[source], Some(source))),
                Update::Written(j) => Some((gridded.cells.inputs.positions(input).nth(j)?.into(), None)),
            };
            if let Some((first, source)) = exact {
                numbers.extend([first * ONE; 2]);
                numbers.extend((0..axes.len()).map(|j| if source == Some(j) { ONE } else { 0 }));
                continue;
            }
            let pitch = Interval::point(axis.pitch);
            let mut image = Interval::around(end.centre[i], end.remainder[i]).grown(margin[i]);
            let (mut rounding, mut travel) = (Interval::ZERO, 0.0);
            let start = numbers.len();
            numbers.extend([0, 0]);
            for (j, source) in axes.iter().enumerate() {
                let gain = end.linear[(i, j)];
                let cell = gridded.first_cell(j, low[j], high[j]);
                image = image + (cell - Interval::point(end.origin[j])) * gain;
                let (slope, steps) =
                    (Interval::point(gain) * source.pitch / pitch, (high[j] - low[j]) as f64);
                let fixed = if steps == 0.0 { 0.0 } else { (slope.mid() * ONE as f64).round() / ONE as f64 };
                rounding = rounding + (slope - Interval::point(fixed)) * Interval::new(0.0, steps);
                travel += fixed.abs() * steps;
                numbers.push((fixed * ONE as f64) as i64);
            }
            // A measurement y is in the cell at floor(y / pitch + 1/2) - first.
            let reach = image / pitch + Interval::point(0.5 - axis.first as f64) + rounding;
            if !(reach.is_defined() && reach.magnitude() + travel < FURTHEST) {
                return None;
            }
            numbers[start] = (reach.lo * ONE as f64).floor() as i64;
            numbers[start + 1] = (reach.hi * ONE as f64).ceil() as i64;
        }
        Some(Self(numbers.into()))
    }

    /// Writes the box of successors of the cell that lies `offset` into the block.
    #[inline]
    pub fn successors(&self, offset: &[i64], low: &mut [i64], high: &mut [i64]) {
        for (axis, row) in self.0.chunks_exact(offset.len() + 2).enumerate() {
            let moved: i64 = row[2..].iter().zip(offset).map(|(slope, steps)| slope * steps).sum();
            (low[axis], high[axis]) = ((row[0] + moved) >> FRACTION, (row[1] + moved) >> FRACTION);
        }
    }

    /// As [`Self::successors`]. It also counts the cells, from this one on along an axis, whose
    /// boxes are this box moved with them: at least one, and at most 64.
    #[inline]
    pub fn strip(&self, offset: &[i64], along: usize, low: &mut [i64], high: &mut [i64]) -> i64 {
        let mut further = 63;
        for (axis, row) in self.0.chunks_exact(offset.len() + 2).enumerate() {
            let moved: i64 = row[2..].iter().zip(offset).map(|(slope, steps)| slope * steps).sum();
            let (least, most) = (row[0] + moved, row[1] + moved);
            (low[axis], high[axis]) = (least >> FRACTION, most >> FRACTION);
            let drift = row[2 + along] - if axis == along { ONE } else { 0 };
            let (a, b) = (least & (ONE - 1), most & (ONE - 1));
            let room = if drift > 0 { ONE - 1 - a.max(b) } else { a.min(b) };
            let drift = drift.abs().min(ONE);
            if drift * further > room {
                further = i64::from(room as u32 / drift as u32);
            }
        }
        further + 1
    }

    /// How many strips start for each cell along an axis, at most one.
    pub fn breaks(&self, dimension: usize, along: usize) -> f64 {
        let rows = self.0.chunks_exact(dimension + 2).enumerate();
        let drifts =
            rows.map(|(axis, row)| (row[2 + along] - if axis == along { ONE } else { 0 }).abs() as f64);
        (2.0 * drifts.sum::<f64>() / ONE as f64).min(1.0)
    }

    /// The bytes that a map takes.
    pub fn bytes(dimension: usize) -> u64 {
        (32 + 8 * dimension * (dimension + 2)) as u64
    }
}
