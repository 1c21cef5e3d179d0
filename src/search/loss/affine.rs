//! Why the affine method gave no law, and what would give one.

use crate::expr::Number;
use crate::machine::affine::Margins;
use crate::numeric::Interval;
use crate::problem::Variable;
pub use crate::solve::affine::Loss as AffineCause;

#[derive(Clone, Debug, PartialEq)]
pub struct AffineLoss {
    pub cause: AffineCause,
    /// The last sampling time that was tried.
    pub tau: Number,
    /// Under each of these sets of changes, a law was found and its bounds held.
    pub remedies: Vec<Vec<Change>>,
    pub jump: Option<Jump>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Epsilon(Vec<f64>),
    /// Of a state or an input.
    Range(Variable, Interval),
    Slew(usize, f64),
    Tau(f64),
    SecondOrder(Jump),
    /// Every deadline, times this.
    Deadlines(u32),
}

/// What an engineer should know of a law that is proved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Caveat {
    NoIntegrators,
    ThinMargin { input: usize, margins: Margins, tau: f64 },
}

/// A curve `x' = f` that asks for a jump in a derivative which no input sets. The curve
/// `x'' = rate*f - 2*rate*x'` goes to the same place with none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jump {
    /// Its place among the tracked states.
    pub tracked: usize,
    pub rate: f64,
}
