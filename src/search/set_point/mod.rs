//! Tracking by feedback of a curve that reads signals, or is of the second order.
//!
//! The controller runs the curve itself, so the game is one of safety on the distance from it; see
//! [`crate::problem::Problem::with_curve_on_board`].

mod offsets;
mod pitches;

use std::cell::Cell;

use super::grids::{Lowered, plant_grids};
use super::loss::{Blocking, ExceededBudget, Gap, SetPointLoss};
use super::refine::{Climb, Rung, climb};
use super::starts::Starts;
use super::temporal::{Candidate, play};
use super::tracking::Found;
use super::tuning::{
    CURVE_OVERHANG, FIRST_GAME_WORK, MOVES_A_STRIP, PILOT_STARTS, SET_POINT_WORK, START_HALVINGS, WORTHWHILE,
};
use super::{Failure, Job, Loss, Pitches};
use crate::check::on_board::SampledCurve;
use crate::check::{self, Role, Tools};
use crate::expr::Number;
use crate::machine::affine::Term;
use crate::machine::{Curve, Law, Runner, Status};
use crate::numeric::{Interval, Real, rounded_up};
use crate::problem::{CurveEntry, Tracked, Tracking};
pub use pitches::sampling_times;

struct Search<'a> {
    job: Job<'a>,
    tracking: &'a Tracking,
    tau: Number,
    sampled: SampledCurve,
    /// The work that may yet be done, if the search is only for advice.
    allowance: Cell<Option<u64>>,
    /// The middle of `init`.
    middle: Vec<f64>,
}

/// A game that was won from some starts, with the curve that it is for.
struct Won {
    candidate: Candidate,
    curve: Curve,
    entries: Vec<CurveEntry>,
}

/// The controller that covers `init`, or else the one that covers most. A search for advice has an
/// `allowance` of work, from which it takes what it spends.
pub fn synthesise(
    job: Job,
    tracking: &Tracking,
    starts: &Starts,
    tau: Number,
    allowance: Option<&mut u64>,
) -> Result<Found, Failure> {
    let problem = job.problem;
    let sampled = SampledCurve::new(problem, tau).map_err(SetPointLoss::Curve)?;
    let middle = starts.hull().iter().map(|side| side.mid()).collect();
    let search =
        Search { job, tracking, tau, sampled, middle, allowance: Cell::new(allowance.as_deref().copied()) };
    let wanted: Vec<Interval> = tracking.states.iter().map(|tracked| starts.hull()[tracked.state]).collect();
    if wanted.iter().any(|side| !side.is_defined()) {
        return Err(Loss::NoStart.into());
    }
    // Advice is of use only if it covers all of `init`.
    let outcome = if allowance.is_some() {
        search.climb(&wanted).map(|won| (won, 1.0))
    } else {
        search.widest(&wanted)
    };
    if let Some((allowance, left)) = allowance.zip(search.allowance.get()) {
        *allowance = left;
    }
    let (Won { candidate: Candidate { mut solution, handover }, curve, entries }, share) = outcome?;

    let controller = &mut solution.controller;
    controller.settings.epsilon.clone_from(&problem.params.epsilon);
    controller.settings.theta_q =
        entries[..wanted.len()].iter().map(|entry| rounded_up(entry.error, 3)).collect();
    if let Law::Table(table) = &mut controller.law {
        *table = table.clone().wired(problem, tau.value, table.wiring.sources.clone(), Some(curve));
    }
    let tools = Tools { handover: Some(&handover), ..Tools::new(job.monitor) };
    controller.guarantee = check::check(problem, controller, tools).map_err(Loss::Refuted)?.into();

    // The game's warnings speak of its own states. What it leaves out is told in the plant's.
    solution.warnings.clear();
    solution.counts.initial_cells = (solution.counts.initial_cells as f64 / share).ceil() as u64;
    let gap = (solution.counts.covered_cells < solution.counts.initial_cells).then(|| {
        let signals: Vec<f64> = problem.signals.iter().map(|signal| signal.values.outer().lo).collect();
        let mut points = starts.points(PILOT_STARTS);
        let is_refused =
            |x: &Vec<f64>| Runner::new(&solution.controller).start_with(x, &signals) != Status::Ok;
        Gap {
            point: points.swap_remove(points.iter().position(is_refused).unwrap_or(0)),
            why: Blocking::Game,
        }
    });
    Ok(Found { solution, gap })
}

