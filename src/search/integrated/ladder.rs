//! The search for the coarsest of the planned grids that covers `init`.

use super::attempt::{Attempt, Searched};
use super::plan::Plan;
use super::{Limits, TrackerSearch};
use crate::machine::Method;
use crate::search::loss::Gap;
use crate::search::refine::{Rung, climb};
use crate::search::tuning::{CHOSEN_PATIENCE, GIVEN_PATIENCE, PARTIAL_CELLS, PROBE_PATIENCE, PROBES};
use crate::search::{Failure, Loss};
use crate::solve::tracking::Effort;

/// What earlier runs have shown of the chosen grids.
#[derive(Default)]
pub struct Record {
    /// The plans that leave out some of `init`, each with such a start.
    lacking: Vec<(Plan, Gap)>,
    /// How many searches ran out of patience. Each halves that of the next, down to a sixteenth.
    exhausted: u32,
    /// Whether the budget of cells cut the last run short.
    pub is_cut_short: bool,
}

impl TrackerSearch<'_> {
    /// The first plan that covers `init`; or else, if that will do, one that covers part of it.
    pub(super) fn climb<'p>(
        &self,
        plans: &'p [Plan],
        limits: Limits,
        record: &mut Record,
    ) -> Result<(&'p Plan, Searched), Failure> {
        if let [plan] = plans
            && (self.job.problem.is_grid_given() || limits.unproved)
        {
            return Ok((
                plan,
                self.solve(plan, self.method(), Effort { patience: GIVEN_PATIENCE, all_or_nothing: false })?,
            ));
        }
        record.is_cut_short = false;
        let (mut probes, mut fallbacks) = (self.starts.points(PROBES), [None; 2]);
        let too_fine = || Failure::from(Loss::TooFine { cells: limits.cells });
        let climbed = climb(plans, |plan, _| {
            let Ok(attempt) = Attempt::new(self, plan) else { return Ok(Rung::TooLarge(too_fine())) };
            let cells = self.starts.estimate(&attempt.grid);
            if cells > limits.cells {
                record.is_cut_short = true;
                return Ok(Rung::TooLarge(too_fine()));
            }
            for (fallback, most) in fallbacks.iter_mut().zip(PARTIAL_CELLS) {
                *fallback = fallback.filter(|_| cells > most).or(Some(plan));
            }
            Ok(match self.cover(&attempt, plan, &mut probes, record)? {
                Ok(searched) => Rung::Enough((plan, searched)),
                Err(gap) => Rung::Lost(Loss::Blocked { gap, may_expand: false }.into()),
            })
        })?;
        match (climbed.best, fallbacks) {
            (Some(found), _) => Ok(found),
            (None, [Some(fine), Some(coarse)]) if limits.partial => self.cover_part(fine, coarse),
            (None, _) => Err(climbed.lost.unwrap_or_else(too_fine)),
        }
    }

    fn method(&self) -> Method {
        self.job.method.unwrap_or(Method::Integrated)
    }

    /// Solves from every initial cell.
    fn solve(&self, plan: &Plan, method: Method, effort: Effort) -> Result<Searched, Failure> {
        let attempt = Attempt::new(self, plan)?;
        self.job.monitor.begin("initial cells", 0);
        attempt.solve(&self.starts.cells(self.job, &attempt.grid, &attempt.curve_grid)?, method, effort)
    }

    /// A tracker for all of `init`, or a start that it leaves out. That joins the `probes`, which
    /// are tried first.
    fn cover(
        &self,
        attempt: &Attempt,
        plan: &Plan,
        probes: &mut Vec<Vec<f64>>,
        record: &mut Record,
    ) -> Result<Result<Searched, Gap>, Failure> {
        if let Some((_, gap)) = record.lacking.iter().find(|(lacking, _)| lacking == plan) {
            return Ok(Err(gap.clone()));
        }
        let few = self.starts.cells_of(probes, &attempt.grid, &attempt.curve_grid);
        let brief = Effort { patience: PROBE_PATIENCE >> record.exhausted.min(4), all_or_nothing: true };
        let full = Effort { patience: CHOSEN_PATIENCE, all_or_nothing: true };
        let mut searched = attempt.solve(&few, Method::Integrated, brief)?;
        if searched.solution.blocked.is_empty() {
            searched = self.solve(plan, Method::Integrated, full)?;
            probes.extend(
                searched.solution.blocked.first().map(|&(cell, _)| attempt.grid.centre(cell).collect()),
            );
        }
        let Some(gap) = attempt.gap(&searched) else {
            return Ok(Ok(if self.method() == Method::Integrated {
                searched
            } else {
                self.solve(plan, self.method(), full)?
            }));
        };
        record.exhausted += u32::from(searched.solution.gave_up);
        record.lacking.push((plan.clone(), gap.clone()));
        Ok(Err(gap))
    }

    /// What the finer plan covers; or the coarser, if patience runs out and that covers more.
    fn cover_part<'p>(&self, fine: &'p Plan, coarse: &'p Plan) -> Result<(&'p Plan, Searched), Failure> {
        let effort = Effort { patience: CHOSEN_PATIENCE, all_or_nothing: false };
        let first = self.solve(fine, self.method(), effort)?;
        if first.solution.gave_up && coarse != fine {
            let second = self.solve(coarse, self.method(), effort)?;
            if second.counts.coverage() > first.counts.coverage() {
                return Ok((coarse, second));
            }
        }
        Ok((fine, first))
    }
}
