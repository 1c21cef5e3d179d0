//! Why a search gave no controller, or less than was asked, as data.
//!
//! States, inputs and clauses go by their places in the problem. A point lists states, and then
//! any inputs.

mod affine;
mod cause;
mod game;
mod tracking;

pub use affine::{AffineCause, AffineLoss, Caveat, Change, Jump};
pub use cause::{Cause, Conflict, Overpowered, Steady};
pub use game::{Clause, Fates, GameLoss, LostCell, Obstacle, SetFault, Unmet};
pub use tracking::{Blocking, ExceededBudget, FeedbackLoss, Gap, SetPointLoss, ThetaCause, ThetaLoss};

pub use super::stability::Counterexample;
use super::{Pitches, Solution};
pub use crate::abstraction::MOST_STIFFNESS;
use crate::check::{Refutation, Role, on_board};
use crate::grid::GridError;
use crate::machine::{Counts, Method};
use crate::numeric::Real;
use crate::problem::{Feature, Variable};

#[derive(Clone, Debug)]
pub struct Failure {
    /// At least one. The one that matters most is first.
    pub losses: Vec<Loss>,
    /// What else was found on the way. It may explain a loss.
    pub warnings: Vec<Warning>,
    /// What is behind the last loss, and what came of trying to undo it.
    pub cause: Option<Cause>,
    pub remedy: Option<Remedy>,
    /// The controller that starts from none of `init`, if the search got that far. It is only for
    /// explaining why.
    pub remains: Option<Box<Solution>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Loss {
    Unsupported {
        method: Method,
        feature: Feature,
    },
    /// The method does not serve this kind of specification.
    UnsupportedTask(Method),
    /// The coarsest grid that could be chosen for a game has this many pairs of a cell and an input.
    TooManyMoves(u64),
    Grid(GridError),
    /// A variable's pitch or values overflow or underflow in generated code.
    OutOfScale {
        variable: Variable,
        real: Real,
    },
    OutOfMemory {
        need: Need,
        bytes: u64,
        free: u64,
    },
    /// With Cranelift's message.
    JitFailed {
        role: Role,
        message: String,
    },
    AssumptionRefuted {
        role: Role,
        counterexample: Counterexample,
    },
    Theta(ThetaLoss),
    ExceededBudget(ExceededBudget),
    /// No cell lies in `init` and in the specification's range.
    NoStart,
    /// Every start of the paper's method blocks. `may_expand` tells that the plant showed no
    /// contraction either.
    Blocked {
        gap: Gap,
        may_expand: bool,
    },
    /// A proof would take a chosen grid with more initial cells than this.
    TooFine {
        cells: u64,
    },
    /// `is_finest` tells that finer grids were too large to try.
    Feedback {
        loss: FeedbackLoss,
        is_finest: bool,
    },
    /// Feedback's game has this many pairs of cells, or more, which is beyond its budget.
    TooManyPairs {
        pairs: u64,
        inputs: u32,
    },
    SetPoint(SetPointLoss),
    Game(GameLoss),
    FormulaTooLarge(crate::logic::TooLarge),
    /// No course of the signals keeps to the assumptions at these places.
    ImpossibleAssumptions(Vec<usize>),
    Affine(AffineLoss),
    /// The checker refused what a solver gave.
    Refuted(Refutation),
}

/// What memory is needed for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Need {
    /// So many initial cells.
    Starts(u64),
    SymbolicModels,
    Pairs,
    /// `longest` is the state with the most cells, and `length` their number.
    Game {
        cells: u64,
        inputs: u64,
        longest: usize,
        length: u64,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Warning {
    /// It would have ended the search, had an unproved controller not been allowed.
    Tolerated(Loss),
    /// The two sides of the paper's inequality, which the `assume` lines do not satisfy.
    AssumptionTooWeak {
        role: Role,
        left: f64,
        right: f64,
        is_proved: bool,
    },
    /// A path from `start` is not finite, from near `at`, in the equation at this place of its side.
    UndefinedPath {
        role: Role,
        equation: usize,
        start: Vec<f64>,
        at: Vec<f64>,
    },
    /// A tracking controller leaves out some of `init`.
    PartlyTracked {
        gap: Gap,
        counts: Counts,
        remedy: Option<Remedy>,
    },
    /// A strategy does.
    PartlyWon {
        example: LostCell,
        counts: Counts,
    },
    /// Some measurements of `init` lie on no grid.
    BeyondGrid {
        reasons: Vec<Beyond>,
        counts: Counts,
    },
    /// A strategy wins only from cells that are in this target already.
    OnlyTarget {
        clause: Clause,
        obstacle: Obstacle,
    },
    /// There is no `init`, and a strategy wins from very few of the cells that the clauses allow.
    Sliver {
        won: u64,
        allowed: u64,
        obstacle: Obstacle,
    },
    /// A warning, and a change that would undo it.
    Remedied(Box<Warning>, Remedy),
    /// The set that this clause avoids is empty on the grid.
    ForbidsNothing(Clause),
    /// No cell enables this edge.
    DeadEdge(Clause, SetFault),
    /// This atom of a formula holds in every cell, or in no state.
    FixedAtom(Clause),
    /// This one holds in some states, but in no whole cell.
    ThinAtom(Clause, SetFault),
    /// The paper's method was asked for, and the specification is temporal.
    MethodUnused,
    /// The model gives θp, and the method is feedback.
    ThetaUnused,
    Affine(Caveat),
}

/// What keeps a measurement of one state off the grids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beyond {
    CurveRange(usize),
    Noise(usize),
}

/// What came of trying changes.
#[derive(Clone, Debug, PartialEq)]
pub enum Remedy {
    /// This one covers all of `init`.
    Epsilon(Vec<f64>),
    /// These win far more than the given steps, which may move a state by a whole number of cells.
    Steps { pitches: Pitches, counts: Counts, whole_cell_move: Option<(usize, f64)> },
    /// These are the finest chosen steps, and they lose too.
    Finer { pitches: Pitches, is_cut_short: bool },
}

/// The kinds of failure that a caller tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The model is wrong or too large.
    Model,
    /// No controller was found.
    Empty,
    /// The guarantee could not be proved.
    Unproved,
}

