//! The two loops that every method on a grid shares: up a ladder of finer pitches, and round a
//! proof until it holds.

use super::stability::{Stability, Verdict};
use super::{Failure, Loss};
use crate::check::Role;

/// How one rung of a ladder fared.
pub enum Rung<T> {
    /// No finer rung is needed.
    Enough(T),
    /// It leaves something out, and is to be preferred to the best so far.
    Better(T),
    NoBetter,
    /// A finer rung may do better.
    Lost(Failure),
    /// It is beyond the budget, as every finer one is.
    TooLarge(Failure),
}

/// How far a ladder was climbed.
pub struct Climb<T> {
    pub best: Option<T>,
    /// The loss of the finest rung that lost.
    pub lost: Option<Failure>,
    /// Why the climb was cut short.
    pub too_large: Option<Failure>,
}

/// Tries rungs from the coarsest. `attempt` sees the best result so far. Its error ends the climb,
/// as does a want of memory.
pub fn climb<P, T>(
    rungs: impl IntoIterator<Item = P>,
    mut attempt: impl FnMut(P, Option<&T>) -> Result<Rung<T>, Failure>,
) -> Result<Climb<T>, Failure> {
    let mut climb = Climb { best: None, lost: None, too_large: None };
    for rung in rungs {
        match attempt(rung, climb.best.as_ref())? {
            Rung::Lost(failure) | Rung::TooLarge(failure) if failure.is_out_of_memory() => {
                return Err(failure);
            }
            Rung::Enough(found) => return Ok(Climb { best: Some(found), ..climb }),
            Rung::Better(found) => climb.best = Some(found),
            Rung::NoBetter => {}
            Rung::Lost(failure) => climb.lost = Some(failure),
            Rung::TooLarge(failure) => return Ok(Climb { too_large: Some(failure), ..climb }),
        }
    }
    Ok(climb)
}

/// What chooses θ by estimates, and so may do better when it knows where a proof failed.
pub trait Proposer {
    type Candidate;

    /// A candidate, and how the proof of each of its sides fared.
    fn propose(&mut self) -> Result<(Self::Candidate, Vec<Verdict>), Failure>;

    fn stability(&mut self, role: Role) -> &mut Stability;

    /// About the least θ that would serve one side of a candidate.
    fn least_theta(&self, candidate: &Self::Candidate, role: Role) -> Vec<f64>;
}

/// Proposes until a proof holds, or nothing more can be learnt. Gives the last candidate, with a
/// loss for each side that stays unproved.
pub fn prove_or_retry<P: Proposer>(proposer: &mut P) -> Result<(P::Candidate, Vec<Loss>), Failure> {
    loop {
        let (candidate, verdicts) = proposer.propose()?;
        let (mut losses, mut is_hopeful) = (Vec::new(), true);
        for lesson in verdicts.into_iter().filter_map(Verdict::into_lesson) {
            let role = lesson.shortfall.role;
            is_hopeful &= proposer.stability(role).recover(&lesson);
            let least = proposer.least_theta(&candidate, role);
            losses.push(proposer.stability(role).unproved(lesson.shortfall, least));
        }
        if losses.is_empty() || !is_hopeful {
            return Ok((candidate, losses));
        }
    }
}
