//! How a plant cell and a specification cell relate under tracking.

use crate::grid::{Cell, Grid};
use crate::machine::SavedTable;

#[derive(Clone, Debug)]
pub struct Pairing<'a> {
    saved: SavedTable<'a>,
    pub spec_grid: &'a Grid,
    /// The places of the tracked states among the plant's.
    pub tracked: Vec<usize>,
    /// For each tracked state, `epsilon - theta_p - theta_q`. Feedback has no θp.
    pub slack: Vec<f64>,
}

impl<'a> Pairing<'a> {
    /// `None` for a temporal specification.
    pub fn new(saved: SavedTable<'a>) -> Option<Self> {
        let (settings, tracked) = (&saved.controller.settings, saved.tracked());
        let slack = tracked.iter().enumerate().map(|(i, &state)| {
            let theta_p = settings.theta_p.get(state).copied().unwrap_or(0.0);
            let slack = settings.epsilon[i] - theta_p - settings.theta_q[i];
            if slack > 1e-12 * settings.epsilon[i] { slack } else { 0.0 }
        });
        Some(Self { saved, spec_grid: saved.table.spec_grid.as_ref()?, slack: slack.collect(), tracked })
    }

    /// The specification's cell with the same centre as a plant cell.
    pub fn twin(&self, plant: Cell) -> Option<Cell> {
        let centre: Vec<f64> = self.saved.table.grid.centre(plant).collect();
        self.spec_grid.locate(&self.tracked.iter().map(|&state| centre[state]).collect::<Vec<_>>())
    }

    /// For each tracked state, the distance from a point of the plant to a specification cell's centre.
    pub fn gaps(&self, x: &[f64], spec: Cell) -> impl Iterator<Item = f64> {
        let centres = self.tracked.iter().zip(self.spec_grid.centre(spec));
        centres.map(|(&state, centre)| self.saved.difference(state, x[state], centre).abs())
    }

    /// Whether the centres of two cells are no more than the slack apart.
    pub fn is_pair(&self, plant: Cell, spec: Cell) -> bool {
        let centre: Vec<f64> = self.saved.table.grid.centre(plant).collect();
        let mut states = self.gaps(&centre, spec).zip(&self.slack).zip(&self.spec_grid.axes);
        states.all(|((gap, slack), axis)| gap <= slack + 1e-6 * axis.pitch)
    }

    /// A point of the specification, with names.
    pub fn spec_point(&self, point: &[f64]) -> String {
        self.saved.named(self.tracked.iter().copied(), point)
    }
}