impl Search<'_> {
    /// The game lets the curve linger anywhere that it can reach, so a start that is too far out loses
    /// it for all. The box of starts is then drawn in towards where the curve comes to rest. It also
    /// gives the share of `wanted` that is left.
    fn widest(&self, wanted: &[Interval]) -> Result<(Won, f64), Failure> {
        let failure = match self.climb(wanted) {
            Ok(won) => return Ok((won, 1.0)),
            Err(failure) if failure.is_out_of_memory() => return Err(failure),
            Err(failure) => failure,
        };
        let Some(resting) = self.resting() else { return Err(failure) };
        let part = |share: f64| -> Vec<Interval> {
            let side = |(side, resting): (&Interval, &Interval)| {
                let end =
                    |outer: f64, inner: f64| outer + (1.0 - share) * (inner.clamp(side.lo, side.hi) - outer);
                let (lo, hi) = (end(side.lo, resting.lo), end(side.hi, resting.hi));
                Interval::new(lo.min(hi), hi)
            };
            wanted.iter().zip(&resting).map(side).collect()
        };
        let volume = |part: &[Interval]| -> f64 {
            let ratio = |((part, whole), epsilon): ((&Interval, &Interval), &f64)| {
                (part.width() + 0.01 * epsilon) / (whole.width() + 0.01 * epsilon)
            };
            part.iter().zip(wanted).zip(&self.job.problem.params.epsilon).map(ratio).product()
        };
        if volume(&part(0.0)) > 1.0 - WORTHWHILE.0 {
            return Err(failure);
        }
        let (mut best, mut works, mut fails) = (self.climb(&part(0.0))?, 0.0, 1.0);
        for _ in 0..START_HALVINGS {
            let share = f64::midpoint(works, fails);
            match self.climb(&part(share)) {
                Ok(won) => (best, works) = (won, share),
                Err(failure) if failure.is_out_of_memory() => return Err(failure),
                Err(_) => fails = share,
            }
        }
        Ok((best, volume(&part(works))))
    }

    /// About the box of the points at which the curve can come to rest.
    fn resting(&self) -> Option<Vec<Interval>> {
        let SampledCurve { by_entry, by_signal, offset, .. } = &self.sampled;
        let n = offset.len();
        let inverse = nalgebra::DMatrix::from_fn(n, n, |i, j| f64::from(i == j) - by_entry.mid[(i, j)])
            .try_inverse()?;
        let side = |i: usize| {
            let through =
                |column: &dyn Fn(usize) -> f64| (0..n).map(|j| inverse[(i, j)] * column(j)).sum::<f64>();
            let signals = self.job.problem.signals.iter().enumerate();
            let parts =
                signals.map(|(k, signal)| signal.values.outer() * through(&|j| by_signal.mid[(j, k)]));
            parts.fold(Interval::point(through(&|j| offset[j].mid())), |a, b| a + b)
        };
        Some((0..n).map(side).collect())
            .filter(|sides: &Vec<Interval>| sides.iter().all(|side| side.is_defined()))
    }

    /// Plays finer and finer games, for curves that start in a box.
    fn climb(&self, starts: &[Interval]) -> Result<Won, Failure> {
        let (problem, real) = (self.job.problem, self.job.real);
        let curve = self.curve(starts, real);
        let entries = self.sampled.bounds(problem, self.tau, &curve, real).map_err(SetPointLoss::Curve)?;
        self.check_room(&entries)?;
        let offsets = offsets::offsets(problem, self.tracking, &self.middle, &entries, real);
        let mut game = problem.with_curve_on_board(self.tau, real, &entries, &offsets);
        game.params.tau = problem.is_timed().then_some(self.tau);
        let job = Job { problem: &game, ..self.job };

        let lowered = Lowered::new(&game, self.tau);
        let (mut spent, mut last): (u64, Option<(u64, u64)>) = (0, None);
        let attempt = |pitches: &Pitches, best: Option<&Candidate>| {
            let (grid, inputs) = match plant_grids(Job { problem: &lowered.problem, ..job }, pitches) {
                Ok(grids) => grids,
                Err(_) => return Ok(Rung::TooLarge(Loss::TooManyMoves(u64::MAX).into())),
            };
            let moves = grid.size().saturating_mul(inputs.size().into());
            let expected =
                last.map_or(0, |(before, work)| (work as f64 * moves as f64 / before as f64) as u64);
            let budget = if last.is_none() { FIRST_GAME_WORK / 8 } else { SET_POINT_WORK };
            let budget = self.allowance.get().unwrap_or(budget);
            if spent.saturating_add(expected.max(moves / MOVES_A_STRIP)) > budget {
                return Ok(Rung::TooLarge(Loss::TooManyMoves(moves).into()));
            }
            let mut work = 0;
            let outcome = play(job, pitches, false, &mut work);
            (spent, last) = (spent + work, Some((moves, work)));
            let coverage = |candidate: &Candidate| candidate.solution.counts.coverage();
            Ok(match outcome {
                Ok(found) if coverage(&found) == 1.0 => Rung::Enough(found),
                Ok(found) if best.is_none_or(|best| coverage(&found) > coverage(best) + WORTHWHILE.0) => {
                    Rung::Better(found)
                }
                Ok(_) => Rung::NoBetter,
                Err(failure) => Rung::Lost(failure),
            })
        };
        let Climb { best, lost, too_large } = climb(&pitches::rungs(problem, &game, self.tau), attempt)?;
        self.allowance.update(|allowance| allowance.map(|left| left.saturating_sub(spent)));
        let loss = match (best, lost) {
            (Some(candidate), _) => return Ok(Won { candidate, curve, entries }),
            (None, Some(_)) => {
                let speed = |k: usize| (entries[k].sampled, entries[k].travel / self.tau.value);
                SetPointLoss::CannotFollow {
                    curves: (0..starts.len()).map(speed).collect(),
                    is_finest: too_large.is_some(),
                }
            }
            (None, None) => SetPointLoss::TooLarge { axes: lowered.problem.states.len() },
        };
        Err(loss.into())
    }

    fn curve(&self, starts: &[Interval], real: Real) -> Curve {
        let SampledCurve { by_entry, by_signal, offset, .. } = &self.sampled;
        let start = |(tracked, side): (&Tracked, &Interval)| {
            // With no hidden state and no sensor, the measurement is the states in order.
            let accepted = side.grown(self.job.problem.states[tracked.state].noise);
            (tracked.state, Interval::new(real.round(accepted.lo), real.round(accepted.hi)))
        };
        let row = |k: usize| {
            let signals = (0..by_signal.mid.columns()).map(|j| by_signal.entry(k, j));
            let entries =
                (0..offset.len()).map(|j| by_entry.entry(k, j) - Interval::point(f64::from(j == k)));
            let gains = std::iter::once(offset[k]).chain(signals).chain(entries).zip(0..);
            gains
                .filter(|(gain, _)| !gain.contains(0.0))
                .map(|(gain, column)| Term { column, gain: real.round(gain.mid()) })
                .collect()
        };
        Curve {
            starts: self.tracking.states.iter().zip(starts).map(start).collect(),
            increments: (0..offset.len()).map(row).collect(),
        }
    }

    /// Refuses a curve that leaves its range, or that is known no better than to `epsilon`.
    fn check_room(&self, entries: &[CurveEntry]) -> Result<(), Failure> {
        let problem = self.job.problem;
        for (tracked, (own, entry)) in self.tracking.states.iter().zip(entries).enumerate() {
            let (noise, range) = (problem.states[own.state].noise, own.range.outer());
            if !range
                .grown(2.0 * (noise + entry.error) + CURVE_OVERHANG * range.width())
                .encloses(entry.sampled)
            {
                return Err(SetPointLoss::CurveLeaves { tracked, reach: entry.sampled }.into());
            }
            if 2.0 * noise + entry.error >= problem.params.epsilon[tracked] {
                return Err(SetPointLoss::NoRoom { tracked, error: entry.error }.into());
            }
            if let Some(allowed) = problem
                .params
                .theta_q
                .as_ref()
                .map(|theta| theta[tracked])
                .filter(|&theta| theta < entry.error)
            {
                let excess = ExceededBudget {
                    given: Some(Role::Curve),
                    state: own.state,
                    needed: entry.error,
                    allowed,
                };
                return Err(Loss::ExceededBudget(excess).into());
            }
        }
        Ok(())
    }
}
