//! What the checker needs, besides the problem and the law, to prove an affine controller.

use crate::numeric::{Interval, Matrix};

/// Its variables and functions are those of the plant and its curves, stacked: see
/// `docs/affine.md`. Only `margins` is taken on trust, and no promise rests on it.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    pub linearisation: Linearisation,
    /// Boxes of the states, the inputs and the memory. Runs never leave the first, and come to stay
    /// in each of the others in turn.
    pub regions: Vec<Vec<Interval>>,
    /// For each limit, in the checker's order, how far runs can go.
    pub excursions: Vec<Excursion>,
    /// For each input, with the loop cut there.
    pub margins: Vec<Margins>,
}

/// A linear function near each function of the system. Any is sound, and a close one is tight.
#[derive(Clone, Debug, PartialEq)]
pub struct Linearisation {
    /// The value of each variable from which deviations count.
    pub point: Vec<f64>,
    /// A row for each function, and a column for each variable.
    pub slopes: Matrix,
    /// The period is cut into stretches: halved this often at its start, and this often at its end.
    pub finest_cut: u32,
    pub coarsest_cut: u32,
}

/// Something that must stay within bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The distance of a state from its curve, by its place among the tracked states.
    Error(usize),
    State(usize),
    Input(usize),
    /// A curve whose range the specification narrows, by its place among the tracked states.
    Curve(usize),
    /// One quantity that an `always` clause bounds. A clause may bound several.
    Always(usize),
    /// The change of an input from one sample to the next.
    Slew(usize),
    /// One quantity that an `eventually always` clause bounds, from some sample on.
    Settle(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excursion {
    pub limit: Limit,
    pub reached: Interval,
    /// The ends of what is allowed. One of them may be infinite.
    pub least: f64,
    pub most: f64,
}

/// Of the linearised loop. `None` where no such change was found to make it unstable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Margins {
    /// The factors, below 1 and above it, by which the input's gain may be off.
    pub least_gain: Option<f64>,
    pub most_gain: Option<f64>,
    /// The further delay that the loop bears, in the model's time.
    pub delay: Option<f64>,
}

impl Excursion {
    /// False of one that is undefined.
    pub fn is_allowed(&self) -> bool {
        self.least < self.reached.lo && self.reached.hi < self.most
    }
}
