//! The search for the coarsest of the planned grids that covers `init`.

use super::attempt::{Attempt, Searched};
use super::{Ambition, Obstacle, Session, Setback};
use crate::certify::Plan;
use crate::diagnostic::Diagnostic;
use crate::machine::Method;
use crate::search::Refusal;
use crate::search::coverage::Gap;
use crate::solve::tracking::Effort;
use crate::wording;

/// The starts that a grid must cover before all of them are tried on it.
const PROBES: usize = 64;
/// The moves that may be looked at besides the best: for those starts, for all of a chosen grid's,
/// and for a given grid's.
const PROBE_PATIENCE: u64 = 200_000;
const CHOSEN_PATIENCE: u64 = 1_500_000;
const GIVEN_PATIENCE: u64 = 50_000_000;
/// The most initial cells of a chosen grid that is known not to cover `init`; and of a second try
/// if patience runs out on that one.
const PARTIAL_CELLS: [u64; 2] = [50_000, 2_000];

/// What earlier runs have shown of the chosen grids.
#[derive(Default)]
pub struct Record {
    /// The plans that leave out some of `init`, and a start that the last of them left out.
    lacking: Vec<Plan>,
    gap: Option<Gap>,
    /// How many searches ran out of patience. Each halves that of the next, down to a sixteenth.
    exhausted: u32,
    /// Whether the budget of cells cut the last run short.
    pub is_cut_short: bool,
}

impl Session<'_> {
    /// The first plan that covers `init`; or else, if that will do, one that covers part of it.
    pub(super) fn climb<'p>(
        &self,
        plans: &'p [Plan],
        ambition: Ambition,
        record: &mut Record,
    ) -> Result<(&'p Plan, Searched), Setback> {
        let method = self.job.method.unwrap_or(Method::Integrated);
        let search =
            |plan: &'p Plan, method: Method, effort: Effort| -> Result<(&'p Plan, Searched), Setback> {
                let attempt = Attempt::new(self, plan)?;
                self.job.monitor.begin("initial cells", 0);
                Ok((
                    plan,
                    attempt.search(
                        &self.starts.cells(self.job, &attempt.grid, &attempt.spec_grid)?,
                        method,
                        effort,
                    )?,
                ))
            };
        if let [plan] = plans
            && (self.job.model.is_grid_given() || ambition.unproved)
        {
            return search(plan, method, Effort { patience: GIVEN_PATIENCE, all_or_nothing: false });
        }
        record.is_cut_short = false;
        let mut probes = self.starts.points(PROBES);
        let mut fallbacks = [None; 2];
        for plan in plans {
            let Ok(attempt) = Attempt::new(self, plan) else { break };
            let cells = self.starts.estimate(&attempt.grid);
            if cells > ambition.cells {
                record.is_cut_short = true;
                break;
            }
            for (fallback, most) in fallbacks.iter_mut().zip(PARTIAL_CELLS) {
                *fallback = fallback.filter(|_| cells > most).or(Some(plan));
            }
            if record.lacking.contains(plan) {
                continue;
            }
            let few = self.starts.cells_of(&probes, &attempt.grid, &attempt.spec_grid);
            let mut searched = attempt.search(
                &few,
                Method::Integrated,
                Effort { patience: PROBE_PATIENCE >> record.exhausted.min(4), all_or_nothing: true },
            )?;
            if searched.solution.blocked.is_empty() {
                let effort = Effort { patience: CHOSEN_PATIENCE, all_or_nothing: true };
                searched = search(plan, Method::Integrated, effort)?.1;
                match searched.solution.blocked.first() {
                    None if method == Method::Integrated => return Ok((plan, searched)),
                    None => return search(plan, method, effort),
                    Some(&(cell, _)) => probes.push(attempt.grid.centre(cell).collect()),
                }
            }
            record.exhausted += u32::from(searched.solution.gave_up);
            record.lacking.push(plan.clone());
            record.gap = attempt.gap(&searched);
        }
        match (fallbacks, &record.gap) {
            ([Some(fine), Some(coarse)], _) if ambition.partial => {
                let effort = Effort { patience: CHOSEN_PATIENCE, all_or_nothing: false };
                let first = search(fine, method, effort)?;
                let second = if first.1.solution.gave_up && coarse != fine {
                    Some(search(coarse, method, effort)?)
                } else {
                    None
                };
                Ok(second.filter(|second| second.1.coverage() > first.1.coverage()).unwrap_or(first))
            }
            (_, Some(gap)) => {
                Err(Setback::new(Obstacle::Coverage, Refusal::Empty, gap.error(self.job.model)))
            }
            _ => Err(self.too_fine(ambition)),
        }
    }

    fn too_fine(&self, ambition: Ambition) -> Setback {
        let params = &self.job.model.params;
        let message = format!(
            "proving `epsilon` takes a grid with more than {} initial cells",
            wording::count(ambition.cells)
        );
        let error = Diagnostic::error("no-controller", message)
            .label(params.epsilon.as_ref().map_or(params.span, |epsilon| epsilon.span), "too fine for this `init`")
            .help("raise `epsilon` or `tau`, or narrow `init`; or give `eta`, to build a grid of any size that fits in memory");
        Setback::new(Obstacle::Plant, Refusal::Empty, error)
    }
}
