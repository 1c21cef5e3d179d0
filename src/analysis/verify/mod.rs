//! Rechecking a controller with the reference integrator: its moves, then its closed loops.

mod liveness;
mod strategy;
mod tracker;

use super::trials::{Trials, closed_loops};
use crate::diagnostic::Diagnostic;
use crate::machine::{Guarantee, Policy, Saved};
use crate::progress::Monitor;

#[derive(Clone, Debug)]
pub struct Verified {
    pub transitions: u64,
    pub runs: u64,
    pub samples: u64,
    /// For each tracked state, its largest distance from the specification in any run.
    pub worst: Vec<f64>,
}

/// The error is the first counterexample, the same for any number of threads.
pub fn verify(saved: &Saved, runs: u32, seed: u64, monitor: &Monitor) -> Result<Verified, Diagnostic> {
    let Some(saved) = saved.as_table() else {
        return Err(super::simulate::broken("only tables can be verified"));
    };
    let transitions = match &saved.table.policy {
        Policy::Tracker(law) => tracker::transitions(saved, law, monitor),
        Policy::Strategy(law) => strategy::transitions(saved, law, monitor),
    };
    let verified = transitions.and_then(|transitions| {
        let Trials { runs, samples, worst } = closed_loops(&saved, runs, seed, monitor)?;
        Ok(Verified { transitions, runs, samples, worst })
    });
    verified.map_err(|fault| advised(&saved, fault))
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
