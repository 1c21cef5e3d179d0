//! The certificate that a strategy wins its game.

use crate::grid::CellMap;

/// All of it is hints: a wrong one can make the check fail, but never pass.
#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub struct StrategyCertificate {
    /// The blocks of cells that share one bound on the flow, as a tree, breadth first. The root is
    /// the grid. Each node is halved along this axis, or else is a block.
    pub cuts: Vec<Option<u32>>,
    /// For each mode of a temporal strategy. Tracking has no goals, and so none.
    pub modes: Vec<Ranking>,
}

/// What one mode has yet to do, and how far from that each of its cells is. A cell that a map
/// lacks has the rank 0.
#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Ranking {
    pub stage: Stage,
    /// It falls at each move that does not meet the goal at hand, or take an accepting edge.
    pub progress: CellMap,
    /// It never rises, and falls at each move from outside an `eventually always` set.
    pub settling: CellMap,
    /// Under a formula these take the place of both: a rank for each odd priority, from 1. It falls at each
    /// move with that priority, and does not rise at any with a lower one.
    pub by_priority: Vec<CellMap>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    /// These `eventually` goals may not have been met yet. At least one.
    Reach(Vec<u32>),
    /// Every such goal was met. It is the turn of this `always eventually` goal, if there are any.
    Recur(u32),
    /// The automaton is in this state.
    State(u32),
    /// The automaton of the formulas is in this state, and has yet to read the letter of the cell.
    Formula(u32),
}
