//! `always` clauses beside a tracker. The state is anywhere within θp of its cell's centre, so they
//! must hold on that whole box, and under `between_samples` on every path from it.

use std::sync::OnceLock;

use super::transitions::{Grids, Transition};
use crate::flow::{Enclosure, System};
use crate::grid::{Cell, Grid, InputGrid, InputId, Overlap, Region};
use crate::numeric::Interval;
use crate::problem::{Feature, Problem};

/// The most inputs that keep an enclosure of the whole grid.
const MOST_SHARED: u32 = 4096;
/// A group of this many transitions, or fewer, is tested one by one.
const FEW: usize = 8;

/// What a box of states fails to keep to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breach {
    /// A tracker measures errors along the line, so it must keep clear of where this state wraps.
    Seam(usize),
    /// A place among the `always` clauses.
    AtSample(usize),
    BetweenSamples(usize),
}

pub struct Clauses<'a> {
    problem: &'a Problem,
    system: &'a System,
    grid: &'a Grid,
    inputs: &'a InputGrid,
    theta: &'a [f64],
    /// Each clause, and whether it reads an input.
    regions: Vec<(Region, bool)>,
    /// For an affine plant, one enclosure for each input serves the whole grid.
    shared: Vec<OnceLock<Option<Enclosure>>>,
}

impl<'a> Clauses<'a> {
    /// `None` if nothing is forbidden.
    pub fn new(
        problem: &'a Problem,
        system: &'a System,
        (grid, inputs): (&'a Grid, &'a InputGrid),
        theta: &'a [f64],
    ) -> Option<Self> {
        if problem.always.is_empty() && !problem.states.iter().any(|state| state.periodic) {
            return None;
        }
        let features = problem.features();
        let regions = (problem.always.iter().enumerate()).map(|(k, clause)| {
            (Region::new(problem, clause), features.contains(&Feature::ClauseOverInputs(k)))
        });
        let sharing = if system.is_affine() { inputs.size().min(MOST_SHARED) } else { 0 };
        let shared = (0..sharing).map(|_| OnceLock::new()).collect();
        Some(Self { problem, system, grid, inputs, theta, regions: regions.collect(), shared })
    }

    pub fn reads_inputs(&self) -> bool {
        self.regions.iter().any(|&(_, reads_inputs)| reads_inputs)
    }

    pub fn has_paths(&self) -> bool {
        self.problem.params.between_samples && !self.regions.is_empty()
    }

    /// The seams, and the clauses that read no input.
    pub fn breach_in_cell(&self, cell: Cell) -> Option<Breach> {
        self.at_sample(&self.area(cell), false)
    }

    /// The seams, and every clause at the sample.
    pub fn breach_at_sample(&self, cell: Cell, input: InputId) -> Option<Breach> {
        self.at_sample(&[self.area(cell), self.values(input)].concat(), true)
    }

    pub fn breach_on_path(&self, cell: Cell, input: InputId) -> Option<Breach> {
        let (system, area, values) = (self.system, self.area(cell), self.values(input));
        let along = |enclosure: Option<&Enclosure>| self.on_paths(enclosure, &area, &values);
        if let Some(shared) = self.shared.get(input.0 as usize) {
            let whole = || self.grown(self.grid.axes.iter().map(|axis| axis.extent()));
            let breach =
                along(shared.get_or_init(|| system.enclose(&whole(), &values, system.substeps())).as_ref())?;
            // Unless the plant is stiff, an enclosure of this box alone would be no tighter.
            if system.stiffness() < f64::from(system.substeps()) / 4.0 {
                return Some(breach);
            }
        }
        // Far from the boundary, a single substep is enough.
        along(system.enclose(&area, &values, 1).as_ref())?;
        along(system.enclose(&area, &values, system.substeps()).as_ref())
    }

    /// A transition that breaks something. A group passes at once if the box round it does.
    pub(super) fn breach_among(&self, transitions: &mut [Transition]) -> Option<(Transition, Breach)> {
        let grids = Grids { states: self.grid, inputs: Some(self.inputs) };
        let (n, hull) = (self.theta.len(), grids.hull(transitions));
        let ranges = self.system.ranges().iter().chain(self.system.input_ranges());
        let shares = hull.iter().zip(ranges).map(|(side, range)| side.width() / range.width()).enumerate();
        let widest = shares.filter(|&(i, _)| hull[i].lo < hull[i].hi).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((axis, _)) = widest.filter(|_| transitions.len() > FEW) else {
            // A group with no width is many copies of one move.
            return transitions.iter().take(if widest.is_some() { FEW } else { 1 }).find_map(|&transition| {
                let Transition { from, input, .. } = transition;
                let on_path = || self.has_paths().then(|| self.breach_on_path(from, input))?;
                Some((transition, self.breach_at_sample(from, input).or_else(on_path)?))
            });
        };
        let (area, values) = (self.grown(hull[..n].iter().copied()), &hull[n..]);
        let are_paths_clear = || {
            let enclosure = self.system.enclose(&area, values, self.system.substeps());
            self.on_paths(enclosure.as_ref(), &area, values).is_none()
        };
        if self.at_sample(&[&area, values].concat(), true).is_none()
            && (!self.has_paths() || are_paths_clear())
        {
            return None;
        }
        let [low, high] = grids.split(transitions, axis, hull[axis]);
        let (low, high) = rayon::join(|| self.breach_among(low), || self.breach_among(high));
        low.or(high)
    }

    /// `area` is a box of states, and then of inputs if it is `with_inputs`.
    fn at_sample(&self, area: &[Interval], with_inputs: bool) -> Option<Breach> {
        let mut states = self.problem.states.iter().zip(area);
        let seam = states.position(|(state, &side)| state.periodic && !state.range.outer().encloses(side));
        let fails = |(region, reads_inputs): &(Region, bool)| {
            (with_inputs || !reads_inputs) && region.overlap(area) != Overlap::Inside
        };
        seam.map(Breach::Seam).or_else(|| self.regions.iter().position(fails).map(Breach::AtSample))
    }

    /// With no enclosure, nothing is known of the paths, and the first clause fails.
    fn on_paths(
        &self,
        enclosure: Option<&Enclosure>,
        area: &[Interval],
        values: &[Interval],
    ) -> Option<Breach> {
        let Some(enclosure) = enclosure else { return Some(Breach::BetweenSamples(0)) };
        let clause = self.system.path(enclosure, area, values).find_map(|mut part| {
            part.extend(values);
            self.regions.iter().position(|(region, _)| region.overlap(&part) != Overlap::Inside)
        });
        clause.map(Breach::BetweenSamples)
    }

    fn grown(&self, centres: impl Iterator<Item = Interval>) -> Vec<Interval> {
        centres.zip(self.theta).map(|(side, &theta)| side.grown(theta)).collect()
    }

    fn area(&self, cell: Cell) -> Vec<Interval> {
        self.grown(self.grid.centre(cell).map(Interval::point))
    }

    fn values(&self, input: InputId) -> Vec<Interval> {
        self.inputs.values(input).map(Interval::point).collect()
    }
}
