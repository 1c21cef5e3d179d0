//! Games on changed problems, to find why one was lost.

use super::conflict;
use super::edges::limiting_edges;
use super::game::{period, play};
use super::ladder::{is_of_coverage, moves};
use crate::problem::{Problem, Task};
use crate::search::experiments::{Experiments, overpowered};
use crate::search::loss::{Cause, Conflict, GameLoss, SetFault, Steady, Unmet};
use crate::search::tuning::{ADVICE_WORK, CONFLICT_GAMES, MOVES_A_STRIP, TRIALS_ON_A_RUNG};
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
    if matches!(loss, GameLoss::Set(_, SetFault::RuledOut(_))) && matches!(job.problem.task, Task::Goals(_)) {
        let all = conflict::clauses(job.problem).len();
        let conflict = (all > 2).then(|| of_the_clauses(job, tried, cost))?;
        return conflict.filter(|conflict| conflict.clauses.len() > 1).map(Cause::Conflict);
    }
    if !loss.is_of_the_flow() {
        return None;
    }
    let has_deadline = matches!(&job.problem.task, Task::Goals(goals) if goals.has_deadline());
    if !has_deadline && !matches!(job.problem.task, Task::Formula(_)) {
        // The loss itself names what is wrong with a lone goal, and with all the goals.
        let is_news = |conflict: &Conflict| {
            conflict.steady.is_some_and(|steady| steady != Steady::Lost)
                || (2..conflict::clauses(job.problem).len()).contains(&conflict.clauses.len())
        };
        let may_conflict = matches!(job.problem.task, Task::Goals(_))
            && (conflict::clauses(job.problem).len() > 2 || !job.problem.signals.is_empty());
        return of_the_plant(job, loss, tried, cost).or_else(|| {
            may_conflict.then(|| of_the_clauses(job, tried, cost))?.filter(is_news).map(Cause::Conflict)
        });
    }
    let conflict = of_the_clauses(job, tried, cost);
    let says_little = |conflict: &Conflict| {
        conflict.clauses.len() < 2
            && conflict.postponement.is_none()
            && conflict.steady.is_none_or(|steady| steady == Steady::Lost)
    };
    let other = conflict.as_ref().is_none_or(says_little).then(|| of_the_plant(job, loss, tried, cost));
    other.flatten().or(conflict.map(Cause::Conflict))
}

/// A set of clauses is lost only if the finest grid loses it. The one before that may win it more cheaply.
fn of_the_clauses(job: Job, tried: &[Pitches], cost: Cost) -> Option<Conflict> {
    let lowered = job.problem.with_signal_states(period(job.problem), job.real);
    let (mut left, mut trials) = (ADVICE_WORK.max(CONFLICT_GAMES.0 * cost.work), 0..CONFLICT_GAMES.1);
    let trial = &mut |changed: &Problem| {
        let mut coverage = 0.0_f64;
        for pitches in &tried[tried.len().saturating_sub(2)..] {
            trials.next().filter(|_| left > 0)?;
            let mut work = 0;
            let outcome = play(Job { problem: changed, ..job }, pitches, false, &mut work);
            left = left.saturating_sub(work);
            coverage = match outcome {
                Ok(found) => coverage.max(found.solution.counts.coverage()),
                Err(failure) if matches!(failure.losses[0], Loss::Game(_)) => coverage,
                Err(_) => return None,
            };
            if coverage == 1.0 {
                break;
            }
        }
        Some(coverage)
    };
    conflict::find(&lowered, trial)
}

fn of_the_plant(job: Job, loss: &GameLoss, tried: &[Pitches], cost: Cost) -> Option<Cause> {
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
