//! The paper's integrated and classical methods at one sampling time: choose the parameters that
//! are left out, search on finer and finer grids until `init` is covered, and prove the result.

mod attempt;
mod guard;
mod ladder;
mod plan;
mod proof;

use super::refine::{Proposer, prove_or_retry};
use super::stability::{Compiled, Stability, Verdict, pilot};
use super::starts::Starts;
use super::tracking::Found;
use super::tuning::PILOT_STARTS;
use super::{Failure, Job, Loss, Warning};
use crate::check::Role;
use crate::expr::Number;
use crate::problem::Tracking;
use attempt::Attempt;
use ladder::Record;
use plan::{Plan, Planner};

/// What to settle for.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most initial cells of a grid that is chosen.
    pub cells: u64,
    /// Whether a chosen grid may leave out some of `init`.
    pub partial: bool,
    pub unproved: bool,
}

/// It keeps what it learns from one run to the next.
pub struct TrackerSearch<'a> {
    job: Job<'a>,
    tracking: &'a Tracking,
    starts: &'a Starts<'a>,
    tau: Number,
    tracked: Vec<usize>,
    plant: Compiled,
    curve: Compiled,
    record: Record,
}

impl<'a> TrackerSearch<'a> {
    pub fn new(
        job: Job<'a>,
        tracking: &'a Tracking,
        starts: &'a Starts<'a>,
        tau: Number,
    ) -> Result<Self, Failure> {
        let (problem, params) = (job.problem, &job.problem.params);
        job.monitor.begin("kernels", 0);
        let compile = |role: Role, theta: &Option<Vec<f64>>| {
            Compiled::new(Stability::new(problem, role, tau, theta.is_none() || !problem.is_grid_given()))
        };
        let (plant, curve) =
            rayon::join(|| compile(Role::Plant, &params.theta_p), || compile(Role::Curve, &params.theta_q));
        let (plant, curve, tracked) = (plant?, curve?, tracking.places());
        let search = Self { job, tracking, starts, tau, tracked, plant, curve, record: Record::default() };
        if (problem.assume.beta.is_some() || tracking.assume.beta.is_some())
            && search.check_stiffness().is_ok()
        {
            search.check_assumptions()?;
        }
        Ok(search)
    }

    /// Whether a larger budget would try more grids.
    pub fn could_refine(&self) -> bool {
        self.record.is_cut_short
    }

    pub fn run(&mut self, limits: Limits) -> Result<Found, Failure> {
        self.check_stiffness()?;
        let problem = self.job.problem;
        if self.plant.stability.is_relied_on
            || self.curve.stability.is_relied_on
            || (0..problem.inputs.len()).any(|j| problem.is_input_pitch_open(j))
        {
            self.pilot()?;
        }
        let (Candidate { mut found, unplanned, .. }, losses) =
            prove_or_retry(&mut Run { search: self, limits })?;
        if losses.is_empty() {
            return Ok(found);
        }
        if !limits.unproved {
            return Err(Failure { warnings: found.solution.warnings, ..Failure::new(losses) });
        }
        let reasons = unplanned.map_or(losses, |loss| vec![loss]);
        found.solution.warnings.extend(reasons.into_iter().map(Warning::Tolerated));
        Ok(found)
    }

    fn planner(&self) -> Planner<'_> {
        let Self { job, tracked, plant, curve, .. } = self;
        Planner {
            problem: job.problem,
            tracked,
            plant: &plant.stability,
            curve: &curve.stability,
            real: job.real,
        }
    }

    fn check_stiffness(&self) -> Result<(), Loss> {
        self.curve.check_stiffness()?;
        self.plant.check_stiffness()
    }

    fn check_assumptions(&self) -> Result<(), Failure> {
        let plan = self.planner().forced();
        let attempt = Attempt::new(self, &plan)?;
        let [plant, curve] = attempt.integrators();
        self.plant.check_assumption(&plant, Some(&attempt.inputs))?;
        Ok(self.curve.check_assumption(&curve, None)?)
    }

    /// Learns how the two flows behave where runs are likely to go.
    fn pilot(&mut self) -> Result<(), Failure> {
        if self.plant.stability.has_learnt() && self.curve.stability.has_learnt() {
            return Ok(());
        }
        self.job.monitor.begin("estimates", 0);
        let (plan, epsilon) = (self.planner().forced(), &self.job.problem.params.epsilon);
        let attempt = Attempt::new(self, &plan)?;
        let ([plant, curve], starts) = (attempt.integrators(), self.starts.points(PILOT_STARTS));
        let of_plant = pilot::plant_points(&plant, &curve, &attempt.inputs, &self.tracked, epsilon, &starts);
        let of_curve = pilot::curve_points(&curve, self.starts.curve_points(PILOT_STARTS), epsilon);
        self.plant.stability.learn(of_plant);
        self.curve.stability.learn(of_curve);
        Ok(())
    }

    fn plans(&self) -> Result<Vec<Plan>, Loss> {
        for stability in [&self.curve.stability, &self.plant.stability] {
            if stability.is_relied_on && !stability.has_bound() {
                return Err(stability.not_contracting());
            }
        }
        self.planner().ladder().map_err(Loss::ExceededBudget)
    }

    /// The failure of a controller with no start.
    fn empty(&mut self, Found { mut solution, gap }: Found, limits: Limits) -> Failure {
        let Some(gap) = gap else { return Loss::NoStart.into() };
        if let Err(failure) = self.pilot() {
            return failure;
        }
        let may_expand = !(self.plant.stability.has_bound() || limits.unproved);
        let warnings = std::mem::take(&mut solution.warnings);
        Failure { warnings, remains: Some(Box::new(solution)), ..Loss::Blocked { gap, may_expand }.into() }
    }
}

struct Run<'a, 'b> {
    search: &'b mut TrackerSearch<'a>,
    limits: Limits,
}

struct Candidate {
    found: Found,
    plan: Plan,
    /// Why the plan was forced.
    unplanned: Option<Loss>,
}

impl Proposer for Run<'_, '_> {
    type Candidate = Candidate;

    fn propose(&mut self) -> Result<(Candidate, Vec<Verdict>), Failure> {
        let (search, limits) = (&mut *self.search, self.limits);
        let (plans, unplanned) = match search.plans() {
            Ok(plans) => (plans, None),
            Err(loss) if limits.unproved => (vec![search.planner().forced()], Some(loss)),
            Err(loss) => return Err(loss.into()),
        };
        let mut record = std::mem::take(&mut search.record);
        let climbed = search.climb(&plans, limits, &mut record);
        search.record = record;
        let (plan, searched) = climbed?;
        let steps = searched.steps;
        let mut found = Attempt::new(search, plan)?.finish(searched);
        if found.solution.counts.covered_cells == 0 {
            return Err(search.empty(found, limits));
        }
        let verdicts = search.prove(&mut found.solution, steps)?;
        Ok((Candidate { found, plan: plan.clone(), unplanned }, verdicts))
    }

    fn stability(&mut self, role: Role) -> &mut Stability {
        match role {
            Role::Plant => &mut self.search.plant.stability,
            Role::Curve => &mut self.search.curve.stability,
        }
    }

    fn least_theta(&self, candidate: &Candidate, role: Role) -> Vec<f64> {
        let [theta_p, theta_q] = self.search.planner().least_thetas(&candidate.plan.pitches);
        if role == Role::Plant { theta_p } else { theta_q }
    }
}
