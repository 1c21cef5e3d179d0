//! What a specification asks.

use std::sync::Arc;

use super::{Assume, Logic, Range};
use crate::expr::Id;

/// What the specification asks besides its `always` clauses.
#[derive(Clone, Debug)]
pub enum Task {
    Tracking(Tracking),
    /// With no goal at all, the specification is one of safety.
    Goals(Goals),
    Automaton(Automaton),
    /// Any clauses that [`Goals`] cannot hold, or any with an assumption.
    Formula(Logic),
}

#[derive(Clone, Debug)]
pub struct Tracking {
    /// In the plant's order. At least one.
    pub states: Vec<Tracked>,
    pub init: Option<Predicate>,
    pub assume: Assume,
}

/// The curve that one state follows. It starts from the plant's state, and at rest.
#[derive(Clone, Debug)]
pub struct Tracked {
    /// Its place among the plant's states.
    pub state: usize,
    pub order: Order,
    /// Reads the curves by the numbers of their states, their rates, and the signals as they were
    /// at the last sample.
    pub equation: Id,
    /// The specification's own range, inside the plant's; or else the plant's.
    pub range: Range,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The equation gives the derivative, or in discrete time the next value.
    First,
    /// It gives the second derivative.
    Second,
}

#[derive(Clone, Debug, Default)]
pub struct Goals {
    pub eventually: Vec<Predicate>,
    pub eventually_always: Vec<Predicate>,
    pub always_eventually: Vec<Predicate>,
    /// For each of `eventually`: the last sample at which it may be met. The first sample is 0.
    pub reach_by: Vec<Option<u32>>,
    /// For each of `eventually_always`: the sample from which it must hold.
    pub settle_by: Vec<Option<u32>>,
}

/// Every state can be reached from `start`, and at least one is accepting or final.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub states: Vec<AutomatonState>,
    pub start: usize,
    pub edges: Vec<Edge>,
    /// The assumptions beside it. It has no clauses.
    pub assumed: Box<Logic>,
}

#[derive(Clone, Debug)]
pub struct AutomatonState {
    pub name: String,
    pub always: Vec<Predicate>,
    /// To be entered again and again.
    pub accepting: bool,
    /// Entering it ends the task.
    pub is_final: bool,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub guard: Predicate,
}

/// A set of the specification, by its place among the problem's clauses of its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clause {
    Always(usize),
    Eventually(usize),
    EventuallyAlways(usize),
    AlwaysEventually(usize),
    /// An `always` clause of one state of the automaton.
    InState {
        state: usize,
        place: usize,
    },
    Guard(usize),
    /// A clause of [`Logic`].
    Formula(usize),
    /// One of its atoms.
    Atom(usize),
}

/// A set. Its depth is limited, and so is its size with shared parts written out.
#[derive(Clone, Debug, PartialEq)]
pub enum Predicate {
    /// `left <= right`, or `left < right` if strict.
    AtMost {
        left: Id,
        right: Id,
        strict: bool,
    },
    Not(Arc<Predicate>),
    /// True if the list is empty.
    All(Arc<[Predicate]>),
    /// False if the list is empty.
    Any(Arc<[Predicate]>),
}

impl Tracking {
    /// The place of each tracked state among the plant's.
    pub fn places(&self) -> Vec<usize> {
        self.states.iter().map(|tracked| tracked.state).collect()
    }
}

impl Predicate {
    /// The conjunction of some clauses.
    pub fn all<'a>(clauses: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::All(clauses.into_iter().cloned().collect())
    }

    /// The parts that must all hold.
    pub fn conjuncts(&self) -> Vec<&Self> {
        if let Self::All(parts) = self {
            parts.iter().flat_map(Self::conjuncts).collect()
        } else {
            vec![self]
        }
    }

    /// Both sides of each comparison.
    pub fn sides(&self) -> Vec<Id> {
        match self {
            Self::AtMost { left, right, .. } => vec![*left, *right],
            Self::Not(inner) => inner.sides(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::sides).collect(),
        }
    }

    /// The same set, with another expression for each side of each comparison.
    pub fn map(&self, side: &mut impl FnMut(Id) -> Id) -> Self {
        match self {
            &Self::AtMost { left, right, strict } => {
                Self::AtMost { left: side(left), right: side(right), strict }
            }
            Self::Not(inner) => Self::Not(inner.map(side).into()),
            Self::All(parts) => Self::All(parts.iter().map(|part| part.map(side)).collect()),
            Self::Any(parts) => Self::Any(parts.iter().map(|part| part.map(side)).collect()),
        }
    }
}
