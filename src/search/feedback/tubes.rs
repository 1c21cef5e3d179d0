//! The plant cells that may be paired with each cell of the curve.

use crate::abstraction::{Frame, GriddedPlant, Side};
use crate::grid::Cell;
use crate::machine::slack;
use crate::numeric::Interval;
use crate::problem::{Problem, Tracking};
use crate::search::curve::CurveModel;
use crate::solve::game::Tube;

pub struct Tubes {
    /// The curve's cells that are reached, ascending.
    pub cells: Vec<Cell>,
    /// One for each of those.
    pub tubes: Vec<Tube>,
}

impl Tubes {
    /// The curve is within θq of its cell's centre. So the promise holds if every state
    /// that can be measured in the plant's cell is within `epsilon - θq` of that centre. The
    /// error is the place of a tracked state for which no cell is so near.
    pub fn new(
        gridded: &GriddedPlant,
        tracking: &Tracking,
        curve: &CurveModel,
        epsilon: &[f64],
    ) -> Result<Self, usize> {
        let mut cells: Vec<Cell> = curve.next.keys().copied().collect();
        cells.sort_unstable();
        let whole = Frame::sides_of(&gridded.grid);
        let tube = |cell: &Cell| {
            let mut sides = whole.clone();
            let places = curve.grid.axes.iter().zip(curve.grid.positions(*cell));
            for (i, (tracked, (curve_axis, position))) in tracking.states.iter().zip(places).enumerate() {
                let (axis, side) = (&gridded.grid.axes[tracked.state], &mut sides[tracked.state]);
                let centre =
                    Interval::point((curve_axis.first + i64::from(position)) as f64) * curve_axis.pitch;
                let slack = slack(epsilon[i], gridded.margin[tracked.state], curve.theta[i]);
                let (pitch, half) = (Interval::point(axis.pitch), Interval::point(0.5));
                let (low, high) = (
                    ((centre - slack) / pitch + half).hi.ceil(),
                    ((centre + slack) / pitch - half).lo.floor(),
                );
                *side = (low <= high)
                    .then(|| clipped(*side, low - axis.first as f64, high - axis.first as f64))
                    .flatten()
                    .ok_or(i)?;
            }
            let next = curve.next[cell].and_then(|next| cells.binary_search(&next).ok());
            Ok(Tube { sides, next })
        };
        Ok(Self { tubes: cells.iter().map(tube).collect::<Result<_, usize>>()?, cells })
    }

    pub fn find(&self, cell: Cell) -> Option<usize> {
        self.cells.binary_search(&cell).ok()
    }

    /// A tracked state in which the successors of a cell spread as wide as a tube, wherever that
    /// was tried, and the least such spread. It spares a game that is sure to be lost.
    pub fn too_narrow(
        &self,
        problem: &Problem,
        gridded: &GriddedPlant,
        tracking: &Tracking,
    ) -> Option<(usize, f64)> {
        let mut spreads = vec![f64::INFINITY; gridded.grid.dimension()];
        // Runs spend most of their time where the curve comes to rest.
        let way = std::iter::successors(Some(self.tubes.len() / 2), |&tube| self.tubes.get(tube)?.next);
        let resting = way.take(self.tubes.len()).last();
        for tube in self
            .tubes
            .iter()
            .step_by(self.tubes.len().div_ceil(4).max(1))
            .chain(resting.map(|tube| &self.tubes[tube]))
        {
            let middle: Vec<i64> = tube.sides.iter().map(|side| side.global(side.count / 2)).collect();
            for &input in gridded.inputs.iter().step_by(gridded.inputs.len().div_ceil(6)) {
                let Some(sealed) = gridded.enclose(&middle, &middle, input, false) else { continue };
                for (i, side) in
                    sealed.enclosure().end.image(&gridded.area(&middle, &middle)).into_iter().enumerate()
                {
                    spreads[i] = spreads[i].min(side.width() + 2.0 * gridded.margin[i]);
                }
            }
        }
        let lengths = self.lengths(spreads.len());
        tracking.states.iter().enumerate().find_map(|(i, tracked)| {
            let (axis, spread, length) =
                (&gridded.grid.axes[tracked.state], spreads[tracked.state], lengths[tracked.state]);
            // Where a finer pitch can be chosen, it is not worth hoping that they line up with the cells.
            let room =
                (length as f64 - f64::from(problem.states[tracked.state].pitch.is_none())) * axis.pitch;
            (length < i64::from(axis.count) && spread.is_finite() && spread > room).then_some((i, spread))
        })
    }

    /// The number of pairs.
    pub fn pairs(&self) -> f64 {
        self.tubes.iter().map(|tube| tube.sides.iter().map(|side| side.count as f64).product::<f64>()).sum()
    }

    /// The most cells that a tube has on each axis.
    pub fn lengths(&self, dimension: usize) -> Vec<i64> {
        (0..dimension).map(|i| self.tubes.iter().map(|tube| tube.sides[i].count).max().unwrap_or(1)).collect()
    }

    /// A box of states that holds every tube.
    pub fn hull(&self, gridded: &GriddedPlant) -> Vec<Interval> {
        let side = |(i, axis): (usize, &crate::grid::Axis)| {
            let sides = || self.tubes.iter().map(|tube| tube.sides[i]);
            match (
                sides().map(|side| side.first).min(),
                sides().map(|side| side.first + side.count - 1).max(),
            ) {
                (Some(first), Some(last)) if last < i64::from(axis.count) => {
                    axis.span(first as u32, last as u32)
                }
                _ => axis.extent(),
            }
        };
        gridded.grid.axes.iter().enumerate().map(side).collect()
    }
}

/// The part of a whole axis from the position `low` to `high`.
fn clipped(axis: Side, low: f64, high: f64) -> Option<Side> {
    let length = axis.count as f64;
    match axis.period {
        Some(_) if high - low + 1.0 >= length => Some(axis),
        Some(_) => {
            Some(Side { first: low.rem_euclid(length) as i64, count: (high - low) as i64 + 1, ..axis })
        }
        None => {
            let (low, high) = (low.max(0.0) as i64, high.min(length - 1.0) as i64);
            (low <= high).then_some(Side { first: low, count: high - low + 1, ..axis })
        }
    }
}
