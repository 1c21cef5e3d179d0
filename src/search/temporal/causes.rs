//! Games on changed problems, to find why one was lost.

use super::edges::limiting_edges;
use super::game::{period, play};
use super::ladder::{is_of_coverage, moves};
use crate::problem::Problem;
use crate::search::experiments::{Experiments, overpowered};
use crate::search::loss::{Cause, GameLoss, Unmet};
use crate::search::tuning::{ADVICE_WORK, MOVES_A_STRIP, TRIALS_ON_A_RUNG};
use crate::search::{Failure, Job, Loss, Pitches};

/// The pairs of a cell and an input of a game that was lost, and the work that it took.
#[derive(Clone, Copy)]
pub struct Cost {
    pub moves: u64,
    pub work: u64,
}

impl Cost {
    fn of(self, job: Job, pitches: &Pitches) -> Option<u64> {
        let moves = moves(job, pitches).ok()?;
        Some(((self.work as f64 * moves as f64 / self.moves as f64) as u64).max(moves / MOVES_A_STRIP))
    }
}

/// `tried` are the grids that lost, from the coarsest. The experiments are on the finest that
/// leaves room for several, and together take about as much work as the last game did.
pub fn find(job: Job, failure: &Failure, tried: &[Pitches], cost: Cost) -> Option<Cause> {
    let Loss::Game(loss) = &failure.losses[0] else { return None };
    if !loss.is_of_the_flow() {
        return None;
    }
    let mut left = ADVICE_WORK.max(cost.work);
    let lowered = |problem: &Problem| problem.with_signal_states(period(problem), job.real);
    let of_game = Job { problem: &lowered(job.problem), ..job };
    let leaves_room =
        |pitches: &&Pitches| cost.of(of_game, pitches).is_some_and(|work| work <= left / TRIALS_ON_A_RUNG);
    let pitches = tried.iter().rfind(leaves_room).or(tried.first())?;
    let tau = period(job.problem);
    let is_unsafe =
        job.problem.is_safety() || matches!(loss, GameLoss::NothingWins { unmet: Unmet::Safety, .. });
    // A disturbance that the inputs cannot match pushes the state over any edge, and is the cause itself.
    if is_unsafe
        && overpowered(job.problem, tau).is_none()
        && let Some(states) = limiting_edges(of_game, pitches, &mut left)
    {
        return Some(Cause::RangeEdges(states));
    }
    let trial = &mut |changed: &Problem| {
        let job = Job { problem: &lowered(changed), ..job };
        cost.of(job, pitches).filter(|&expected| expected <= left)?;
        let mut work = 0;
        let outcome = play(job, pitches, false, &mut work);
        left = left.saturating_sub(work);
        match outcome {
            Ok(found) if changed.starts().is_some() => Some(found.solution.counts.coverage() > 0.5),
            Ok(found) => Some(!found.solution.warnings.iter().any(is_of_coverage)),
            Err(failure) => (!failure.is_out_of_memory()).then_some(false),
        }
    };
    Experiments { problem: job.problem, tau, trial }.uncertainty_or_clause()
}
