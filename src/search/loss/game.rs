//! The losses of a temporal specification's game.

pub use crate::problem::Clause;

#[derive(Clone, Debug, PartialEq)]
pub enum GameLoss {
    Set(Clause, SetFault),
    EmptyInit,
    /// The only cells that win are in this target, and the task ends there at once.
    OnlyTarget {
        clause: Clause,
        obstacle: Obstacle,
    },
    /// So many cells win, and none is in `init`. `obstacle` is what stops them from being more.
    InitLoses {
        won: u64,
        example: LostCell,
        obstacle: Obstacle,
    },
    /// The first part of the specification that cannot be met even alone.
    NothingWins {
        unmet: Unmet,
        obstacle: Obstacle,
    },
    /// No cell wins the game of some formulas.
    Formulas(Obstacle),
    /// Each target, with its number of cells, can be reached from somewhere but not from the others.
    GoalsApart(Vec<(Clause, u64)>),
    /// An accepting or final state of the automaton that no edges reach, or lead back to.
    NeverAccepts {
        state: usize,
        is_reached: bool,
    },
}

/// Why a set has no cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SetFault {
    Empty,
    /// It has so many, and the other clauses rule out all of them.
    RuledOut(u64),
    /// It touches so many, and is thinnest in a state with this pitch.
    NoWholeCell {
        touched: u64,
        state: usize,
        pitch: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unmet {
    /// No state can be kept within the ranges and the `always` clauses.
    Safety,
    Stay(Clause),
    SafetyAfter(Clause),
    Enter(Clause),
}

/// The likeliest reason that the state cannot be forced into a set, or kept in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// The flow has no bound over a period.
    Unbounded,
    OffGrid,
    /// After a period a state may be in any of `cells`, and the set is only `width` wide.
    Spread {
        state: usize,
        cells: i64,
        width: i64,
        pitch: f64,
    },
    /// No input is sure to move this state out of its cell.
    Stalls(usize),
    CannotEnter,
    CannotStay,
}

/// The centre of a cell that loses, and what becomes of it.
#[derive(Clone, Debug, PartialEq)]
pub struct LostCell {
    pub centre: Vec<f64>,
    /// `None` if part of the cell breaks an `always` clause.
    pub fates: Option<Fates>,
}

/// How many inputs may lead to each end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fates {
    pub undefined: u64,
    pub off_grid: u64,
    pub forbidden: u64,
    pub lost_later: u64,
}

impl GameLoss {
    /// Whether the game was played and lost. Any other loss lies in the sets alone.
    pub fn is_of_the_flow(&self) -> bool {
        !matches!(self, Self::Set(..) | Self::EmptyInit | Self::NeverAccepts { .. })
    }
}
