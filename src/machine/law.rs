//! What a controller is.

use crate::grid::{Cell, CellMap, Grid, InputGrid, InputId};

#[derive(Clone, Debug, PartialEq)]
pub struct Controller {
    pub method: Method,
    pub guarantee: Guarantee,
    pub settings: Settings,
    pub grid: Grid,
    /// The grid of the specification's tracked states, with the plant's pitches.
    pub spec_grid: Option<Grid>,
    /// Its `real` is the type of the whole controller.
    pub inputs: InputGrid,
    pub law: Law,
}

/// How a controller is synthesised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The paper's integrated algorithm, which explores only what is reached.
    Integrated,
    /// The paper's classical algorithm, which builds both symbolic models first.
    Classical,
    /// A game on measured cells: for temporal specifications, and for tracking by plants that do
    /// not contract.
    Feedback,
}

/// What a controller's promise rests on, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Guarantee {
    /// Nothing: the promise may fail.
    Unproved,
    /// The model's `assume` lines.
    Assumed,
    /// Bounds that `ctlc` derived, with rounding and integration error counted.
    Proved,
}

/// The parameters, as given or as chosen. A vector that does not apply is empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    /// For each tracked state.
    pub epsilon: Vec<f64>,
    /// Absent in discrete time, unless the model gives it.
    pub tau: Option<f64>,
    /// For each state. Empty under feedback.
    pub theta_p: Vec<f64>,
    /// For each tracked state.
    pub theta_q: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    Tracker(Tracker),
    Strategy(Strategy),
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
#[derive(Clone, Debug, PartialEq)]
pub struct Strategy {
    pub entry: Entry,
    pub modes: Vec<Mode>,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    /// A temporal specification starts in mode 0, from any cell of its table. A restart keeps
    /// the mode.
    FirstMode,
    /// Tracking starts, and restarts, from these cells only, in the mode that each maps to. The
    /// cell is in that mode's table.
    ByCell(CellMap),
}

#[derive(Clone, Debug, PartialEq)]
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
    /// are in the order of [`InputGrid::by_effort`], and only safety lists more than one. `jump`
    /// is the mode at the next sample, if that is not the mode's `then`.
    Apply { inputs: Vec<InputId>, jump: Option<u32> },
}
