//! The checker of strategies: temporal controllers, and tracking by feedback.
//!
//! The proof is an induction over the samples, on the claim that the measured cell is in the table
//! of the mode. `start` makes it true. Each entry of each table must then meet these obligations:
//!
//! 1. Its cell satisfies what its mode and its action ask of it (`task`, `formula`, `tube`).
//! 2. Each of its inputs satisfies the clauses that read inputs, and leads along a path that keeps
//!    to the `always` clauses (`successors`).
//! 3. Every cell that can be measured next is in the next mode's table, and has a low enough rank
//!    there (`ranks`). Ranks cannot fall for ever, so every goal is met.

mod flaw;
mod formula;
mod game;
mod ranks;
mod shape;
mod successors;
mod task;
mod tube;

use std::hash::BuildHasher;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Tools;
use crate::flow::Sealed;
use crate::grid::{Cell, InputId, Interior, Overlap, Run};
use crate::machine::{Action, Form, Strategy, StrategyCertificate};
use crate::problem::Problem;
use crate::team::{Holder, Team, Topic};
pub use flaw::{Fault, Flaw, Outcome, Place};
pub use game::{Claim, Game, sources, takes};
use ranks::{Cursor, RankTable};
pub use successors::{Position, Successors};
pub use task::{Fall, Measure, Objective};
use tube::Tube;

/// The runs of a table that one thread takes at a time.
const BATCH: usize = 128;
/// The most cells whose successors are bounded together.
const STRETCH: u64 = 64;
/// A stretch of no more cells than this is taken cell by cell if it fails, and a longer one half by half.
const SHORT: i64 = 6;

/// Results of trusted code that a solver has had already. Each is sealed with what it is for, and
/// one that is for anything else is made again.
#[derive(Clone, Debug, Default)]
pub struct Handover {
    /// For each node of the tree of blocks, by the input's number.
    pub enclosures: Vec<Vec<Option<Arc<Sealed>>>>,
    pub interiors: Vec<Interior>,
}

/// Under tracking, this takes for granted that the curve stays within θq of each mode's cell.
///
/// Ranks share the entries of a temporal strategy. That is a proof only if each finds no flaw in its part
/// of the very same claim. Otherwise each checks all of its own, and so names the same flaw as one alone.
pub fn check(
    problem: &Problem,
    claim: Claim,
    certificate: &StrategyCertificate,
    tools: Tools,
) -> Result<(), Flaw> {
    shape::check(claim, certificate)?;
    let team = &tools.monitor.team;
    if !team.is_alone() && claim.strategy.form == Form::Temporal {
        let holds = check_part(problem, claim, certificate, tools, team).is_ok();
        let Claim { table, strategy, settings } = claim;
        let rest = format!("{:?}", (&table.grid, &table.inputs, &table.wiring, settings));
        let own = vec![holds.into(), FxBuildHasher.hash_one((strategy, certificate, rest))];
        if team.gather(Topic::Proof, own.clone()).iter().all(|other| holds && *other == own) {
            return Ok(());
        }
    }
    check_part(problem, claim, certificate, tools, &Team::default())
}

