//! Tracking by feedback: a safety game on pairs of a cell of the curve and a measured plant cell,
//! tried on finer and finer grids until one covers `init`.

mod attempt;
mod pitches;
mod tubes;

use std::cell::OnceCell;

use super::certificate::check_with_any;
use super::curve::Curve;
use super::grids::Lowered;
use super::loss::{Cause, FeedbackLoss};
use super::refine::{Climb, climb};
use super::starts::Starts;
use super::tracking::Found;
use super::tuning::{FEEDBACK_WORK, FIRST_GAME_WORK, WORTHWHILE};
use super::{Failure, Job, Loss};
use crate::check::strategy::{self, Claim};
use crate::check::{Refutation, Role, Tools};
use crate::expr::Number;
use crate::flow::System;
use crate::machine::Certificate;
use crate::problem::Tracking;
use attempt::{Attempt, Candidate};

/// The coarsest controller that covers `init`, or else the one that covers most. A search for advice
/// has an `allowance` of work, from which it takes what it spends.
pub fn synthesise(
    job: Job,
    tracking: &Tracking,
    starts: &Starts,
    tau: Number,
    allowance: Option<&mut u64>,
) -> Result<Found, Failure> {
    let problem = job.problem;
    let (curve, lowered) = (Curve::new(job, tracking, starts, tau)?, Lowered::new(problem, tau));
    let rungs = pitches::rungs(problem, tracking, tau, &curve.gain());
    let (plant, starts) = (System::plant(&lowered.problem, tau), &Starts::new(&lowered.problem));
    let of_game = Job { problem: &lowered.problem, ..job };
    let mut attempt = Attempt {
        job: of_game,
        lowered: &lowered,
        tracking,
        plant: &plant,
        curve,
        starts,
        spent: 0,
        is_advice: allowance.is_some(),
        no_rest: OnceCell::new(),
    };
    let worthwhile = if problem.starts().is_some() { WORTHWHILE.0 } else { WORTHWHILE.1 };
    let Climb { best, lost, too_large } = climb(&rungs, |pitches, best: Option<&Candidate>| {
        let budget = if attempt.spent == 0 { FIRST_GAME_WORK } else { FEEDBACK_WORK };
        let budget = allowance.as_deref().copied().unwrap_or(budget);
        let to_beat = best.map_or(0.0, |best| best.found.solution.counts.coverage() + worthwhile);
        Ok(attempt.run(pitches, budget, to_beat).unwrap_or_else(|rung| *rung))
    })?;
    if let Some(left) = allowance {
        *left = left.saturating_sub(attempt.spent);
    }
    let Some(Candidate { mut found, error_sets, handover }) = best else {
        let (is_cut_short, cause) = (too_large.is_some(), attempt.no_rest().cloned());
        let mut failure = lost.or(too_large).expect("a rung gives a controller or a failure");
        match (&mut failure.losses[0], &cause) {
            (Loss::Feedback { is_finest, .. }, None) => *is_finest = is_cut_short,
            (loss @ Loss::TooManyPairs { .. }, Some(Cause::NoRest(at))) => {
                *loss =
                    Loss::Feedback { loss: FeedbackLoss::CannotHold { at: at.clone() }, is_finest: false };
            }
            _ => {}
        }
        return Err(Failure { cause, ..failure });
    };
    let controller = &mut found.solution.controller;
    let tools = Tools {
        curve_kernel: Some(attempt.curve.kernel()),
        handover: Some(&handover),
        ..Tools::new(job.monitor)
    };
    if error_sets.is_empty() {
        // The curve's part is assumed or unproved, and the game's must hold all the same.
        if let (Some(Certificate::Strategy { game, .. }), Some(claim)) =
            (controller.certificate.take(), Claim::of(controller))
        {
            strategy::check(problem, claim, &game, tools)
                .map_err(|flaw| Loss::Refuted(Refutation::Strategy(flaw)))?;
        }
    } else {
        let proved = check_with_any(problem, controller, &[(Role::Curve, error_sets)], tools)
            .map_err(Loss::Refuted)?;
        controller.guarantee = proved.into();
    }
    Ok(found)
}
