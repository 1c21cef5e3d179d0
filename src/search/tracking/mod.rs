//! A tracking specification on a grid: the choice of the method and of the sampling time.

mod advice;

use super::integrated::{Limits, TrackerSearch};
use super::loss::{Gap, SetPointLoss};
use super::method::{admit, gives_grid, takes};
use super::stability::sampling_times;
use super::starts::Starts;
use super::tuning::{CELL_BUDGETS, PILOT_STARTS};
use super::{Failure, Job, Loss, Reason, Solution, Warning, feedback, set_point};
use crate::check::Role;
use crate::expr::Number;
use crate::flow::System;
use crate::machine::Method;
use crate::problem::{Problem, Time, Tracking};
use advice::Adviser;

/// A controller, and a start that it leaves out.
pub struct Found {
    pub solution: Solution,
    pub gap: Option<Gap>,
}

/// The sampling times to try, in order, for each method.
struct Times {
    integrated: Vec<Number>,
    feedback: Vec<Number>,
}

/// What keeps a method from covering `init`, and so what is worth trying next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Hindrance {
    /// Nothing but that some of `init` is left out.
    Partial,
    /// The plant does not contract, or not enough for any grid within the budget.
    Plant,
    /// The disturbance or the noise alone takes more than epsilon.
    Uncertainty,
    /// No grid within the budget covers `init`.
    Coverage,
    /// The curve does not contract, or the given parameters cannot be proved.
    Bounds,
    /// The model is at fault, at any sampling time and by any method.
    Model,
}

impl Hindrance {
    fn of(loss: &Loss, problem: &Problem) -> Self {
        match loss {
            Loss::Theta(loss) if loss.role == Role::Curve || loss.blames_params => Self::Bounds,
            Loss::Theta(_) | Loss::TooFine { .. } | Loss::Blocked { may_expand: true, .. } => Self::Plant,
            Loss::ExceededBudget(excess)
                if excess.given.is_none()
                    && !(problem.disturbances.is_empty() && problem.is_grid_given()) =>
            {
                Self::Uncertainty
            }
            Loss::ExceededBudget(_) => Self::Bounds,
            Loss::Blocked { .. } | Loss::Feedback { .. } | Loss::TooManyPairs { .. } => Self::Coverage,
            Loss::SetPoint(SetPointLoss::CannotFollow { .. } | SetPointLoss::NoRoom { .. }) => Self::Coverage,
            _ => Self::Model,
        }
    }

    /// That of the last loss. The curve's comes after the plant's, and feedback's after both.
    fn of_failure(failure: &Failure, problem: &Problem) -> Self {
        failure.losses.last().map_or(Self::Model, |loss| Self::of(loss, problem))
    }
}

struct Search<'a> {
    job: Job<'a>,
    tracking: &'a Tracking,
    starts: &'a Starts<'a>,
    times: &'a Times,
    /// The paper's method at each sampling time so far, and how it last fared.
    trackers: Vec<(TrackerSearch<'a>, Hindrance)>,
    /// The controller that covers most so far, and what to report if there is none.
    partial: Option<Found>,
    failure: Option<Failure>,
    /// The work that feedback may yet do, if the search is only for advice.
    allowance: Option<u64>,
}

pub fn synthesise(job: Job, tracking: &Tracking) -> Result<Solution, Failure> {
    let problem = job.problem;
    match job.method {
        Some(method) => admit(problem, method)?,
        None => admit(problem, Method::Integrated).or_else(|_| admit(problem, Method::Feedback))?,
    }
    let starts = Starts::new(problem);
    let times = times(problem, &starts);
    let mut adviser = Adviser::new(job, &times);
    match Search::new(job, tracking, &starts, &times).best() {
        Ok(Found { mut solution, gap }) => {
            if let Some(gap) = gap.filter(|_| problem.starts().is_some()) {
                solution.warnings.push(Warning::PartlyTracked {
                    gap,
                    counts: solution.counts,
                    remedy: adviser.as_mut().and_then(Adviser::larger_epsilon),
                });
            }
            Ok(solution)
        }
        Err(failure) => match Hindrance::of_failure(&failure, problem) {
            Hindrance::Coverage | Hindrance::Uncertainty => {
                // The affine method offers an `epsilon` of its own, which for a set point is smaller and sooner found.
                let has_better_advice = job.method.is_none()
                    && !gives_grid(problem)
                    && problem.needs_curve_on_board()
                    && admit(problem, Method::Affine).is_ok();
                let remedy =
                    adviser.as_mut().filter(|_| !has_better_advice).and_then(Adviser::larger_epsilon);
                let cause = adviser.as_mut().filter(|_| failure.cause.is_none()).and_then(Adviser::cause);
                Err(Failure { remedy, cause: cause.or(failure.cause), ..failure })
            }
            _ => Err(failure),
        },
    }
}

