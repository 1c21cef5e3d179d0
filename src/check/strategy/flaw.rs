//! What the checker of strategies could not show.

use crate::check::on_board;
use crate::grid::{Cell, InputId};
use crate::problem::Clause;

/// The first obligation that could not be shown.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    /// The grids, or the kind of strategy, are not those of this problem.
    Misfit,
    /// The curve that it runs has no bounds.
    Curve(on_board::Flaw),
    /// The certificate does not fit the modes or the task.
    Certificate,
    /// There is no memory for a table's ranks, or the formulas pass a limit.
    TooLarge,
    /// No course of the signals was found that keeps to the assumptions.
    Vacuous,
    /// Some cell's rank is above this goal's deadline.
    Late(Clause),
    Entry {
        cell: Cell,
        fault: Fault,
        place: Box<Place>,
    },
}

/// An entry of a table, for people.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    /// The name of its mode, if there are several.
    pub mode: String,
    pub centre: Vec<f64>,
    /// The values of the input at fault, if one is.
    pub input: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// A run starts here, and the table of its first mode lacks the cell.
    Missing,
    /// Part of the cell is outside an `always` set.
    Unsafe(Clause),
    /// It ends the task, or moves on from it, with this goal not met.
    Skips(Clause),
    /// It answers `DONE` to a task that has no end.
    Ends,
    /// It answers `DONE` before the formulas are met.
    Unfinished,
    /// The cell does not show what a formula needs of it here.
    Breaks,
    /// It changes the mode in a way that no edge allows here.
    NoEdge,
    /// This tracked state can be further from the curve than `epsilon`.
    TooFar(usize),
    Input(InputId, Outcome),
}

/// What may follow an input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// The input itself breaks the clause.
    Forbidden(Clause),
    /// The path between the samples breaks it.
    Strays(Clause),
    /// The flow has no bound.
    Unbounded,
    /// A cell that the next table lacks.
    Lost,
    /// A cell whose rank is too high: for this goal, or else for an automaton's acceptance.
    Stalls(Option<Clause>),
}
