//! Tracking by the paper's method at one sampling time: choose the parameters that are left out,
//! search on finer and finer grids until `init` is covered, and prove the result.

mod attempt;
mod blocking;
mod guard;

use super::coverage::Gap;
use super::starts::Starts;
use super::subject::Subject;
use super::{Failure, Job, Refusal, Synthesis};
use crate::certify::{Plan, Planner, Role, Stability, Verdict, pilot_runs, spec_runs};
use crate::controller::{Guarantee, Method};
use crate::diagnostic::Diagnostic;
use crate::expr::Number;
use crate::model::{InputValues, Tracking};
use crate::synth::tracking::Effort;
use attempt::{Attempt, Searched};

/// The starts that a grid must cover before all of them are tried on it.
const PROBES: usize = 64;
/// How many pairs may back up: for those starts, for all of a chosen grid's, and for a given grid's.
const PROBE_PATIENCE: u64 = 30_000;
const CHOSEN_PATIENCE: u64 = 300_000;
const GIVEN_PATIENCE: u64 = 5_000_000;
/// The most initial cells of a chosen grid that is known not to cover `init`; and of a second try
/// if patience runs out on that one.
const PARTIAL_CELLS: [u64; 2] = [50_000, 2_000];

/// What to settle for.
#[derive(Clone, Copy, Debug)]
pub struct Ambition {
    /// The most initial cells of a grid that is chosen.
    pub cells: u64,
    /// Whether a chosen grid may leave out some of `init`.
    pub partial: bool,
    pub unproved: bool,
}

pub struct Found {
    pub synthesis: Synthesis,
    pub gap: Option<Gap>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The plant does not contract, or not enough for any grid within the budget.
    Plant,
    /// The disturbance or the noise alone takes more than epsilon.
    Uncertainty,
    /// No grid within the budget covers `init`.
    Coverage,
    /// The specification does not contract, or the given parameters cannot be proved.
    Bounds,
    /// The model is at fault, at any sampling time and by any method.
    Model,
}

pub struct Setback {
    pub obstacle: Obstacle,
    pub failure: Failure,
}

impl From<Failure> for Setback {
    fn from(failure: Failure) -> Self {
        Self { obstacle: Obstacle::Model, failure }
    }
}

impl Setback {
    fn new(obstacle: Obstacle, refusal: Refusal, error: Diagnostic) -> Self {
        Self { obstacle, failure: Failure::new(refusal, error) }
    }
}

/// What earlier runs have shown of the chosen grids.
#[derive(Default)]
struct Record {
    /// The plans that leave out some of `init`, and a start that the last of them left out.
    lacking: Vec<Plan>,
    gap: Option<Gap>,
    /// How many searches ran out of patience. Each halves that of the next, down to a sixteenth.
    exhausted: u32,
    /// Whether the budget of cells cut the last run short.
    is_cut_short: bool,
}

pub struct Session<'a> {
    job: Job<'a>,
    tracking: &'a Tracking,
    starts: &'a Starts<'a>,
    tau: Number,
    tracked: Vec<usize>,
    epsilon: &'a [f64],
    plant: Stability,
    spec: Stability,
    /// Raised if a proof finds that the search's integration was too coarse.
    least_steps: [u32; 2],
    record: Record,
}

impl<'a> Session<'a> {
    pub fn new(
        job: Job<'a>,
        tracking: &'a Tracking,
        starts: &'a Starts<'a>,
        tau: Number,
    ) -> Result<Self, Failure> {
        job.monitor.begin("kernels", 0);
        let compile = |role: Role| Subject::new(job, tracking, role).compile(tau);
        let (plant, spec) = rayon::join(|| compile(Role::Plant), || compile(Role::Spec));
        let epsilon = job.model.params.epsilon.as_ref().map_or(&[][..], |epsilon| &epsilon.value);
        let tracked = tracking.states.iter().map(|tracked| tracked.state).collect();
        let session = Self {
            job,
            tracking,
            starts,
            tau,
            tracked,
            epsilon,
            plant: plant?,
            spec: spec?,
            least_steps: [0; 2],
            record: Record::default(),
        };
        if (job.model.plant.assume.beta.is_some() || tracking.assume.beta.is_some())
            && session.too_stiff().is_none()
        {
            session.refute()?;
        }
        Ok(session)
    }

