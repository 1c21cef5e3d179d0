//! Tracking by the paper's method at one sampling time: choose the parameters that are left out,
//! search on finer and finer grids until `init` is covered, and prove the result.

mod attempt;
mod blocking;
mod guard;
mod ladder;

use super::coverage::Gap;
use super::starts::Starts;
use super::subject::Subject;
use super::{Failure, Job, Refusal, Synthesis};
use crate::certify::{Plan, Planner, Role, Stability, Verdict, pilot_runs, spec_runs};
use crate::diagnostic::Diagnostic;
use crate::expr::Number;
use crate::machine::Guarantee;
use crate::model::Tracking;
use attempt::Attempt;
use ladder::Record;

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
        let epsilon = job.model.epsilon();
        let tracked = tracking.places();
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

    /// Whether the plan depends on what is known of one side's stability.
    fn needs_estimate(&self, role: Role) -> bool {
        !self.job.model.is_grid_given() || self.subject(role).given_theta().is_none()
    }

    pub fn run(&mut self, ambition: Ambition) -> Result<Found, Setback> {
        self.too_stiff().map_or(Ok(()), Err)?;
        let model = self.job.model;

        if self.needs_estimate(Role::Plant)
            || self.needs_estimate(Role::Spec)
            || (0..model.plant.inputs.len()).any(|j| model.is_input_pitch_open(j))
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
            let mut record = std::mem::take(&mut self.record);
            let climbed = self.climb(&plans, ambition, &mut record);
            self.record = record;
            let (plan, searched) = climbed?;
            let attempt = Attempt::new(self, plan)?;
            let gap = attempt.gap(&searched);
            if searched.solution.tracker.first_moves.is_empty() {
                let remains = attempt.finish(searched, &[]);
                return Err(self.empty(gap, remains, ambition)?);
            }
            let (verdicts, steps) = (attempt.prove(&searched), searched.steps());
            let mut synthesis = attempt.finish(searched, &verdicts);
            if synthesis.controller.guarantee > Guarantee::Unproved {
                return Ok(Found { synthesis, gap });
            }
            let Some(mut setback) = self.learn(verdicts, plan, steps) else { continue };
            if !ambition.unproved {
                synthesis.warnings.retain(|warning| !setback.failure.diagnostics.contains(warning));
                setback.failure.diagnostics.append(&mut synthesis.warnings);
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
            let is_uncertain = squeeze.given.is_none()
                && (!plant.disturbances.is_empty() || !self.job.model.is_grid_given());
            Setback::new(
                if is_uncertain { Obstacle::Uncertainty } else { Obstacle::Bounds },
                Refusal::Unproved,
                self.subject(Role::Plant).squeezed(squeeze),
            )
        })
    }

    /// The setback for a controller with no start. If the plant does not contract, another method
    /// may yet serve.
    fn empty(
        &mut self,
        gap: Option<Gap>,
        mut remains: Synthesis,
        ambition: Ambition,
    ) -> Result<Setback, Failure> {
        let model = self.job.model;
        let Some(gap) = gap else {
            let error = Diagnostic::error(
                "no-controller",
                "no cell satisfies every `init` line within the specification's range",
            );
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
        setback.failure.diagnostics.append(&mut remains.warnings);
        setback.failure.remains = Some(Box::new(remains));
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
        (!is_hopeful).then_some(Setback {
            obstacle,
            failure: Failure { refusal: Refusal::Unproved, diagnostics, remains: None },
        })
    }
}
