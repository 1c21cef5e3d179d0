//! Why a start is left out of a controller, in words.

use super::Session;
use crate::grid::Grid;
use crate::search::coverage::Gap;
use crate::solve::tracking::{Blocked, Cause, Solution};

/// `None` if no start blocks. `is_tight` tells that there is no slack.
pub fn gap(session: &Session, grid: &Grid, solution: &Solution, is_tight: bool) -> Option<Gap> {
    let model = session.job.model;
    let centres =
        solution.blocked.iter().map(|&(cell, blocked)| (grid.centre(cell).collect::<Vec<f64>>(), blocked));
    let (point, Blocked { after, cause }) = centres
        .clone()
        .find(|(centre, _)| session.starts.region.contains(centre))
        .or(centres.clone().next())?;
    let when = match after {
        0 => "in the first period".to_owned(),
        1 => "after one period".to_owned(),
        _ => format!("after {after} periods"),
    };
    let is_fixed = (0..grid.dimension()).any(|i| model.state_pitch(i).is_some());
    let (why, advice) = match cause {
        Cause::SpecLeaves if session.tracked.iter().any(|&i| model.plant.states[i].periodic) => (
            format!("the specification leaves its range {when}"),
            "a curve cannot be followed to where a state wraps: turn the range so that the curve stays inside it, or narrow `init`",
        ),
        Cause::SpecLeaves => {
            (format!("the specification leaves its range {when}"), "widen the range, or narrow `init`")
        }
        Cause::Forbidden if model.spec.always.is_empty() => (
            format!("the plant comes within theta_p of where a periodic state wraps {when}"),
            "try `--method feedback`, or turn the range so that runs stay inside it",
        ),
        Cause::Forbidden => (
            format!("an `always` clause cannot be kept within theta_p of the plant's cell {when}"),
            "narrow `init`, relax the clause, or use a finer grid",
        ),
        Cause::NoInput if is_tight && is_fixed => (
            format!("no input takes the plant into the specification's own cell {when}"),
            "these parameters leave no slack between the two. Leave out `eta`, `mu`, `theta_p` and `theta_q`, and `ctlc` chooses them to cover `init`",
        ),
        Cause::NoInput => (
            format!(
                "no input keeps the plant near enough to the specification, and within its range, {when}"
            ),
            if is_fixed {
                "leave out `eta` and the steps, widen the inputs' ranges, slow the specification, or narrow `init`"
            } else {
                "widen the ranges of the inputs and the free states, slow the specification, or narrow `init`"
            },
        ),
    };
    let why =
        if solution.gave_up { format!("{why}, as far as the search went within its budget") } else { why };
    Some(Gap { point, why, advice: advice.to_owned() })
}
