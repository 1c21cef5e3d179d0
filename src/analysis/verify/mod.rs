//! Trials of each move of a table with the reference integrator. They can refute, but not prove.

mod liveness;
mod strategy;
mod tracker;

use crate::diagnostic::Diagnostic;
use crate::machine::{Guarantee, Policy, Saved};
use crate::progress::Monitor;

/// The number of moves that were tried. The error is the first counterexample, the same for any
/// number of threads. A law with no table, or whose cells depend on signals, has only its closed
/// loops to try.
pub fn sample_moves(saved: &Saved, monitor: &Monitor) -> Result<Option<u64>, Diagnostic> {
    let table = saved
        .as_table()
        .filter(|saved| saved.table.wiring.curve.is_none() && saved.problem.signals.is_empty());
    let moves = table.map(|saved| match &saved.table.policy {
        Policy::Tracker(law) => tracker::transitions(saved, law, monitor),
        Policy::Strategy(law) => strategy::transitions(saved, law, monitor),
    });
    moves.transpose()
}

/// Gives a counterexample a help line, if it has none.
pub fn advised(saved: &Saved, fault: Diagnostic) -> Diagnostic {
    if !fault.help.is_empty() {
        return fault;
    }
    fault.help(match saved.controller.guarantee {
        Guarantee::Unproved => "do not use this controller; build without `--allow-unproved` to see what to change",
        Guarantee::Assumed => "do not use this controller; an `assume` line may be false, so build without them",
        Guarantee::Proved => {
            "do not use this controller; build it again, and if a fresh one fails too, report that as a bug in ctlc"
        }
    })
}
