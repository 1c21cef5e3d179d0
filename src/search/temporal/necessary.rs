//! What a game needs in order to be won, and a small part of its grid can decide.

use super::game::play;
use crate::expr::Number;
use crate::grid::Region;
use crate::problem::{Goals, Predicate, Problem, Range, Task};
use crate::search::loss::{Clause, GameLoss, Obstacle, Unmet};
use crate::search::tuning::SMALL_PART;
use crate::search::{Failure, Job, Loss, Pitches};

/// Fails if no state can be kept in the `eventually always` sets. That is a game of safety on their
/// own cells. Its work is added to `work`.
pub fn can_settle(job: Job, pitches: &Pitches, work: &mut u64) -> Result<(), Failure> {
    let Some(part) = staying(job.problem, pitches) else { return Ok(()) };
    let Err(failure) = play(Job { problem: &part, ..job }, pitches, true, work) else { return Ok(()) };
    let own = job.problem.always.len();
    let loss = match failure.losses[0] {
        Loss::Game(GameLoss::NothingWins { unmet: Unmet::Safety, obstacle }) => GameLoss::NothingWins {
            unmet: Unmet::Stay(Clause::EventuallyAlways(part.always.len() - own - 1)),
            // That grid ends with the sets.
            obstacle: if obstacle == Obstacle::OffGrid { Obstacle::CannotStay } else { obstacle },
        },
        Loss::Game(GameLoss::Set(Clause::Always(k), fault)) if k >= own => {
            GameLoss::Set(Clause::EventuallyAlways(k - own), fault)
        }
        _ if failure.is_out_of_memory() => return Err(failure),
        _ => return Ok(()),
    };
    Err(Loss::Game(loss).into())
}

/// The problem of staying in those sets, on the ranges that hold them, if these are a small part of
/// the whole. Cells are centred on multiples of the pitch, so they are the whole grid's own.
fn staying(problem: &Problem, pitches: &Pitches) -> Option<Problem> {
    let Task::Goals(goals) = &problem.task else { return None };
    let sets = Some(&goals.eventually_always).filter(|sets| !sets.is_empty())?;
    let reads_states =
        |set: &Predicate| problem.graph.variables(&set.sides()).iter().all(|&i| i < problem.states.len());
    if !sets.iter().all(reads_states) {
        return None;
    }
    let ranges = problem.states.iter().map(|state| state.range.outer()).collect();
    let hull = Region::new(problem, &Predicate::all(sets)).hull(ranges);
    let (mut part, mut share) = (problem.clone(), 1.0);
    for (i, state) in
        part.states.iter_mut().enumerate().filter(|(i, state)| problem.has_pitch(*i) && !state.periodic)
    {
        let side = hull[i].grown(2.0 * pitches.states[i]).tightened(state.range.outer());
        let inner = |end: f64, own: Number| if own.bounds.contains(end) { own } else { Number::exact(end) };
        share *= side.width() / state.range.width();
        state.range = Range { lo: inner(side.lo, state.range.lo), hi: inner(side.hi, state.range.hi) };
    }
    part.always.extend(sets.iter().cloned());
    (part.init, part.task) = (None, Task::Goals(Goals::default()));
    (share <= SMALL_PART).then_some(part)
}
