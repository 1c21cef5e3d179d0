//! What experiments showed to be behind a loss.

#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// No input acts on this state, and it leaves its range, by itself or under this disturbance.
    Unsteered {
        state: usize,
        disturbance: Option<usize>,
    },
    /// It is won if these states stop at the ends of their ranges.
    RangeEdges(Vec<usize>),
    /// It is won with this share of each disturbance's range, which may be none.
    Disturbance {
        share: f64,
        overpowered: Option<Overpowered>,
    },
    /// It is won with no noise.
    Noise,
    /// It is won without the `always` clause at this place.
    Clause(usize),
    /// No inputs hold the plant near this point of the tracked states, where the curve comes to rest.
    NoRest(Vec<f64>),
    Conflict(Conflict),
}

/// Clauses that cannot be met together.
#[derive(Clone, Debug, PartialEq)]
pub struct Conflict {
    pub clauses: Vec<crate::problem::Clause>,
    /// Whether the game was won with each of them left out. If not, the budget ran out.
    pub is_minimal: bool,
    /// How they fare if the signals stand still. `None` if there are none, or that was not tried.
    pub steady: Option<Steady>,
    /// The whole game is won if every deadline is so many samples later.
    pub postponement: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steady {
    Lost,
    WonAtSomeValues,
    WonAtAllValues,
}

/// In a period the disturbance can move a state by `push` either way, and the inputs by only `steer`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overpowered {
    pub state: usize,
    pub push: f64,
    pub steer: f64,
}