    fn subject(&self, role: Role) -> Subject<'a> {
        Subject::new(self.job, self.tracking, role)
    }

    fn stability(&self, role: Role) -> &Stability {
        if role == Role::Plant { &self.plant } else { &self.spec }
    }

    fn planner(&self) -> Planner<'_> {
        let Self { job, tracked, epsilon, plant, spec, .. } = self;
        Planner { model: job.model, tracked, epsilon, plant, spec, real: job.real }
    }

    /// Feedback does not run the plant's kernel, so it may serve a plant that is too stiff.
    fn too_stiff(&self) -> Option<Setback> {
        let of = |(role, obstacle): (Role, Obstacle)| {
            Some(Setback { obstacle, failure: self.subject(role).too_stiff(self.stability(role))? })
        };
        [(Role::Spec, Obstacle::Bounds), (Role::Plant, Obstacle::Plant)].into_iter().find_map(of)
    }

    fn refute(&self) -> Result<(), Failure> {
        let plan = self.planner().forced();
        let attempt = Attempt::new(self, &plan)?;
        let [plant, spec] = attempt.integrators([0; 2]);
        for (stability, integrator, inputs) in
            [(&self.plant, plant, Some(attempt.inputs())), (&self.spec, spec, None)]
        {
            if let Some(refutation) = stability.refute(&integrator, inputs) {
                return Err(self.subject(stability.role).refuted(&refutation));
            }
        }
        Ok(())
    }

    /// Learns how the two flows behave where runs are likely to go.
    fn pilot(&mut self) -> Result<(), Failure> {
        if self.plant.has_learnt() && self.spec.has_learnt() {
            return Ok(());
        }
        self.job.monitor.begin("estimates", 0);
        let (plan, starts) = (self.planner().forced(), self.starts.points(16));
        let attempt = Attempt::new(self, &plan)?;
        let [plant, spec] = attempt.integrators([0; 2]);
        let of_plant = pilot_runs(&plant, &spec, attempt.inputs(), &self.tracked, self.epsilon, &starts);
        let of_spec = spec_runs(
            &spec,
            starts.iter().map(|start| self.tracked.iter().map(|&i| start[i]).collect()),
            self.epsilon,
        );
        self.plant.learn(of_plant);
        self.spec.learn(of_spec);
        Ok(())
    }

    /// Whether a larger budget would try more grids.
    pub fn could_refine(&self) -> bool {
        self.record.is_cut_short
    }

    fn is_grid_given(&self) -> bool {
        (0..self.job.model.plant.states.len()).all(|i| self.job.model.state_pitch(i).is_some())
    }

    /// Whether the plan depends on what is known of one side's stability.
    fn needs_estimate(&self, role: Role) -> bool {
        !self.is_grid_given() || self.subject(role).given_theta().is_none()
    }

    pub fn run(&mut self, ambition: Ambition) -> Result<Found, Setback> {
        self.too_stiff().map_or(Ok(()), Err)?;
        let model = self.job.model;
        let is_mu_open = |j: usize| {
            matches!(model.plant.inputs[j].values, InputValues::Range { .. })
                && model.input_pitch(j).is_none()
        };
        if self.needs_estimate(Role::Plant)
            || self.needs_estimate(Role::Spec)
            || (0..model.plant.inputs.len()).any(is_mu_open)
        {
            self.pilot()?;
        }
        loop {
            let (plans, mut reasons) = match self.plans() {
                Ok(plans) => (plans, Vec::new()),
                Err(setback) if ambition.unproved => {
                    (vec![self.planner().forced()], setback.failure.diagnostics)
                }
                Err(setback) => return Err(setback),
            };
            let mut record = Record { is_cut_short: false, ..std::mem::take(&mut self.record) };
            let climbed = self.climb(&plans, ambition, &mut record);
            self.record = record;
            let (plan, searched) = climbed?;
            let attempt = Attempt::new(self, plan)?;
            let gap = attempt.gap(&searched);
            if searched.solution.tracker.first_moves.is_empty() {
                return Err(self.empty(gap, searched, ambition)?);
            }
            let (verdicts, steps) = (attempt.prove(&searched), searched.steps());
            let mut synthesis = attempt.finish(searched, &verdicts);
            if synthesis.controller.guarantee > Guarantee::Unproved {
                return Ok(Found { synthesis, gap });
            }
            let Some(setback) = self.learn(verdicts, plan, steps) else { continue };
            if !ambition.unproved {
                return Err(setback);
            }
            if reasons.is_empty() {
                reasons = setback.failure.diagnostics;
                synthesis.warnings.retain(|warning| !reasons.contains(warning));
            }
            synthesis.warnings.extend(reasons.into_iter().map(Diagnostic::into_warning));
            return Ok(Found { synthesis, gap });
        }
    }

    /// The setback for a side whose samples show no contraction, and that assumes nothing.
    fn expanding(&self, role: Role) -> Option<Setback> {
        let stability = self.stability(role);
        let obstacle = if role == Role::Plant { Obstacle::Plant } else { Obstacle::Bounds };
        (!stability.has_bound())
            .then(|| Setback::new(obstacle, Refusal::Unproved, self.subject(role).not_contracting(stability)))
    }

    fn plans(&self) -> Result<Vec<Plan>, Setback> {
        if let Some(setback) = [Role::Spec, Role::Plant]
            .into_iter()
            .filter(|&role| self.needs_estimate(role))
            .find_map(|role| self.expanding(role))
        {
            return Err(setback);
        }
        self.planner().ladder().map_err(|squeeze| {
            let plant = &self.job.model.plant;
            let is_uncertain =
                squeeze.given.is_none() && (!plant.disturbances.is_empty() || !self.is_grid_given());
            Setback::new(
                if is_uncertain { Obstacle::Uncertainty } else { Obstacle::Bounds },
                Refusal::Unproved,
                self.subject(Role::Plant).squeezed(squeeze),
            )
        })
    }

    /// The first plan that covers `init`; or else, if that will do, one that covers part of it.
    fn climb<'p>(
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
            && (self.is_grid_given() || ambition.unproved)
        {
            return search(plan, method, Effort { patience: GIVEN_PATIENCE, all_or_nothing: false });
        }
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
            crate::wording::count(ambition.cells)
        );
        let error = Diagnostic::error("no-controller", message)
            .label(params.epsilon.as_ref().map_or(params.span, |epsilon| epsilon.span), "too fine for this `init`")
            .help("raise `epsilon` or `tau`, or narrow `init`; or give `eta`, to build a grid of any size that fits in memory");
        Setback::new(Obstacle::Plant, Refusal::Empty, error)
    }

    /// The setback for a controller with no start. If the plant does not contract, another method
    /// may yet serve.
    fn empty(
        &mut self,
        gap: Option<Gap>,
        searched: Searched,
        ambition: Ambition,
    ) -> Result<Setback, Failure> {
        let model = self.job.model;
        let Some(gap) = gap else {
            let error =
                Diagnostic::error("no-controller", "no cell of the specification's range touches `init`");
            return Err(Failure::new(
                Refusal::Empty,
                error
                    .label(model.init().map_or(model.spec.span, |init| init.span), "this leaves no start")
                    .help("widen `init`, or the specification's range"),
            ));
        };
        self.pilot()?;
        let obstacle =
            if self.plant.has_bound() || ambition.unproved { Obstacle::Coverage } else { Obstacle::Plant };
        let mut setback = Setback::new(obstacle, Refusal::Empty, gap.error(model));
        setback.failure.diagnostics.extend(searched.into_warnings());
        Ok(setback)
    }

    /// Learns from a failed proof. `None` if another try may succeed.
    fn learn(&mut self, verdicts: [Verdict; 2], plan: &Plan, steps: [u32; 2]) -> Option<Setback> {
        let (mut obstacle, mut diagnostics, mut is_hopeful) = (Obstacle::Plant, Vec::new(), true);
        for (side, (role, verdict)) in [Role::Plant, Role::Spec].into_iter().zip(verdicts).enumerate() {
            let Some((shortfall, lesson)) = &verdict.failure else { continue };
            let was_chosen = self.needs_estimate(role) || shortfall.is_search_error;
            let is_news = was_chosen || !self.stability(role).has_learnt();
            if shortfall.is_search_error {
                self.least_steps[side] = steps[side].saturating_mul(4);
            }
            (if role == Role::Plant { &mut self.plant } else { &mut self.spec }).recover(lesson, was_chosen);
            let (stability, subject) = (self.stability(role), self.subject(role));
            is_hopeful &= is_news && stability.may_retry();
            if role == Role::Spec || stability.seems_to_contract() && !self.needs_estimate(role) {
                obstacle = Obstacle::Bounds;
            }
            let least = &self.planner().least_thetas(&plan.pitches, &plan.input_pitches)[side];
            diagnostics.push(subject.unproved(stability, shortfall, least));
            diagnostics.extend(subject.unmet(&verdict));
        }
        (!is_hopeful)
            .then_some(Setback { obstacle, failure: Failure { refusal: Refusal::Unproved, diagnostics } })
    }
}
