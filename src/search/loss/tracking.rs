//! The losses of tracking on a grid.

use crate::check::theta::Terms;
use crate::check::{Role, on_board};
use crate::numeric::Interval;
use crate::solve::tracking::Blocked;

/// Why the θ of the plant or of the curve has no proof.
#[derive(Clone, Debug, PartialEq)]
pub struct ThetaLoss {
    pub role: Role,
    pub cause: ThetaCause,
    /// Whether the flow seems to contract, and the problem fixes the parameters that fail.
    pub blames_params: bool,
}

/// A point of the curve lists the tracked states only.
#[derive(Clone, Debug, PartialEq)]
pub enum ThetaCause {
    /// A period is so many of the fastest time constant.
    TooStiff(f64),
    /// The flow has no slope bound near this point.
    Unbounded(Vec<f64>),
    /// The sample that contracts least, and its gain over a period.
    NoContraction { point: Vec<f64>, gain: f64 },
    /// `least` is about the θ that would do.
    Inequality { point: Vec<f64>, terms: Terms, least: Vec<f64> },
}

/// A bound that no choice of the free pitches can meet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ExceededBudget {
    /// The θ that is given too small; or `None` if the two together exceed epsilon.
    pub given: Option<Role>,
    /// The plant's state.
    pub state: usize,
    pub needed: f64,
    pub allowed: f64,
}

/// A start that is left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Gap {
    pub point: Vec<f64>,
    pub why: Blocking,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blocking {
    /// Under the paper's method. `is_tight` tells that there is no slack, and `gave_up` that the
    /// search ran out of patience.
    Pair { blocked: Blocked, is_tight: bool, gave_up: bool },
    /// It is outside the winning set of feedback's game.
    Game,
}

/// `tracked` is a place among the tracked states, and a point lists those only.
#[derive(Clone, Debug, PartialEq)]
pub enum FeedbackLoss {
    /// θq, half a cell and the noise leave no cell within epsilon.
    NoRoom {
        tracked: usize,
        theta: f64,
        half_cell: f64,
    },
    /// One period leaves the state uncertain by more than there is room for, either way.
    Spread {
        tracked: usize,
        spread: f64,
        room: f64,
    },
    CurveLeaves {
        after: Vec<f64>,
    },
    CannotHold {
        at: Vec<f64>,
    },
    CannotCatchUp,
}

/// Why feedback cannot follow a curve that it would run on board. `tracked` is a place among the
/// tracked states.
#[derive(Clone, Debug, PartialEq)]
pub enum SetPointLoss {
    Curve(on_board::Flaw),
    /// The curve can be anywhere in `reach`, which is not within its range.
    CurveLeaves {
        tracked: usize,
        reach: Interval,
    },
    /// The error of the controller's copy of the curve, with the noise, leaves nothing of epsilon.
    NoRoom {
        tracked: usize,
        error: f64,
    },
    /// Every game was lost. It gives the reach and the greatest speed of each curve, and whether
    /// finer grids were too large to try.
    CannotFollow {
        curves: Vec<(Interval, f64)>,
        is_finest: bool,
    },
    /// Even the coarsest grid, with so many axes, is beyond the budget.
    TooLarge {
        axes: usize,
    },
}