/// Checks the entries that fall to this rank of a team, and all that is not about one entry.
fn check_part(
    problem: &Problem,
    claim: Claim,
    certificate: &StrategyCertificate,
    tools: Tools,
    team: &Team,
) -> Result<(), Flaw> {
    let (game, modes) = (Game::new(problem, claim)?, &claim.strategy.modes);
    tools.monitor.begin("checking the proof", modes.iter().map(|mode| mode.table.size()).sum());
    let stages = certificate.modes.iter().map(|ranking| ranking.stage.clone()).collect();
    let nothing = Handover::default();
    let handover = tools.handover.unwrap_or(&nothing);
    let objective = Objective::new(&game, claim.strategy, stages, handover)?;
    objective.check_deadline(&certificate.modes)?;
    formula::refuse_vacuous(problem)?;
    let successors = Successors::new(&game, &certificate.cuts, handover)?;
    let tube = Tube::new(&game, claim)?;
    let checker = Checker {
        game: &game,
        strategy: claim.strategy,
        certificate,
        objective,
        successors,
        tube,
        tools,
        team,
    };

    if let Form::Feedback { starts } = &claim.strategy.form {
        starts.runs().iter().try_for_each(|run| checker.starts(run))?;
    }

    // Entries are taken by the mode that they lead to, so that few rank tables are held at once.
    // The last group ends the task.
    let mut sources = vec![Vec::new(); modes.len() + 1];
    for (mode, entries) in modes.iter().enumerate() {
        for run in entries.table.runs() {
            let group = &mut sources[claim.strategy.next_mode(mode, run.value).unwrap_or(modes.len())];
            if group.last() != Some(&mode) {
                group.push(mode);
            }
        }
    }
    let flaw = |next: usize| checker.group(&sources[next], (next < modes.len()).then_some(next)).err();
    let flaw = match claim.strategy.form {
        Form::Temporal => (0..sources.len()).find_map(flaw),
        Form::Feedback { .. } => (0..sources.len()).into_par_iter().find_map_first(flaw),
    };
    flaw.map_or(Ok(()), Err)
}

struct Checker<'a> {
    game: &'a Game,
    strategy: &'a Strategy,
    certificate: &'a StrategyCertificate,
    objective: Objective<'a>,
    successors: Successors<'a>,
    tube: Option<Tube<'a>>,
    tools: Tools<'a>,
    team: &'a Team,
}

/// What the moves of some cells must achieve.
struct Aim<'a> {
    next: usize,
    /// Each successor must have a rank below the bound in each of these. One has a table at least.
    bounds: &'a [(&'a RankTable, u32, Measure)],
    mode: usize,
    /// Whether some clause reads the inputs, or bounds the path.
    judges_moves: bool,
}

/// A stretch of one row of a block, and room for the box of its successors.
struct Stretch<'a> {
    block: usize,
    low: &'a mut [i64],
    high: &'a mut [i64],
    least: &'a mut [i64],
    most: &'a mut [i64],
}

