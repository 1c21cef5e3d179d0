//! Rechecking a controller with the reference integrator: its moves, then its closed loops.

mod liveness;
mod strategy;
mod tracker;

use rayon::prelude::*;

use super::scenarios::{horizon, spread};
use super::simulate::{Scenario, Simulator, Upset};
use crate::diagnostic::Diagnostic;
use crate::machine::{Guarantee, Policy, Ranks, Saved, SavedTable};
use crate::progress::Monitor;

/// The fewest steps of a closed loop, so that errors have time to build up.
const LEAST_STEPS: usize = 50;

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
    let verified = transitions.and_then(|transitions| closed_loops(saved, transitions, runs, seed, monitor));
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

fn closed_loops(
    saved: SavedTable,
    transitions: u64,
    runs: u32,
    seed: u64,
    monitor: &Monitor,
) -> Result<Verified, Diagnostic> {
    monitor.begin("closed loops", runs.into());
    let (grid, ranks) = (&saved.table.grid, Ranks::new(saved.table.domain()));
    let extremes = spread(saved, 8);
    let steps = horizon(&saved, &extremes).max(LEAST_STEPS);
    let scenario = |run: u32| {
        let mut random = fastrand::Rng::with_seed(seed.wrapping_add(u64::from(run) << 32));
        let centre = extremes.get(run as usize).cloned();
        let centre = centre.unwrap_or_else(|| grid.centre(ranks.cell(random.u64(..ranks.size()))).collect());
        let upset = [Upset::Worst, Upset::Extreme, Upset::Random][run as usize % 3];
        // Mostly from just inside a corner of the cell, which is the hardest start.
        let mut offset =
            || if upset == Upset::Random { random.f64() - 0.5 } else { f64::from(random.bool()) - 0.5 };
        let from =
            centre.iter().zip(&grid.axes).map(|(x, axis)| x + 0.9999 * offset() * axis.pitch).collect();
        Scenario { from, steps, upset, seed: random.u64(..), detailed: false }
    };
    let simulator = Simulator::new(&saved);
    let mut verified = Verified { transitions, runs: 0, samples: 0, worst: vec![0.0; saved.tracked().len()] };
    for first in (0..runs).step_by(256) {
        let batch = (first..runs.min(first.saturating_add(256))).into_par_iter();
        let outcomes = batch.map_with(simulator.clone(), |simulator, run| {
            let trace = simulator.run(&scenario(run));
            monitor.advance(1);
            trace.map(|trace| trace.fault.map_or(Ok((trace.samples.len(), trace.worst)), Err))
        });
        for outcome in outcomes.collect::<Vec<_>>().into_iter().flatten() {
            let (samples, worst) = outcome?;
            verified.runs += 1;
            verified.samples += samples as u64;
            verified.worst.iter_mut().zip(worst).for_each(|(all, worst)| *all = all.max(worst));
        }
    }
    Ok(verified)
}