fn times(problem: &Problem, starts: &Starts) -> Times {
    let unit = Number::exact(1.0);
    if let Some(tau) = problem.params.tau.or((problem.time == Time::Discrete).then_some(unit)) {
        return Times { integrated: vec![tau], feedback: vec![tau] };
    }
    if problem.needs_curve_on_board() {
        let times = set_point::sampling_times(problem);
        return Times { integrated: times.clone(), feedback: times };
    }
    let (plant, curve) = (System::plant(problem, unit), System::spec(problem, unit));
    let times = sampling_times(&plant, &curve, starts.curve_points(PILOT_STARTS));
    let [integrated, feedback] = times.map(|times| times.into_iter().map(Number::decimal).collect());
    Times { integrated, feedback }
}

impl<'a> Search<'a> {
    fn new(job: Job<'a>, tracking: &'a Tracking, starts: &'a Starts<'a>, times: &'a Times) -> Self {
        Self {
            job,
            tracking,
            starts,
            times,
            trackers: Vec::new(),
            partial: None,
            failure: None,
            allowance: None,
        }
    }

    fn best(mut self) -> Result<Found, Failure> {
        let (job, params) = (self.job, &self.job.problem.params);
        let partial = Limits { cells: CELL_BUDGETS[CELL_BUDGETS.len() - 1], partial: true, unproved: false };
        let unproved = Limits { unproved: true, ..partial };
        // A problem that gives θp asks for the paper's method, so if need be it gets that unproved.
        if job.allow_unproved && params.tau.is_some() && params.theta_p.is_some() && !self.needs_feedback() {
            return TrackerSearch::new(job, self.tracking, self.starts, self.times.integrated[0])?
                .run(unproved);
        }
        if let Some(found) = self.covering(&CELL_BUDGETS)? {
            return Ok(found);
        }
        if let Some(k) = self.trackers.iter().position(|(_, hindrance)| *hindrance == Hindrance::Coverage)
            && let Some(found) = self.by_tracker(k, partial)?
        {
            return Ok(found);
        }
        if let Some(found) = self.partial {
            return Ok(found);
        }
        match self.trackers.first_mut() {
            Some((tracker, hindrance))
                if job.allow_unproved && !matches!(hindrance, Hindrance::Partial | Hindrance::Coverage) =>
            {
                tracker.run(unproved)
            }
            _ => Err(self.failure.expect("each try gives a controller or a failure")),
        }
    }

    /// The first feature that the paper's method does not take.
    fn foreign_feature(&self) -> Option<Reason> {
        let problem = self.job.problem;
        problem
            .features()
            .into_iter()
            .find(|&feature| !takes(problem, Method::Integrated, feature))
            .map(Reason::Feature)
    }

    fn needs_feedback(&self) -> bool {
        self.job.method == Some(Method::Feedback) || self.foreign_feature().is_some()
    }

