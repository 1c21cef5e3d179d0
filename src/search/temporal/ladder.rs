//! Games on finer and finer grids: to choose the steps that a model leaves out, and to find some
//! that work where its own do not.

use super::causes::{self, Cost};
use super::game::{Candidate, period, play};
use super::pitches::Ladder;
use crate::flow::System;
use crate::machine::{Policy, Table};
use crate::problem::Problem;
use crate::search::experiments::escapes_unsteered;
use crate::search::grids::{Lowered, plant_grids};
use crate::search::loss::{Cause, GameLoss, Remedy, SetFault};
use crate::search::refine::{Climb, Rung, climb};
use crate::search::tuning::{
    ADVICE_WORK, FIRST_GAME_WORK, FREEDOM_WORK, FREEDOM_WORTHWHILE, GAME_WORK, GAME_WORTHWHILE,
    MOVES_A_STRIP, PROMISING_GROWTH, PROMISING_WORK, SHORT_COVERAGE,
};
use crate::search::{Failure, Job, Loss, Pitches, Solution, Warning};

/// The coarsest strategy that covers `init`. With none, or with no `init`, it is the one after which
/// the share that wins stops growing, or the budget ends.
/// `original` is the problem before its signals became states.
pub fn on_chosen_grid(job: Job, original: &Problem) -> Result<Candidate, Failure> {
    let system = System::plant(job.problem, period(job.problem));
    let rungs = Ladder::new(job.problem, &system).rungs();
    let mut climber = Climber::new(job, GAME_WORK, PROMISING_WORK);
    let Climb { best, lost, too_large } = climb(&rungs, |pitches, best| climber.attempt(pitches, best))?;
    match (best, lost) {
        (Some((found, _)), _) => Ok(found),
        (None, Some(lost)) => {
            let is_cut_short = too_large.is_some();
            let tried = rungs
                .iter()
                .position(|rung| Some(rung) == climber.finest.as_ref())
                .map_or(0, |last| last + 1);
            let by_experiment = |(moves, work)| {
                causes::find(Job { problem: original, ..job }, &lost, &rungs[..tried], Cost { moves, work })
            };
            let cause = unsteered(original, &lost).or_else(|| climber.last.and_then(by_experiment));
            let remedy = climber.finest.map(|pitches| Remedy::Finer { pitches, is_cut_short });
            Err(Failure {
                remedy: remedy.filter(|_| !matches!(cause, Some(Cause::Unsteered { .. }))),
                cause,
                ..lost
            })
        }
        (None, None) => Err(too_large.expect("a rung gives a controller or a failure")),
    }
}

/// The game on the model's own steps. If it falls far short, a short search looks for better ones.
pub fn on_given_grid(job: Job, original: &Problem, given: &Pitches) -> Result<Candidate, Failure> {
    let mut work = 0;
    match play(job, given, true, &mut work) {
        Ok(mut found) => {
            let is_short = found.solution.counts.coverage() < SHORT_COVERAGE;
            if let Some(place) = found.solution.warnings.iter().rposition(is_of_coverage).filter(|_| is_short)
                && let Some(remedy) = better_steps(job, given, work, found.solution.counts.coverage())
            {
                let warning = &mut found.solution.warnings[place];
                *warning = Warning::Remedied(Box::new(warning.clone()), remedy);
            }
            Ok(found)
        }
        Err(failure) if may_pass(&failure) => {
            if let Some(cause) = unsteered(original, &failure) {
                return Err(Failure { cause: Some(cause), ..failure });
            }
            // If other steps work, then these were the cause.
            let (remedy, cost) =
                (better_steps(job, given, work, 0.0), Cost { moves: moves(job, given)?, work });
            let cause = remedy
                .is_none()
                .then(|| {
                    causes::find(
                        Job { problem: original, ..job },
                        &failure,
                        std::slice::from_ref(given),
                        cost,
                    )
                })
                .flatten();
            Err(Failure { remedy, cause, ..failure })
        }
        Err(failure) => Err(failure),
    }
}

/// `work` is what the given steps took, and `coverage` what they won.
fn better_steps(job: Job, given: &Pitches, work: u64, coverage: f64) -> Option<Remedy> {
    let system = System::plant(job.problem, period(job.problem));
    let ladder = Ladder::new(job.problem, &system);
    let budget = ADVICE_WORK.max(work * 3 / 4);
    let mut climber = Climber::new(job, budget, budget);
    climber.last = Some((moves(job, given).ok()?, work));
    climber.stops_at_first = true;
    let climbed = climb(&ladder.near(given), |pitches, best| climber.attempt(pitches, best)).ok()?;
    let (found, pitches) = climbed.best?;
    let counts = found.solution.counts;
    let is_better =
        !found.solution.warnings.iter().any(is_of_coverage) || counts.coverage() > (2.0 * coverage).max(0.5);
    is_better.then(|| Remedy::Steps { pitches, counts, whole_cell_move: ladder.whole_cell_move(given) })
}

/// A cause that needs no game, for a game that was played and lost.
fn unsteered(problem: &Problem, failure: &Failure) -> Option<Cause> {
    let was_played = matches!(&failure.losses[0], Loss::Game(loss) if loss.is_of_the_flow());
    was_played.then(|| escapes_unsteered(problem, period(problem)))?
}

