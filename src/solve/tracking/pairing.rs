//! The problem that both methods solve, and their answer.

use std::sync::{Mutex, PoisonError};

use smallvec::SmallVec;

use crate::abstraction::{Ends, Integrator};
use crate::grid::{Cell, InputGrid, InputId};
use crate::machine::Tracker;
use crate::progress::Monitor;

/// The most blocked starts that a solution lists.
const EXAMPLES: usize = 4096;

/// What the `always` clauses allow.
pub trait Guard: Sync {
    fn allows_cell(&self, cell: Cell) -> bool;
    fn allows_input(&self, cell: Cell, input: InputId) -> bool;
    fn allows_path(&self, cell: Cell, input: InputId) -> bool;
}

pub struct Pairing<'a> {
    pub plant: &'a Integrator<'a>,
    pub spec: &'a Integrator<'a>,
    pub inputs: &'a InputGrid,
    /// The plant's axis for each axis of the specification. The two have one pitch.
    pub tracked: &'a [usize],
    /// By how many cells the two may differ on each of those axes.
    pub slack: &'a [u32],
    /// How far apart neighbouring cells are on each of them, as a share of epsilon.
    pub weights: &'a [f64],
    pub guard: Option<&'a dyn Guard>,
    /// The bytes that the solver may use.
    pub memory: u64,
    pub monitor: &'a Monitor,
    /// Collects the first path that was not finite, for the specification and for the plant.
    pub faults: [Mutex<Option<Fault>>; 2],
}

/// A start and an input whose path leaves a function's domain or blows up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub cell: Cell,
    pub input: InputId,
}

/// Why a pair has no move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    SpecLeaves,
    NoInput,
    Forbidden,
}

/// The longest that a start can follow the specification, and what stops it then.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocked {
    pub after: u32,
    pub cause: Cause,
}

#[derive(Debug, Default)]
pub struct Solution {
    /// Its window is left empty.
    pub tracker: Tracker,
    /// The first few starts that block.
    pub blocked: Vec<(Cell, Blocked)>,
    /// Whether the search ran out of patience, so that some of them may not truly block.
    pub gave_up: bool,
}

impl Solution {
    pub(super) fn block(&mut self, start: Cell, blocked: Blocked) {
        if self.blocked.len() < EXAMPLES {
            self.blocked.push((start, blocked));
        }
    }
}

/// The solver would need about this many bytes, or more.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge(pub u64);

/// A cell that an input reaches. The nearest to the specification is preferred, and then the
/// one that takes the least effort.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Candidate {
    pub distance: f64,
    /// The input's place in [`InputGrid::by_effort`].
    pub rank: u32,
    pub input: InputId,
    pub cell: Cell,
}

impl Candidate {
    pub fn preference(&self, other: &Self) -> std::cmp::Ordering {
        self.distance.total_cmp(&other.distance).then(self.rank.cmp(&other.rank))
    }
}

/// The positions, on each of the plant's axes, that may be paired with a specification cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    pub lo: i64,
    pub hi: i64,
    /// The specification's own position, and the weight of a step away from it: zero if free.
    pub aim: i64,
    pub weight: f64,
}

pub(super) type Window = SmallVec<[Side; 6]>;

/// The squared distance of a cell from a window's aim, if it is inside.
#[inline]
pub(super) fn distance(window: &[Side], positions: impl IntoIterator<Item = i64>) -> Option<f64> {
    window.iter().zip(positions).try_fold(0.0, |sum, (side, position)| {
        (side.lo..=side.hi)
            .contains(&position)
            .then(|| sum + ((position - side.aim) as f64 * side.weight).powi(2))
    })
}

impl Pairing<'_> {
    /// Whether a specification cell pairs with one plant cell only, as in the paper.
    pub(super) fn is_exact(&self) -> bool {
        self.tracked.len() == self.plant.grid.dimension() && self.slack.iter().all(|&slack| slack == 0)
    }

    /// The specification's cell with the same centre as a plant cell.
    pub fn project(&self, cell: Cell) -> Option<Cell> {
        self.plant.grid.project(cell, self.tracked, self.spec.grid)
    }

    pub(super) fn window(&self, spec: Cell) -> Window {
        let axes = &self.plant.grid.axes;
        let mut window: Window = axes
            .iter()
            .map(|axis| Side { lo: 0, hi: i64::from(axis.count) - 1, aim: 0, weight: 0.0 })
            .collect();
        for (k, position) in self.spec.grid.positions(spec).enumerate() {
            let (i, slack) = (self.tracked[k], i64::from(self.slack[k]));
            let aim = self.spec.grid.axes[k].first + i64::from(position) - axes[i].first;
            window[i] = Side {
                lo: (aim - slack).max(0),
                hi: (aim + slack).min(window[i].hi),
                aim,
                weight: self.weights[k],
            };
        }
        window
    }

    /// The successor of each of some specification cells.
    pub(super) fn spec_successors(&self, cells: &[Cell]) -> Vec<Option<Cell>> {
        let grid = self.spec.grid;
        let points: Vec<f64> = cells.iter().flat_map(|&cell| grid.centre(cell)).collect();
        let mut ends = Ends::default();
        self.spec.advance(&points, &mut ends);
        let locate = |(end, &cell): (&[f64], &Cell)| {
            self.note_fault(false, end, Fault { cell, input: InputId(0) });
            grid.locate(end)
        };
        ends.states.chunks(grid.dimension()).zip(cells).map(locate).collect()
    }

    /// Keeps the least fault, so that the order of the threads does not matter.
    #[inline]
    pub(super) fn note_fault(&self, of_plant: bool, end: &[f64], fault: Fault) {
        if end.iter().any(|x| !x.is_finite()) {
            let mut first = self.faults[usize::from(of_plant)].lock().unwrap_or_else(PoisonError::into_inner);
            *first = Some(first.map_or(fault, |first| first.min(fault)));
        }
    }

    pub(super) fn allows_cell(&self, cell: Cell) -> bool {
        self.guard.is_none_or(|guard| guard.allows_cell(cell))
    }

    #[inline]
    pub(super) fn allows_input(&self, cell: Cell, input: InputId) -> bool {
        self.guard.is_none_or(|guard| guard.allows_input(cell, input))
    }

    pub(super) fn allows_path(&self, cell: Cell, input: InputId) -> bool {
        self.guard.is_none_or(|guard| guard.allows_path(cell, input))
    }
}
