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
mod successors;
mod task;
mod tube;

use std::sync::Arc;

use rayon::prelude::*;

use super::Tools;
use crate::flow::Sealed;
use crate::grid::{Cell, InputId, Interior, Overlap, Run};
use crate::machine::{Action, Form, Strategy, StrategyCertificate};
use crate::problem::Problem;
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

/// Results of trusted code that a solver has had already. Each is sealed with what it is for, and
/// one that is for anything else is made again.
#[derive(Clone, Debug, Default)]
pub struct Handover {
    /// For each node of the tree of blocks, by the input's number.
    pub enclosures: Vec<Vec<Option<Arc<Sealed>>>>,
    pub interiors: Vec<Interior>,
}

/// Under tracking, this takes for granted that the curve stays within θq of each mode's cell.
pub fn check(
    problem: &Problem,
    claim: Claim,
    certificate: &StrategyCertificate,
    tools: Tools,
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
    let checker =
        Checker { game: &game, strategy: claim.strategy, certificate, objective, successors, tube, tools };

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
}

/// What the moves of some cells must achieve.
struct Aim<'a> {
    next: usize,
    /// Each successor must have a rank below the bound in each of these. One has a table at least.
    bounds: smallvec::SmallVec<[(&'a RankTable, u32, Measure); 2]>,
    mode: usize,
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
            batches.find_map_first(|runs| self.entries(mode, runs, next, &targets).err())
        });
        flaw.map_or(Ok(()), Err)
    }

    fn entries(
        &self,
        mode: usize,
        runs: &[Run],
        next: Option<usize>,
        targets: &[(Measure, RankTable)],
    ) -> Result<(), Flaw> {
        let grid = &self.game.cells.grid;
        let mut sets: Vec<Cursor> =
            self.objective.sets.iter().map(|set| Cursor::new(set.cells().runs())).collect();
        let mut ranks: Vec<Cursor> =
            targets.iter().map(|&(measure, _)| Cursor::new(self.ranks(mode, measure))).collect();
        let (mut block, mut done) = (0, 0);
        for run in runs.iter().filter(|run| self.strategy.next_mode(mode, run.value) == next) {
            let mut first = run.first.0;
            while first < run.end() {
                let low: Position = grid.positions(Cell(first)).map(i64::from).collect();
                let flaw =
                    |(offset, fault): (i64, Fault)| self.flaw(mode, Cell(first + offset as u64), fault);
                // Each look at a cursor draws `end` in, so all that is read holds up to there.
                block = self.successors.block_of(&low, block);
                let mut end = run.end().min(first + STRETCH.min(self.successors.rest_of_row(block, &low)));
                let mut is_in = |set: usize| sets[set].get(first, &mut end).is_some();
                let falls = self.objective.judge(mode, next, &mut is_in).map_err(|fault| flaw((0, fault)))?;
                let mut bounds = smallvec::SmallVec::new();
                for ((measure, table), own) in targets.iter().zip(&mut ranks) {
                    let mut own = || own.get(first, &mut end).unwrap_or(0);
                    let bound = match falls.of(*measure) {
                        Fall::Strictly => own(),
                        Fall::Weakly => own().saturating_add(1),
                        Fall::ToZero => own().max(1),
                        Fall::Not => u32::MAX,
                    };
                    bounds.push((table, bound, *measure));
                }
                let mut high = low.clone();
                high[0] += (end - first - 1) as i64;
                self.tube.as_ref().map_or(Ok(()), |tube| tube.holds(mode, &low, &high)).map_err(flaw)?;
                if let (Action::Apply { inputs, .. }, Some(next)) =
                    (&self.strategy.actions[run.value as usize], next)
                {
                    let aim = Aim { mode, next, bounds };
                    for &input in inputs {
                        let moved = self.moves(block, &mut low.clone(), &mut high.clone(), input, &aim);
                        moved.map_err(|(place, outcome)| {
                            flaw((place - low[0], Fault::Input(input, outcome)))
                        })?;
                    }
                }
                first = end;
            }
            done += u64::from(run.length);
        }
        self.tools.monitor.advance(done);
        Ok(())
    }

    /// Checks an input on a stretch of one row of a block: as a whole, or else half by half. A
    /// single cell that fails under its block's bound gets tighter bounds of its own.
    fn moves(
        &self,
        block: usize,
        low: &mut [i64],
        high: &mut [i64],
        input: InputId,
        aim: &Aim,
    ) -> Result<(), (i64, Outcome)> {
        let (from, to) = (low[0], high[0]);
        let attempt = |effort: u32| self.attempt(block, (low, high), input, aim, effort);
        let Err(mut outcome) = attempt(0) else { return Ok(()) };
        if from == to {
            for effort in 1..=successors::MOST_EFFORT {
                let Err(still) = attempt(effort) else { return Ok(()) };
                outcome = still;
            }
            return Err((from, outcome));
        }
        for half in [(from, from.midpoint(to)), (from.midpoint(to) + 1, to)] {
            (low[0], high[0]) = half;
            self.moves(block, low, high, input, aim)?;
        }
        Ok(())
    }

    fn attempt(
        &self,
        block: usize,
        (low, high): (&[i64], &[i64]),
        input: InputId,
        aim: &Aim,
        effort: u32,
    ) -> Result<(), Outcome> {
        let (least, most) =
            self.successors.of(block, (low, high), input, effort).ok_or(Outcome::Unbounded)?;
        for &(table, bound, measure) in &aim.bounds {
            if !table.is_below(&least, &most, bound) {
                let is_closed = low == high && table.is_below(&least, &most, u32::MAX);
                return Err(if is_closed {
                    Outcome::Stalls(self.objective.goal(aim.mode, measure))
                } else {
                    Outcome::Lost
                });
            }
        }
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