impl Loss {
    pub fn refusal(&self) -> Refusal {
        match self {
            Self::SetPoint(SetPointLoss::TooLarge { .. }) => Refusal::Model,
            Self::SetPoint(_) => {
                if self.is_unsupported() {
                    Refusal::Model
                } else {
                    Refusal::Empty
                }
            }
            Self::Affine(AffineLoss {
                cause: AffineCause::Unsupported(_) | AffineCause::TooLarge(_) | AffineCause::Unrevealed(_),
                ..
            })
            | Self::Unsupported { .. }
            | Self::UnsupportedTask(_)
            | Self::TooManyMoves(_)
            | Self::FormulaTooLarge(_)
            | Self::ImpossibleAssumptions(_)
            | Self::Grid(_)
            | Self::OutOfScale { .. }
            | Self::OutOfMemory { .. }
            | Self::JitFailed { .. }
            | Self::AssumptionRefuted { .. }
            | Self::TooManyPairs { .. } => Refusal::Model,
            Self::Theta(_) | Self::ExceededBudget(_) | Self::Refuted(_) => Refusal::Unproved,
            Self::NoStart
            | Self::Blocked { .. }
            | Self::TooFine { .. }
            | Self::Feedback { .. }
            | Self::Affine(_)
            | Self::Game(_) => Refusal::Empty,
        }
    }

    /// Whether a method declined the problem without trying it.
    pub fn is_unsupported(&self) -> bool {
        matches!(
            self,
            Self::SetPoint(SetPointLoss::Curve(on_board::Flaw::Nonlinear(_) | on_board::Flaw::NotReal(_)))
                | Self::Unsupported { .. }
                | Self::UnsupportedTask(_)
                | Self::Affine(AffineLoss { cause: AffineCause::Unsupported(_), .. })
        )
    }
}

impl Warning {
    /// Brings any counts that it holds up to date.
    pub fn recount(&mut self, new: Counts) {
        match self {
            Self::PartlyTracked { counts, .. } | Self::PartlyWon { counts, .. } => *counts = new,
            Self::Remedied(warning, _) => warning.recount(new),
            _ => {}
        }
    }
}

impl From<Loss> for Failure {
    fn from(loss: Loss) -> Self {
        Self::new(vec![loss])
    }
}

impl From<SetPointLoss> for Failure {
    fn from(loss: SetPointLoss) -> Self {
        Loss::SetPoint(loss).into()
    }
}

impl Failure {
    pub fn new(losses: Vec<Loss>) -> Self {
        debug_assert!(!losses.is_empty(), "a failure has a loss");
        Self { losses, warnings: Vec::new(), cause: None, remedy: None, remains: None }
    }

    pub fn refusal(&self) -> Refusal {
        self.losses[0].refusal()
    }

    /// Such a failure must end the whole search. To go on with something smaller would make the
    /// answer depend on the machine.
    pub fn is_out_of_memory(&self) -> bool {
        self.losses.iter().any(|loss| matches!(loss, Loss::OutOfMemory { .. }))
    }

    /// This failure, and after it what is new in another.
    pub fn and(mut self, mut other: Self) -> Self {
        other.losses.retain(|loss| !self.losses.contains(loss));
        other.warnings.retain(|warning| !self.warnings.contains(warning));
        self.losses.append(&mut other.losses);
        self.warnings.append(&mut other.warnings);
        Self {
            cause: self.cause.or(other.cause),
            remedy: self.remedy.or(other.remedy),
            remains: self.remains.or(other.remains),
            ..self
        }
    }
}
