//! Tracking by feedback: a safety game on pairs of a specification cell and a measured plant cell,
//! tried on finer and finer grids until one covers `init`.

mod attempt;
mod ladder;
mod tubes;

use super::reference::Reference;
use super::starts::Starts;
use super::{Failure, Job, Refusal, Synthesis};
use crate::diagnostic::Diagnostic;
use crate::expr::Number;
use crate::flow::System;
use attempt::{Attempt, Setback};

/// The work that the search may do; see `Arena::work`. It is a few seconds' worth, and is counted
/// and not timed, so that the result is the same on any machine.
const BUDGET: u64 = 60_000_000;
/// A finer grid, with its larger table, replaces a coarser one only if it covers all of the initial
/// cells, or this share more of them: of a written `init`, and of the whole range.
const WORTHWHILE: (f64, f64) = (0.02, 0.06);

/// The coarsest controller that covers `init`, or else the one that covers most. It gives no
/// warning on coverage.
pub fn synthesise(job: Job, tau: Number) -> Result<Synthesis, Failure> {
    let Some(tracking) = job.model.tracking() else { return super::temporal::synthesise(job) };
    let reference = Reference::new(job, tracking, tau)?;
    let (response, starts) = (reference.gain(), Starts::new(job.model));
    let plant = System::plant(&job.model.problem(), tau);
    let mut attempt = Attempt { job, tracking, tau, plant: &plant, reference, starts, spent: 0 };
    let (mut best, mut failure): (Option<Synthesis>, Option<Failure>) = (None, None);
    let worthwhile = if job.model.init().is_some() { WORTHWHILE.0 } else { WORTHWHILE.1 };
    for pitches in ladder::rungs(job.model, tracking, &plant, &response) {
        // Until some game has been played, any that fits in memory is worth the wait.
        let budget = if attempt.spent == 0 { 20 * BUDGET } else { BUDGET };
        let to_beat = best.as_ref().map_or(0.0, |best| best.counts.coverage() + worthwhile);
        match attempt.run(&pitches, budget, to_beat) {
            Ok(Some(found)) if found.counts.covered_cells == found.counts.initial_cells => return Ok(found),
            Ok(found) => best = found.or(best),
            Err(Setback::Lost(lost)) => failure = Some(lost),
            Err(Setback::TooLarge(too_large)) => {
                let note =
                    ". Finer grids were too large to try; to try one all the same, give each state a `step`";
                let lost = failure.iter_mut().filter(|lost| lost.refusal == Refusal::Empty);
                lost.flat_map(|lost| &mut lost.diagnostics).for_each(|error| error.help += note);
                failure.get_or_insert(too_large);
                break;
            }
        }
    }
    best.ok_or_else(|| {
        let error = || {
            Diagnostic::error("no-controller", "no grid was found for feedback")
                .label(job.model.spec.span, "this")
        };
        failure.unwrap_or_else(|| Failure::new(Refusal::Empty, error()))
    })
}
