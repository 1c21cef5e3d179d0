//! A controller that looks its input up by the cell of a grid.

mod certificate;
mod memory;
pub mod preference;
mod quantiser;
mod ranks;
mod run;
mod wiring;

pub use certificate::{Ranking, Stage, StrategyCertificate};
pub use quantiser::Quantiser;
pub use ranks::Ranks;
pub use run::TableRunner;
pub use wiring::{Curve, Source, Wiring};

use crate::grid::{Axis, Cell, CellMap, Grid, InputGrid, InputId};
use crate::problem::Problem;

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub grid: Grid,
    /// The grid of the specification's tracked states, with the plant's pitches.
    pub spec_grid: Option<Grid>,
    /// Its `real` is the type of the whole controller.
    pub inputs: InputGrid,
    pub policy: Policy,
    pub wiring: Wiring,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Policy {
    Tracker(Tracker),
    Strategy(Strategy),
}

impl Table {
    /// A table whose axes are the measured states.
    pub fn new(grid: Grid, spec_grid: Option<Grid>, inputs: InputGrid, policy: Policy) -> Self {
        Self { wiring: Wiring::direct(&grid), grid, spec_grid, inputs, policy }
    }

    /// The same strategy, told what each axis reads. All else about its wiring follows from the
    /// model's own problem, with its delays and slews. `tau` is 1 where there is none.
    pub fn wired(self, problem: &Problem, tau: f64, sources: Vec<Source>, curve: Option<Curve>) -> Self {
        Self { wiring: Wiring::new(problem, tau, sources, curve, &self.grid, &self.inputs), ..self }
    }

    /// The axis that reads an entry of the measurement, alone or less the curve.
    pub fn axis_of(&self, entry: usize) -> Option<&Axis> {
        let reads = |source: &Source| matches!(*source, Source::Measured(measured) | Source::Error { measured, .. } if measured == entry);
        self.wiring.sources.iter().position(reads).map(|axis| &self.grid.axes[axis])
    }

    /// The cells from which `start` accepts a measurement.
    pub fn domain(&self) -> &CellMap {
        match &self.policy {
            Policy::Tracker(Tracker { starts, .. })
            | Policy::Strategy(Strategy { form: Form::Feedback { starts }, .. }) => starts,
            Policy::Strategy(strategy) => &strategy.modes[0].table,
        }
    }
}

/// The paper's controller. The measurement picks the first pair of a plant cell and a
/// specification cell. After that the controller follows its own moves, and the measurement only
/// shows a departure.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tracker {
    /// The plant cells that it starts from, all with the value 0. The specification's cell is
    /// the one with the same centre.
    pub starts: CellMap,
    /// The move of each cell of `starts`, in order.
    pub first_moves: Vec<Move>,
    /// The pairs that some move leads to. A start can be among them, with the same move.
    pub pairs: Vec<Pair>,
    /// For each state: a measurement that is further than this from the centre of the plant's
    /// cell is a departure. It is θp, the noise, and room for the rounding of that very test.
    pub window: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Move {
    pub input: InputId,
    /// A place in [`Tracker::pairs`].
    pub next: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair {
    pub plant: Cell,
    pub spec: Cell,
    pub then: Move,
}

/// The winning strategy of a game. At each sample it looks up the measured cell in the table of
/// its mode, which is its memory.
#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Strategy {
    pub form: Form,
    pub modes: Vec<Mode>,
    pub actions: Vec<Action>,
}

impl Strategy {
    /// The mode after an action of a mode, unless the task ends there.
    #[inline]
    pub fn next_mode(&self, mode: usize, action: u32) -> Option<usize> {
        match self.actions[action as usize] {
            Action::Apply { jump, .. } => Some(jump.unwrap_or(self.modes[mode].then) as usize),
            Action::Done => None,
        }
    }
}

/// What a strategy is for, and so what its modes stand for.
#[derive(Clone, Debug, PartialEq, Hash)]
pub enum Form {
    /// A mode is a stage of the task. It starts in mode 0, from any cell of that mode's table, and
    /// a restart keeps the mode.
    Temporal,
    /// Tracking, where a mode is a cell of the specification. It starts, and restarts, from these
    /// cells only, in the mode that each maps to. The cell is in that mode's table.
    Feedback { starts: CellMap },
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Mode {
    /// For people: the automaton's state, or the goal at hand. Empty under tracking.
    pub name: String,
    /// Under tracking, the specification's cell.
    pub spec: Option<Cell>,
    /// Maps each winning cell to a place in [`Strategy::actions`].
    pub table: CellMap,
    /// The mode at the next sample, unless the action jumps.
    pub then: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// The task has ended.
    Done,
    /// Holds the last period's input if it is among `inputs`, and else the first of them. They
    /// are in the order of [`InputGrid::by_effort`], and only safety lists more than one. Under `prefer`
    /// any action may, and the nearest is applied. `jump`
    /// is the mode at the next sample, if that is not the mode's `then`.
    Apply { inputs: Vec<InputId>, jump: Option<u32> },
}