    /// A controller with a guarantee that covers all of `init`. An error ends the whole search.
    fn covering(&mut self, budgets: &[u64]) -> Result<Option<Found>, Failure> {
        if self.needs_feedback() {
            return self.by_feedback(self.job, self.foreign_feature().filter(|_| self.job.method.is_none()));
        }
        for (round, &cells) in budgets.iter().enumerate() {
            for (k, &tau) in self.times.integrated.iter().enumerate() {
                if round == 0 {
                    let tracker = TrackerSearch::new(self.job, self.tracking, self.starts, tau)?;
                    self.trackers.push((tracker, Hindrance::Partial));
                }
                if (round == 0 || self.trackers[k].0.could_refine())
                    && let Some(found) =
                        self.by_tracker(k, Limits { cells, partial: false, unproved: false })?
                {
                    return Ok(Some(found));
                }
            }
        }
        match self.reason_for_feedback() {
            // An unproved result by feedback is no better than one by the paper's method.
            Some(reason) => self.by_feedback(Job { allow_unproved: false, ..self.job }, Some(reason)),
            None => Ok(None),
        }
    }

    /// Runs the paper's method at one sampling time. The first time's failure is the one to report.
    fn by_tracker(&mut self, k: usize, limits: Limits) -> Result<Option<Found>, Failure> {
        let (tracker, hindrance) = &mut self.trackers[k];
        let failure = match tracker.run(limits) {
            Ok(found) => {
                *hindrance = Hindrance::Partial;
                return Ok(self.offer(found));
            }
            Err(failure) => failure,
        };
        *hindrance = Hindrance::of_failure(&failure, self.job.problem);
        if failure.is_out_of_memory() || *hindrance == Hindrance::Model && self.partial.is_none() {
            return Err(failure);
        }
        if k == 0 || limits.partial || self.failure.is_none() {
            self.failure = Some(failure);
        }
        Ok(None)
    }

    /// Returns a controller that covers `init`. Keeps one that does not, if it is the best so far.
    fn offer(&mut self, found: Found) -> Option<Found> {
        if found.gap.is_none() {
            return Some(found);
        }
        let coverage = |found: &Found| found.solution.counts.coverage();
        if self.partial.as_ref().is_none_or(|best| coverage(best) < coverage(&found)) {
            self.partial = Some(found);
        }
        None
    }

    /// Feedback is tried only where the paper's method fails for want of it.
    fn reason_for_feedback(&self) -> Option<Reason> {
        let problem = self.job.problem;
        let met = |wanted: Hindrance| self.trackers.iter().any(|(_, hindrance)| *hindrance == wanted);
        let covers_little = met(Hindrance::Partial) || met(Hindrance::Coverage);
        if self.job.method.is_some() || admit(problem, Method::Feedback).is_err() {
            None
        } else if !problem.disturbances.is_empty() && (covers_little || met(Hindrance::Uncertainty)) {
            Some(Reason::Disturbance)
        } else if covers_little {
            problem.states.iter().any(|state| state.periodic).then_some(Reason::PeriodicState)
        } else {
            (met(Hindrance::Uncertainty) || met(Hindrance::Plant)).then_some(Reason::WeakContraction)
        }
    }

    fn by_feedback(&mut self, job: Job, reason: Option<Reason>) -> Result<Option<Found>, Failure> {
        let mut first = None;
        let synthesise =
            if job.problem.needs_curve_on_board() { set_point::synthesise } else { feedback::synthesise };
        for &tau in &self.times.feedback {
            match synthesise(job, self.tracking, self.starts, tau, self.allowance.as_mut()) {
                Ok(Found { solution, gap }) => {
                    if let Some(found) = self.offer(Found { solution: Solution { reason, ..solution }, gap })
                    {
                        return Ok(Some(found));
                    }
                }
                Err(failure) if failure.is_out_of_memory() => return Err(failure),
                Err(failure) => first = first.or(Some(failure)),
            }
        }
        // Where feedback was played and lost, it says nothing that the other method wants contraction.
        if let Some(Loss::Feedback { .. }) = first.as_ref().map(|failure| &failure.losses[0]) {
            self.failure.take_if(|failure| {
                matches!(
                    Hindrance::of_failure(failure, job.problem),
                    Hindrance::Plant | Hindrance::Uncertainty
                ) && failure.remains.is_none()
            });
        }
        self.failure = self.failure.take().into_iter().chain(first).reduce(Failure::and);
        Ok(None)
    }
}
