//! Under tracking: each cell of a mode is near enough to the mode's cell of the curve.
//!
//! The curve is within θq of that cell's centre. So the promise holds if every state that can be
//! measured in the plant's cell is within `epsilon - θq` of the same centre.

use super::{Claim, Fault, Flaw, Game};
use crate::grid::{Axis, Grid};
use crate::machine::{Form, Mode};
use crate::numeric::Interval;

pub struct Tube<'a> {
    modes: &'a [Mode],
    spec_grid: &'a Grid,
    tracked: Vec<Tracked>,
}

struct Tracked {
    /// Its place among the axes of the plant's grid.
    place: usize,
    axis: Axis,
    /// By how many pitches the centres of the two cells may differ.
    reach: f64,
}

impl<'a> Tube<'a> {
    /// `None` for a temporal specification.
    pub fn new(game: &Game, Claim { table, strategy, settings }: Claim<'a>) -> Result<Option<Self>, Flaw> {
        let (tracking, spec_grid) = match (game.problem.tracking(), &strategy.form, &table.spec_grid) {
            (None, Form::Temporal, _) => return Ok(None),
            (Some(tracking), Form::Feedback { .. }, Some(spec_grid)) => (tracking, spec_grid),
            _ => return Err(Flaw::Misfit),
        };
        let tracked = |(k, place): (usize, usize)| {
            let axis = table.grid.axes[place];
            // The decimal that the user wrote may be just below `epsilon`.
            let epsilon = game.problem.params.epsilon[k].min(*settings.epsilon.get(k)?).next_down();
            let [epsilon, theta, margin, pitch] =
                [epsilon, *settings.theta_q.get(k)?, game.cells.margin[place], axis.pitch]
                    .map(Interval::point);
            let reach = ((epsilon - theta - margin) / pitch - Interval::point(0.5)).lo;
            (spec_grid.axes.get(k)?.pitch == axis.pitch).then_some(Tracked { place, axis, reach })
        };
        let tracked: Option<Vec<Tracked>> = tracking.places().into_iter().enumerate().map(tracked).collect();
        match tracked {
            Some(tracked) if strategy.modes.iter().all(|mode| mode.spec.is_some()) => {
                Ok(Some(Self { modes: &strategy.modes, spec_grid, tracked }))
            }
            _ => Err(Flaw::Misfit),
        }
    }

    /// Checks a stretch of one row. The error says how far along it the fault is.
    pub fn holds(&self, mode: usize, low: &[i64], high: &[i64]) -> Result<(), (i64, Fault)> {
        let curve = self.modes[mode].spec.into_iter().flat_map(|cell| self.spec_grid.positions(cell));
        for (k, ((tracked, spec_axis), position)) in
            self.tracked.iter().zip(&self.spec_grid.axes).zip(curve).enumerate()
        {
            let (axis, centre) = (&tracked.axis, spec_axis.first + i64::from(position));
            let is_near = |position: i64| {
                let (apart, period) = ((axis.first + position - centre).abs(), i64::from(axis.count));
                let apart = if axis.periodic { (apart % period).min(period - apart % period) } else { apart };
                apart as f64 <= tracked.reach
            };
            if let Some(offset) =
                (low[tracked.place]..=high[tracked.place]).position(|position| !is_near(position))
            {
                return Err((offset as i64, Fault::TooFar(k)));
            }
        }
        Ok(())
    }
}
