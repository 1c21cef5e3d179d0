//! Many closed loops of one controller, each as hard as it can be made, in search of a broken promise.

use fastrand::Rng;
use rayon::prelude::*;

use super::horizon::{deadline_steps, has_long_runs, horizon};
use super::simulate::{DisturbancePolicy, Paths, Scenario, Signals, Simulator};
use super::starts::Starts;
use crate::diagnostic::Diagnostic;
use crate::machine::Saved;
use crate::progress::Monitor;

/// The fewest steps of a closed loop, so that errors have time to build up.
const LEAST_STEPS: usize = 50;
/// Disturbances that switch within a period are costly, so where runs are long these stop here.
const MOST_SWITCHING_STEPS: usize = 200;
/// The first runs start from this many points that are far apart.
const EXTREMES: usize = 8;
const BATCH: u32 = 256;

#[derive(Clone, Debug)]
pub struct Trials {
    pub runs: u64,
    pub samples: u64,
    /// For each tracked state, its largest distance from the specification in any run.
    pub worst: Vec<f64>,
}

/// The error is the first counterexample, the same for any number of threads.
pub fn closed_loops(saved: &Saved, runs: u32, seed: u64, monitor: &Monitor) -> Result<Trials, Diagnostic> {
    monitor.begin("closed loops", runs.into());
    let plan = Plan::new(saved, seed);
    let simulator = Simulator::new(saved);
    let mut trials = Trials { runs: 0, samples: 0, worst: vec![0.0; saved.tracked().len()] };
    for first in (0..runs).step_by(BATCH as usize) {
        let batch = (first..runs.min(first.saturating_add(BATCH))).into_par_iter();
        let outcomes = batch.map_with(simulator.clone(), |simulator, run| {
            let trace = plan.scenario(run, simulator).and_then(|scenario| simulator.run(&scenario));
            monitor.advance(1);
            trace.map(|trace| trace.fault.map_or(Ok((trace.samples.len(), trace.worst)), Err))
        });
        for outcome in outcomes.collect::<Vec<_>>().into_iter().flatten() {
            let (samples, worst) = outcome?;
            trials.runs += 1;
            trials.samples += samples as u64;
            trials.worst.iter_mut().zip(worst).for_each(|(all, worst)| *all = all.max(worst));
        }
    }
    Ok(trials)
}

/// What the runs have in common.
struct Plan<'a> {
    saved: &'a Saved,
    seed: u64,
    starts: Starts<'a>,
    resting: Signals,
    extremes: Vec<Vec<f64>>,
    steps: usize,
}

impl<'a> Plan<'a> {
    fn new(saved: &'a Saved, seed: u64) -> Self {
        let starts = Starts::new(saved);
        let resting = Signals::resting(saved);
        let extremes = starts.spread(EXTREMES, &resting);
        // Two stretches are enough for a signal to go to one end and come back.
        let stretches = Signals::stretches(saved);
        let steps = (horizon(saved, &extremes) * stretches.min(2) / stretches)
            .max(LEAST_STEPS)
            .max(deadline_steps(saved));
        Self { saved, seed, starts, resting, extremes, steps }
    }

    fn scenario(&self, run: u32, simulator: &mut Simulator) -> Option<Scenario> {
        let (saved, mut random) = (self.saved, Rng::with_seed(self.seed.wrapping_add(u64::from(run) << 32)));
        // Every pace from one sample to the whole run, with each octave as likely as the next.
        let mut pace = || libm::pow(self.steps.min(1 << 12) as f64, random.f64()) as usize;
        let (swings, jumps) = (pace(), pace());
        let policy = match run % 5 {
            0 => DisturbancePolicy::held(u64::from(run / 5)),
            1 => DisturbancePolicy::Pushing,
            2 => DisturbancePolicy::Swinging { corner: random.u64(..), pace: swings },
            3 => DisturbancePolicy::Extreme,
            _ => DisturbancePolicy::Random,
        };
        let is_cut_short = has_long_runs(saved) && !matches!(policy, DisturbancePolicy::Swinging { .. });
        let most = MOST_SWITCHING_STEPS / if policy == DisturbancePolicy::Pushing { 4 } else { 1 };
        let steps = if is_cut_short { self.steps.min(most) } else { self.steps };
        let signals = self.resting.jumping(saved, steps, jumps.min(steps), &mut random);

        let r = signals.at(0);
        let extreme = self.extremes.get(run as usize).filter(|from| simulator.starts(from, &r)).cloned();
        let from = extreme
            .or_else(|| self.starts.draw(policy != DisturbancePolicy::Random, simulator, &r, &mut random))
            .or_else(|| random.choice(&self.extremes).cloned())?;
        Some(Scenario { from, steps, signals, policy, seed: random.u64(..), paths: Paths::Promised })
    }
}
