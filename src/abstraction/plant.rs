//! The plant on its grids.

use std::ops::Deref;

use super::frame::Position;
use crate::flow::{Sealed, Sealer, System};
use crate::grid::{Grid, InputGrid, InputId, Quantisation};
use crate::problem::Problem;

/// The plant as a controller meets it: measured on a grid, and driven by a grid of inputs.
pub struct GriddedPlant<'a> {
    pub system: &'a System,
    pub cells: Quantisation,
    /// The most preferred first. Solvers name an input by its place here.
    pub inputs: Vec<InputId>,
    sealer: Sealer<'a>,
}

impl Deref for GriddedPlant<'_> {
    type Target = Quantisation;

    fn deref(&self) -> &Quantisation {
        &self.cells
    }
}

impl<'a> GriddedPlant<'a> {
    /// The inputs of `problem` have no delay and no slew.
    pub fn new(problem: &Problem, system: &'a System, grid: &Grid, inputs: &InputGrid) -> Self {
        let cells = Quantisation::new(problem, grid, inputs);
        Self { system, cells, inputs: inputs.by_effort(), sealer: system.sealer() }
    }

    /// Sorts some inputs by their distance from their mean. Of the inputs that win, the first then
    /// steers furthest from the edges of the winning set.
    pub fn sort_from_middle(&self, inputs: &mut [usize]) {
        let place = |input: usize| self.cells.inputs.positions(self.inputs[input]).map(i64::from);
        let mut sum: Position = self.cells.inputs.axes.iter().map(|_| 0).collect();
        for &input in &*inputs {
            sum.iter_mut().zip(place(input)).for_each(|(sum, place)| *sum += place);
        }
        let count = inputs.len() as i64;
        inputs.sort_by_cached_key(|&input| {
            place(input).zip(&sum).map(|(place, sum)| (place * count - sum).abs()).sum::<i64>()
        });
    }

    /// One period from the cells `low..=high`.
    pub fn enclose(&self, low: &[i64], high: &[i64], input: InputId, with_path: bool) -> Option<Sealed> {
        self.sealer.enclose(&self.area(low, high), &self.values(input), with_path)
    }
}