/// The pairs of a cell and an input.
pub fn moves(job: Job, pitches: &Pitches) -> Result<u64, Failure> {
    let lowered = Lowered::new(job.problem, period(job.problem));
    let (grid, inputs) = plant_grids(Job { problem: &lowered.problem, ..job }, pitches)?;
    Ok(grid.size().saturating_mul(inputs.size().into()))
}

pub fn is_of_coverage(warning: &Warning) -> bool {
    matches!(warning, Warning::PartlyWon { .. } | Warning::OnlyTarget { .. } | Warning::Sliver { .. })
}

/// The share of the triples of a mode, a cell and an input that a strategy allows.
fn freedom(solution: &Solution) -> f64 {
    let Some(Table { grid, inputs, policy: Policy::Strategy(strategy), .. }) = solution.controller.table()
    else {
        return 0.0;
    };
    solution.counts.transitions as f64
        / (strategy.modes.len() as f64 * grid.size() as f64 * f64::from(inputs.size()))
}

/// Whether other steps could undo a failure.
fn may_pass(failure: &Failure) -> bool {
    matches!(&failure.losses[0], Loss::Game(loss) if !matches!(loss, GameLoss::EmptyInit | GameLoss::Set(_, SetFault::Empty)))
}

/// Plays one rung after another within a budget of work.
struct Climber<'a> {
    job: Job<'a>,
    /// The budget, and the larger one that holds while the winning set grows quickly.
    budgets: (u64, u64),
    spent: u64,
    /// The pairs of a cell and an input of the last game, and its work.
    last: Option<(u64, u64)>,
    /// The share of its grid that the last game won, and whether that was far more than before.
    won: (f64, bool),
    /// With no `init`, whether any strategy that wins more than a sliver will do.
    stops_at_first: bool,
    finest: Option<Pitches>,
}

type Found = (Candidate, Pitches);

impl<'a> Climber<'a> {
    fn new(job: Job<'a>, budget: u64, larger: u64) -> Self {
        Self {
            job,
            budgets: (budget, larger),
            spent: 0,
            last: None,
            won: (0.0, false),
            stops_at_first: false,
            finest: None,
        }
    }

    fn attempt(&mut self, pitches: &Pitches, best: Option<&Found>) -> Result<Rung<Found>, Failure> {
        let moves = match moves(self.job, pitches) {
            Ok(moves) => moves,
            Err(failure) => return Ok(Rung::TooLarge(failure)),
        };
        let (expected, budget) = match self.last {
            None => (moves / MOVES_A_STRIP, FIRST_GAME_WORK),
            Some((before, work)) => {
                let expected = (work as f64 * moves as f64 / before as f64) as u64;
                (
                    expected.max(moves / MOVES_A_STRIP),
                    if self.won.1 { self.budgets.1 } else { self.budgets.0 },
                )
            }
        };
        if self.spent.saturating_add(expected) > budget {
            return Ok(Rung::TooLarge(Loss::TooManyMoves(moves).into()));
        }
        let mut work = 0;
        let outcome = play(self.job, pitches, false, &mut work);
        (self.spent, self.last, self.finest) =
            (self.spent + work, Some((moves, work)), Some(pitches.clone()));
        let solution = outcome
            .as_ref()
            .map(|found| &found.solution)
            .or_else(|failure| failure.remains.as_deref().ok_or(()));
        let table = solution.ok().and_then(|solution| solution.controller.table());
        let won = table.map_or(0.0, |table| table.domain().size() as f64 / table.grid.size() as f64);
        self.won = (won, won > PROMISING_GROWTH * self.won.0);
        match outcome {
            Ok(found) => Ok(self.judge((found, pitches.clone()), best)),
            Err(failure) if may_pass(&failure) => Ok(Rung::Lost(failure)),
            Err(failure) => Err(failure),
        }
    }

    fn judge(&mut self, found: Found, best: Option<&Found>) -> Rung<Found> {
        let solution = &found.0.solution;
        let (coverage, to_beat) =
            (solution.counts.coverage(), best.map_or(0.0, |best| best.0.solution.counts.coverage()));
        let is_short = solution.warnings.iter().any(is_of_coverage);
        let is_growing = coverage > to_beat * (1.0 + GAME_WORTHWHILE);
        // With no `init`, the budget for a promising game is for getting past a sliver.
        self.won.1 &= is_short;
        if !is_short && self.job.problem.preference.is_some() && !self.stops_at_first {
            // A coarse grid overrules the user's law long before it must.
            self.budgets = (FREEDOM_WORK, FREEDOM_WORK);
            let is_whole = |best: &&Found| !best.0.solution.warnings.iter().any(is_of_coverage);
            let to_beat = best.filter(is_whole).map_or(0.0, |best| freedom(&best.0.solution));
            if freedom(solution) >= to_beat * (1.0 + FREEDOM_WORTHWHILE) {
                return Rung::Better(found);
            }
            self.budgets = (0, 0);
            return if freedom(solution) > to_beat { Rung::Enough(found) } else { Rung::NoBetter };
        }
        if !is_short && (self.job.problem.starts().is_some() || coverage == 1.0 || self.stops_at_first) {
            Rung::Enough(found)
        } else if is_growing {
            Rung::Better(found)
        } else if is_short {
            Rung::NoBetter
        } else if coverage > to_beat {
            Rung::Enough(found)
        } else {
            self.budgets = (0, 0);
            Rung::NoBetter
        }
    }
}
