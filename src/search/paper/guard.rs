//! `always` clauses beside tracking: they must hold on the whole θp box round a cell.

use std::sync::{Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use crate::flow::{Enclosure, System};
use crate::grid::{Cell, Grid, InputGrid, InputId, Overlap, Region};
use crate::model::Model;
use crate::model::conjunction;
use crate::numeric::Interval;
use crate::solve::tracking::Guard;

const MOST_SHARED: u32 = 4096;

pub struct Clauses<'a> {
    model: &'a Model,
    region: Region,
    system: &'a System,
    grid: &'a Grid,
    inputs: &'a InputGrid,
    theta: &'a [f64],
    /// A plant cell is in many pairs, so the verdicts on paths are kept.
    paths: Mutex<FxHashMap<(Cell, InputId), bool>>,
    /// For an affine plant, one enclosure for each input serves the whole grid.
    shared: Vec<OnceLock<Option<Enclosure>>>,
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
            region: Region::new(&model.problem(), &conjunction(&model.spec.always)),
            system,
            grid,
            inputs,
            theta,
            paths: Mutex::default(),
            shared: (0..if system.is_affine() { inputs.size().min(MOST_SHARED) } else { 0 })
                .map(|_| OnceLock::new())
                .collect(),
        })
    }

    fn stays_inside(&self, cell: Cell, input: InputId) -> bool {
        let (area, inputs) =
            (self.area(cell), self.inputs.values(input).map(Interval::point).collect::<Vec<_>>());
        let is_inside = |enclosure: &Enclosure| {
            self.system
                .path(enclosure, &area, &inputs)
                .all(|part| self.region.overlap(&part) == Overlap::Inside)
        };
        if let Some(shared) = self.shared.get(input.0 as usize) {
            let whole = || {
                self.grid
                    .axes
                    .iter()
                    .zip(self.theta)
                    .map(|(axis, &theta)| axis.extent().grown(theta))
                    .collect::<Vec<_>>()
            };
            if shared
                .get_or_init(|| self.system.enclose(&whole(), &inputs, self.system.substeps()))
                .as_ref()
                .is_some_and(is_inside)
            {
                return true;
            }
            // Unless the plant is stiff, an enclosure of this box alone would be no tighter.
            if self.system.stiffness() < f64::from(self.system.substeps()) / 4.0 {
                return false;
            }
        }
        // Far from the boundary, a single substep is enough.
        [1, self.system.substeps()]
            .into_iter()
            .any(|substeps| self.system.enclose(&area, &inputs, substeps).as_ref().is_some_and(is_inside))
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
