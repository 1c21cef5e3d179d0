//! The plant on its grids.

use super::frame::Position;
use crate::flow::{Enclosure, System};
use crate::grid::{Grid, InputGrid, InputId};
use crate::numeric::Interval;
use crate::problem::Problem;

/// The plant as a controller meets it: measured on a grid, and driven by a grid of inputs.
pub struct GriddedPlant<'a> {
    pub system: &'a System,
    pub grid: Grid,
    /// The most preferred first. Solvers name an input by its place here.
    pub inputs: Vec<InputId>,
    /// How far the state can be from its measured cell: the noise, and the rounding.
    pub margin: Vec<f64>,
    values: InputGrid,
    /// The states that some equation reads. Cells that differ only in others share one flow.
    pub(super) read: Vec<usize>,
}

impl<'a> GriddedPlant<'a> {
    pub fn new(problem: &Problem, system: &'a System, grid: &Grid, inputs: &InputGrid) -> Self {
        let sides = problem.states.iter().zip(&grid.axes);
        let margin = sides.map(|(state, axis)| (state.noise + axis.blur(inputs.real)).next_up()).collect();
        let read = (0..grid.dimension()).filter(|&state| system.reads(state)).collect();
        Self { system, grid: grid.clone(), inputs: inputs.by_effort(), margin, values: inputs.clone(), read }
    }

    /// Every state that can be measured in the cells `low..=high`.
    pub fn area(&self, low: &[i64], high: &[i64]) -> Vec<Interval> {
        let side = |i: usize| self.grid.axes[i].span(low[i] as u32, high[i] as u32).grown(self.margin[i]);
        (0..low.len()).map(side).collect()
    }

    pub fn values(&self, input: usize) -> Vec<Interval> {
        self.values.values(self.inputs[input]).map(Interval::point).collect()
    }

    /// Sorts some inputs by their distance from their mean. Of the inputs that win, the first then
    /// steers furthest from the edges of the winning set.
    pub fn sort_from_middle(&self, inputs: &mut [usize]) {
        let place = |input: usize| self.values.positions(self.inputs[input]).map(i64::from);
        let (mut sum, count): (Position, _) =
            (self.values.axes.iter().map(|_| 0).collect(), inputs.len() as i64);
        for &input in &*inputs {
            sum.iter_mut().zip(place(input)).for_each(|(sum, place)| *sum += place);
        }
        inputs.sort_by_cached_key(|&input| {
            place(input).zip(&sum).map(|(place, sum)| (place * count - sum).abs()).sum::<i64>()
        });
    }

    pub fn enclose(&self, low: &[i64], high: &[i64], input: usize) -> Option<Enclosure> {
        self.system.enclose(&self.area(low, high), &self.values(input), self.system.substeps())
    }
}
