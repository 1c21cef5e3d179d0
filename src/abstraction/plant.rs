//! The plant on its grids.

use std::borrow::Cow;
use std::ops::Deref;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::frame::Position;
use crate::flow::{Query, Sealed, Sealer, System};
use crate::grid::{Grid, InputAxis, InputGrid, InputId, Quantisation, Update};
use crate::numeric::Interval;
use crate::problem::{Problem, Task};

/// A game is large if it has more pairs of a cell and an input than this, or more cells.
const MOST_DENSE: (u64, u64) = (1 << 29, 1 << 24);
/// The fewest and the most neighbouring values of the first input that are tested together.
const GROUP: (u32, u32) = (4, 16);

/// The plant as a controller meets it: measured on a grid, and driven by a grid of inputs.
pub struct GriddedPlant<'a> {
    pub system: &'a System,
    pub cells: Quantisation,
    /// The most preferred first. Solvers name an input by its place here.
    pub inputs: Vec<InputId>,
    /// For each of them, [`Quantisation::acting`].
    pub flows: Vec<InputId>,
    /// Each input, from a coarse lattice of them to ever finer ones, with its group. A few then serve
    /// most cells, so that a cell is soon decided, and its neighbours take the same input.
    pub trials: Vec<(u32, u32)>,
    /// Inputs that are near each other. There are none if the inputs are few.
    pub groups: Vec<Vec<u32>>,
    /// Whether a bit for each cell and input would be too much to keep.
    pub is_large: bool,
    /// Whether a strategy may well list many inputs for most of its cells.
    pub lists_inputs: bool,
    /// Whether ranks share the bounds. Unless it is set, each has all of them.
    pub is_shared: bool,
    /// For each input, if they are the same in every block.
    updates: OnceLock<Option<Vec<Updates>>>,
    sealer: Sealer<'a>,
}

type Updates = SmallVec<[Update; 6]>;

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
        let preferred = inputs.by_effort();
        let (trials, groups) = trials(inputs, &preferred);
        let moves = grid.size().saturating_mul(inputs.size().into());
        Self {
            system,
            flows: preferred.iter().map(|&input| cells.acting(input)).collect(),
            cells,
            inputs: preferred,
            trials,
            groups,
            is_large: moves > MOST_DENSE.0 || grid.size() > MOST_DENSE.1,
            lists_inputs: problem.is_safety()
                || problem.preference.is_some()
                || matches!(problem.task, Task::Formula(_)),
            is_shared: false,
            updates: OnceLock::new(),
            sealer: system.sealer(),
        }
    }

    /// The axes that the flow reads, and whose values are listed. No block spans two of their values.
    pub fn listed_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.grid.dimension()).filter(|&i| self.is_listed(i) && self.is_read(i))
    }

    /// [`Quantisation::updates`] for the input at a place. They read the box only where it has one value.
    pub fn updates_of(&self, area: &[Interval], place: usize) -> Cow<'_, Updates> {
        let is_wide = |area: &[Interval]| area.iter().all(|side| side.lo < side.hi);
        let common = self.updates.get_or_init(|| {
            let ranges = self.system.ranges();
            let is_fixed = is_wide(ranges) && (0..ranges.len()).all(|i| self.is_real(i));
            is_fixed.then(|| self.inputs.iter().map(|&input| self.cells.updates(ranges, input)).collect())
        });
        match common {
            Some(common) if is_wide(area) => Cow::Borrowed(&common[place]),
            _ => Cow::Owned(self.cells.updates(area, self.inputs[place])),
        }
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

    pub fn query(&self, area: &[Interval], input: InputId) -> Query {
        area.iter().copied().chain(self.cells.inputs.bounds(input)).collect()
    }

    pub fn enclose_each(&self, queries: Vec<Query>, with_path: bool) -> Vec<Option<Sealed>> {
        self.sealer.enclose_each(queries, with_path)
    }
}

/// [`GriddedPlant::trials`] and [`GriddedPlant::groups`].
fn trials(inputs: &InputGrid, preferred: &[InputId]) -> (Vec<(u32, u32)>, Vec<Vec<u32>>) {
    let values = inputs.axes.first().map_or(1, |axis| axis.count());
    let (parts, rest) = (values.div_ceil(GROUP.1), inputs.size() / values);
    let has_groups = values >= GROUP.0 && inputs.size() >= GROUP.1;
    let group = |id: InputId| id.0 / values * parts + id.0 % values / values.div_ceil(parts);
    let mut groups = vec![Vec::new(); if has_groups { (parts * rest) as usize } else { 0 }];
    let mut trials: Vec<(u32, u32)> = (0..).zip(preferred).map(|(place, &id)| (place, group(id))).collect();
    trials.iter().filter(|_| has_groups).for_each(|&(place, group)| groups[group as usize].push(place));

    // On each axis, the way from the most preferred value to either end is halved again and again.
    let centre: Vec<u32> = inputs.positions(preferred[0]).collect();
    let depth = |((position, &centre), axis): ((u32, &u32), &InputAxis)| {
        let (mut near, mut far) = (centre, if position < centre { 0 } else { axis.count() - 1 });
        let mut depth = u32::from(position != centre);
        while position != near && position != far {
            let middle = if near < far { near + (far - near) / 2 } else { near - (near - far) / 2 };
            (near, far) = if position.abs_diff(centre) <= middle.abs_diff(centre) {
                (near, middle)
            } else {
                (middle, far)
            };
            depth += 1;
        }
        depth
    };
    trials.sort_by_cached_key(|&(place, _)| {
        inputs.positions(preferred[place as usize]).zip(&centre).zip(&inputs.axes).map(depth).max()
    });
    (trials, groups)
}
