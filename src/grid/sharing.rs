//! Bounds on the flow that many inputs share.
//!
//! Along one axis of the inputs, only every so many values, the anchors, get an enclosure. For `u`
//! between the anchors `a` and `b`, the end of a period is within `K (u - a) (b - u) / 2` of the linear
//! interpolation of theirs, where `K` bounds its second derivative by that input. An input that
//! enters the equations affinely has a small `K`, and in discrete time none.

use super::{InputAxis, InputId, Quantisation};
use crate::flow::{AffineMap, System};
use crate::numeric::{Interval, Matrix, ROUND_UP};

/// By how many pitches an interpolated bound may exceed those of its anchors.
const ALLOWANCE: f64 = 0.01;
/// With fewer values of an input, or fewer pairs of a cell and an input, enclosures are cheap enough.
const FEWEST_VALUES: u32 = 16;
const FEWEST_MOVES: u64 = 50_000_000;
/// Anchors that are closer than this do not repay the bound on `K`.
const LEAST_SPACING: u32 = 3;

/// For one box of states.
#[derive(Clone, Debug)]
pub struct Sharing {
    /// The input's place, and how far apart the numbers of its neighbouring values are.
    axis: usize,
    stride: u32,
    /// The values from one anchor to the next. The last value is an anchor too.
    spacing: u32,
    curvature: Vec<f64>,
    area: Vec<Interval>,
}

impl Sharing {
    /// `None` where each input is to have its own enclosure.
    pub fn new(cells: &Quantisation, system: &System, area: &[Interval]) -> Option<Self> {
        let (inputs, states) = (&cells.inputs, cells.grid.dimension());
        if cells.grid.size().saturating_mul(inputs.size().into()) < FEWEST_MOVES {
            return None;
        }
        let stepped = inputs.axes.iter().enumerate().filter_map(|(j, axis)| match *axis {
            InputAxis::Steps { pitch, count, has_spans: false, .. } => Some((j, pitch, count)),
            _ => None,
        });
        let (axis, pitch, count) = stepped
            .filter(|&(j, _, count)| count >= FEWEST_VALUES && cells.is_read(states + j))
            .max_by_key(|&(_, _, count)| count)?;
        let range =
            |axis: &InputAxis| axis.bounds(0, inputs.real).hull(axis.bounds(axis.count() - 1, inputs.real));
        let curvature = system.curvature(area, &inputs.axes.iter().map(range).collect::<Vec<_>>(), axis)?;
        let widths =
            curvature.iter().zip(&cells.grid.axes).map(|(k, own)| (8.0 * ALLOWANCE * own.pitch / k).sqrt());
        let spacing = (widths.fold(f64::INFINITY, f64::min) / pitch).min(count.into()) as u32;
        let stride = inputs.axes[..axis].iter().map(InputAxis::count).product();
        (spacing >= LEAST_SPACING).then(|| Self { axis, stride, spacing, curvature, area: area.to_vec() })
    }

    /// The anchors on either side of an input, unless it is one.
    pub fn anchors(&self, cells: &Quantisation, input: InputId) -> Option<[InputId; 2]> {
        let (position, last) = (self.position(cells, input), cells.inputs.axes[self.axis].count() - 1);
        let below = position % self.spacing;
        let above = (self.spacing - below).min(last - position);
        (below > 0 && above > 0)
            .then(|| [InputId(input.0 - below * self.stride), InputId(input.0 + above * self.stride)])
    }

    /// The bound for an input, from those of its [`Self::anchors`] over the same box.
    pub fn between(
        &self,
        cells: &Quantisation,
        input: InputId,
        [lower, upper]: [&AffineMap; 2],
    ) -> Option<AffineMap> {
        let value = |input: InputId| {
            Interval::point(
                cells.inputs.axes[self.axis].value(self.position(cells, input), cells.inputs.real),
            )
        };
        let (u, [a, b]) = (value(input), self.anchors(cells, input)?.map(value));
        let (share, gap) = ((u - a) / (b - a), ((u - a) * (b - u) * 0.5).hi);
        let mixed = |from: f64, to: f64| {
            Interval::point(from) + (Interval::point(to) - Interval::point(from)) * share
        };
        let n = self.area.len();
        let mut end = AffineMap { linear: Matrix::zero(n, n), ..lower.clone() };
        for i in 0..n {
            let centre = mixed(lower.centre[i], upper.centre[i]);
            let mut remainder =
                mixed(lower.remainder[i], upper.remainder[i]).hi + centre.radius() + self.curvature[i] * gap;
            for (j, side) in self.area.iter().enumerate() {
                let slope = mixed(lower.linear[(i, j)], upper.linear[(i, j)]);
                end.linear[(i, j)] = slope.mid();
                remainder += slope.radius() * side.reach(lower.origin[j]);
            }
            (end.centre[i], end.remainder[i]) = (centre.mid(), remainder * ROUND_UP);
        }
        // Whatever is undefined has made a remainder NaN.
        (lower.origin == upper.origin && end.remainder.iter().all(|x| x.is_finite())).then_some(end)
    }

    fn position(&self, cells: &Quantisation, input: InputId) -> u32 {
        input.0 / self.stride % cells.inputs.axes[self.axis].count()
    }
}