impl Checker<'_> {
    fn ranks(&self, mode: usize, measure: Measure) -> &[Run] {
        self.certificate.modes.get(mode).map_or(&[], |ranking| match measure {
            Measure::Progress => ranking.progress.runs(),
            Measure::Settling => ranking.settling.runs(),
            Measure::Priority(odd) => {
                ranking.by_priority.get(odd as usize / 2).map_or(&[], |ranks| ranks.runs())
            }
        })
    }

    fn flaw(&self, mode: usize, cell: Cell, fault: Fault) -> Flaw {
        let (cells, modes) = (&self.game.cells, &self.strategy.modes);
        let mode = if modes.len() > 1 { modes[mode].name.clone() } else { String::new() };
        let input = if let Fault::Input(input, _) = fault {
            cells.inputs.values(input).collect()
        } else {
            Vec::new()
        };
        Flaw::Entry {
            cell,
            fault,
            place: Box::new(Place { mode, centre: cells.grid.centre(cell).collect(), input }),
        }
    }

    /// Checks that some cells that start in one mode are in its table.
    fn starts(&self, run: &Run) -> Result<(), Flaw> {
        let mode = run.value as usize;
        let (mut table, mut first) = (Cursor::new(self.strategy.modes[mode].table.runs()), run.first.0);
        while first < run.end() {
            let mut end = run.end();
            table.get(first, &mut end).ok_or_else(|| self.flaw(mode, Cell(first), Fault::Missing))?;
            first = end;
        }
        Ok(())
    }

    /// Checks the entries of the modes `sources` that go on in the mode `next`, or end the task.
    fn group(&self, sources: &[usize], next: Option<usize>) -> Result<(), Flaw> {
        let mut targets = Vec::new();
        for next in next.into_iter().filter(|_| !sources.is_empty()) {
            let havens = self.objective.havens(next);
            for &measure in self.objective.measures(next) {
                let table = RankTable::new(&self.game.cells.grid, &havens, self.ranks(next, measure));
                targets.push((measure, table.ok_or(Flaw::TooLarge)?));
            }
        }
        let flaw = sources.iter().find_map(|&mode| {
            let batches = self.strategy.modes[mode].table.runs().par_chunks(BATCH);
            batches.enumerate().find_map_first(|batch| self.entries(mode, batch, next, &targets).err())
        });
        flaw.map_or(Ok(()), Err)
    }

    /// Whether the cells of a block that are in a numbered batch fall to this rank.
    #[inline]
    fn takes(&self, block: usize, batch: usize) -> bool {
        self.team.is_alone()
            || match self.team.holder(block, self.successors.cells_of(block), self.game.cells.grid.size()) {
                Holder::This => true,
                Holder::Other => false,
                Holder::Every => self.team.takes(batch),
            }
    }

    fn entries(
        &self,
        mode: usize,
        (batch, runs): (usize, &[Run]),
        next: Option<usize>,
        targets: &[(Measure, RankTable)],
    ) -> Result<(), Flaw> {
        let (grid, n) = (&self.game.cells.grid, self.game.cells.grid.dimension());
        let mut sets: Vec<Cursor> =
            self.objective.sets.iter().map(|set| Cursor::new(set.cells().runs())).collect();
        let mut ranks: Vec<Cursor> =
            targets.iter().map(|&(measure, _)| Cursor::new(self.ranks(mode, measure))).collect();
        let mut bounds: SmallVec<[_; 2]> =
            targets.iter().map(|(measure, table)| (table, 0, *measure)).collect();
        let judges_moves = (self.objective.invariants(mode, next.unwrap_or(mode)))
            .any(|(_, invariant)| invariant.reads_inputs() || invariant.bounds_paths());
        let [mut low, mut high, mut least, mut most] = std::array::from_fn(|_| Position::from_elem(0, n));
        let mut stretch =
            Stretch { block: 0, low: &mut low, high: &mut high, least: &mut least, most: &mut most };
        // Cells ascend. Those before these ends have the row, the block and the judgement at hand.
        let (mut row, mut block_end, mut judged_end) = (0..0, 0, 0);
        let (mut is_own, mut falls, mut done) = (true, None::<task::Falls>, 0);
        for run in runs.iter().filter(|run| self.strategy.next_mode(mode, run.value) == next) {
            let mut first = run.first.0;
            while first < run.end() {
                if first >= row.end {
                    stretch
                        .low
                        .iter_mut()
                        .zip(grid.positions(Cell(first)))
                        .for_each(|(at, own)| *at = own.into());
                    stretch.high.copy_from_slice(stretch.low);
                    row.start = first - stretch.low[0] as u64;
                    row.end = row.start + u64::from(grid.axes[0].count);
                }
                let from = (first - row.start) as i64;
                stretch.low[0] = from;
                if first >= block_end {
                    stretch.block = self.successors.block_of(stretch.low, stretch.block);
                    block_end = first + self.successors.rest_of_row(stretch.block, stretch.low);
                    is_own = self.takes(stretch.block, batch);
                }
                if !is_own {
                    first = block_end;
                    continue;
                }
                let flaw =
                    |(offset, fault): (i64, Fault)| self.flaw(mode, Cell(first + offset as u64), fault);
                // Each look at a cursor draws an end in, so all that is read holds up to there.
                let falls = match &falls {
                    Some(falls) if first < judged_end => falls,
                    _ => {
                        judged_end = u64::MAX;
                        let mut is_in = |set: usize| sets[set].get(first, &mut judged_end).is_some();
                        let judged = self.objective.judge(mode, next, &mut is_in);
                        &*falls.insert(judged.map_err(|fault| flaw((0, fault)))?)
                    }
                };
                let mut end = run.end().min(block_end).min(judged_end).min(first + STRETCH);
                for ((_, bound, measure), own) in bounds.iter_mut().zip(&mut ranks) {
                    let mut own = || own.get(first, &mut end).unwrap_or(0);
                    *bound = match falls.of(*measure) {
                        Fall::Strictly => own(),
                        Fall::Weakly => own().saturating_add(1),
                        Fall::ToZero => own().max(1),
                        Fall::Not => u32::MAX,
                    };
                }
                let to = from + (end - first - 1) as i64;
                if let Some(tube) = &self.tube {
                    stretch.high[0] = to;
                    tube.holds(mode, stretch.low, stretch.high).map_err(flaw)?;
                }
                if let (Action::Apply { inputs, .. }, Some(next)) =
                    (&self.strategy.actions[run.value as usize], next)
                {
                    let aim = Aim { mode, next, bounds: &bounds, judges_moves };
                    for &input in inputs {
                        let moved = self.moves(&mut stretch, (from, to), input, &aim);
                        moved
                            .map_err(|(place, outcome)| flaw((place - from, Fault::Input(input, outcome))))?;
                    }
                }
                first = end;
            }
            done += u64::from(run.length);
        }
        self.tools.monitor.advance(done);
        Ok(())
    }

    /// Checks an input on the cells `from..=to` of a stretch's row: as a whole, or else part by part. A
    /// single cell that fails under its block's bound gets tighter bounds of its own.
    fn moves(
        &self,
        stretch: &mut Stretch,
        (from, to): (i64, i64),
        input: InputId,
        aim: &Aim,
    ) -> Result<(), (i64, Outcome)> {
        let Stretch { block, low, high, least, most } = stretch;
        (low[0], high[0]) = (from, to);
        if self.successors.write(*block, (low, high), input, (least, most))
            && aim.bounds.iter().all(|(table, bound, _)| table.is_below(least, most, *bound))
            && (!aim.judges_moves || self.keeps_to_clauses(*block, (low, high), input, aim, 0).is_ok())
        {
            return Ok(());
        }
        if from == to {
            let mut outcome = Outcome::Unbounded;
            for effort in 1..=successors::MOST_EFFORT {
                let Err(still) = self.attempt(*block, low, input, aim, effort) else { return Ok(()) };
                outcome = still;
            }
            return Err((from, outcome));
        }
        if to - from < SHORT && !aim.judges_moves {
            return (from..to + 1).try_for_each(|place| self.moves(stretch, (place, place), input, aim));
        }
        self.moves(stretch, (from, from.midpoint(to)), input, aim)?;
        self.moves(stretch, (from.midpoint(to) + 1, to), input, aim)
    }

    /// Checks an input on one cell, with bounds of its own.
    #[cold]
    fn attempt(
        &self,
        block: usize,
        cell: &[i64],
        input: InputId,
        aim: &Aim,
        effort: u32,
    ) -> Result<(), Outcome> {
        let (least, most) =
            self.successors.of(block, (cell, cell), input, effort).ok_or(Outcome::Unbounded)?;
        for &(table, bound, measure) in aim.bounds {
            if !table.is_below(&least, &most, bound) {
                return Err(if table.is_below(&least, &most, u32::MAX) {
                    Outcome::Stalls(self.objective.goal(aim.mode, measure))
                } else {
                    Outcome::Lost
                });
            }
        }
        self.keeps_to_clauses(block, (cell, cell), input, aim, effort)
    }

    /// Checks an input, and the paths under it from some cells, against the `always` clauses.
    fn keeps_to_clauses(
        &self,
        block: usize,
        (low, high): (&[i64], &[i64]),
        input: InputId,
        aim: &Aim,
        effort: u32,
    ) -> Result<(), Outcome> {
        for (clause, invariant) in self.objective.invariants(aim.mode, aim.next) {
            if invariant.allows(&self.game.cells, low, high, input) != Overlap::Inside {
                return Err(Outcome::Forbidden(*clause));
            }
        }
        for (clause, invariant) in self.objective.invariants(aim.next, aim.next) {
            if invariant.bounds_paths()
                && !self.successors.keep_to(invariant, block, (low, high), input, effort)
            {
                return Err(Outcome::Strays(*clause));
            }
        }
        Ok(())
    }
}
