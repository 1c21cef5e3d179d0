//! `always` clauses beside tracking: they must hold on the whole θp box round a cell.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::expr::Interval;
use crate::flow::System;
use crate::grid::{Cell, Grid, InputGrid, InputId, Overlap, Region};
use crate::model::{Model, Predicate};
use crate::synth::tracking::Guard;

pub struct Clauses<'a> {
    model: &'a Model,
    region: Region,
    system: &'a System,
    grid: &'a Grid,
    inputs: &'a InputGrid,
    theta: &'a [f64],
    /// A plant cell is in many pairs, so the verdicts on paths are kept.
    paths: Mutex<FxHashMap<(Cell, InputId), bool>>,
}

impl<'a> Clauses<'a> {
    /// `None` if nothing is forbidden.
    pub fn new(
        model: &'a Model,
        system: &'a System,
        (grid, inputs): (&'a Grid, &'a InputGrid),
        theta: &'a [f64],
    ) -> Option<Self> {
        let is_needed = !model.spec.always.is_empty() || grid.axes.iter().any(|axis| axis.periodic);
        is_needed.then(|| Self {
            model,
            region: Region::new(model, &Predicate::all(&model.spec.always)),
            system,
            grid,
            inputs,
            theta,
            paths: Mutex::default(),
        })
    }

    fn stays_inside(&self, cell: Cell, input: InputId) -> bool {
        let (area, inputs) =
            (self.area(cell), self.inputs.values(input).map(Interval::point).collect::<Vec<_>>());
        // Far from the boundary, a single leg is enough.
        [1, self.system.legs()].into_iter().any(|legs| {
            let enclosure = self.system.enclose(&area, &inputs, legs);
            enclosure.is_some_and(|enclosure| {
                self.system
                    .path(&enclosure, &area, &inputs)
                    .all(|part| self.region.overlap(&part) == Overlap::Inside)
            })
        })
    }

    fn area(&self, cell: Cell) -> Vec<Interval> {
        self.grid
            .centre(cell)
            .zip(self.theta)
            .map(|(centre, &theta)| Interval::around(centre, theta))
            .collect()
    }
}

impl Guard for Clauses<'_> {
    /// The paper's method measures errors along the line, so it also keeps clear of every seam.
    fn allows_cell(&self, cell: Cell) -> bool {
        let area = self.area(cell);
        let is_clear = self
            .model
            .plant
            .states
            .iter()
            .zip(&area)
            .all(|(state, &side)| !state.periodic || state.range.outer().encloses(side));
        is_clear && self.region.overlap(&area) == Overlap::Inside
    }

    fn allows_path(&self, cell: Cell, input: InputId) -> bool {
        if !self.model.params.between_samples || self.model.spec.always.is_empty() {
            return true;
        }
        let paths = || self.paths.lock().unwrap_or_else(PoisonError::into_inner);
        let known = paths().get(&(cell, input)).copied();
        known.unwrap_or_else(|| {
            let is_allowed = self.stays_inside(cell, input);
            paths().insert((cell, input), is_allowed);
            is_allowed
        })
    }
}
