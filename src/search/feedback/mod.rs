//! Tracking by feedback: a safety game on pairs of a cell of the curve and a measured plant cell,
//! tried on finer and finer grids until one covers `init`.

mod attempt;
mod pitches;
mod tubes;

use super::curve::Curve;
use super::refine::{Climb, climb};
use super::starts::Starts;
use super::tracking::Found;
use super::tuning::{FEEDBACK_WORK, FIRST_GAME_WORK, WORTHWHILE};
use super::{Failure, Job, Loss};
use crate::expr::Number;
use crate::flow::System;
use crate::machine::Guarantee;
use crate::problem::Tracking;
use attempt::{Attempt, Candidate};

/// The coarsest controller that covers `init`, or else the one that covers most.
pub fn synthesise(job: Job, tracking: &Tracking, starts: &Starts, tau: Number) -> Result<Found, Failure> {
    let problem = job.problem;
    let (curve, plant) = (Curve::new(job, tracking, starts, tau)?, System::plant(problem, tau));
    let rungs = pitches::rungs(problem, tracking, &plant, &curve.gain());
    let mut attempt = Attempt { job, tracking, tau, plant: &plant, curve, starts, spent: 0 };
    let worthwhile = if problem.starts().is_some() { WORTHWHILE.0 } else { WORTHWHILE.1 };
    let Climb { best, lost, too_large } = climb(&rungs, |pitches, best: Option<&Candidate>| {
        let budget = if attempt.spent == 0 { FIRST_GAME_WORK } else { FEEDBACK_WORK };
        let to_beat = best.map_or(0.0, |best| best.found.solution.counts.coverage() + worthwhile);
        Ok(attempt.run(pitches, budget, to_beat).unwrap_or_else(|rung| *rung))
    })?;
    let Some(Candidate { mut found, error_sets }) = best else {
        let is_cut_short = too_large.is_some();
        let mut failure = lost.or(too_large).expect("a rung gives a controller or a failure");
        if let Loss::Feedback { is_finest, .. } = &mut failure.losses[0] {
            *is_finest = is_cut_short;
        }
        return Err(failure);
    };
    if !error_sets.is_empty() {
        found.solution.controller.guarantee = Guarantee::Proved;
    }
    Ok(found)
}
