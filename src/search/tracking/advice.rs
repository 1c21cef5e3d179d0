//! What to tell a user whose tracking specification cannot be met from all of `init`: a larger
//! epsilon that can, and the cause. Each gets a small allowance of work.

use super::{Search, Times};
use crate::numeric::rounded_down;
use crate::problem::Problem;
use crate::search::Job;
use crate::search::experiments::{Experiments, escapes_unsteered, has_no_rest};
use crate::search::loss::{Cause, Remedy};
use crate::search::starts::Starts;
use crate::search::tuning::{ADVICE_WORK, CELL_BUDGETS, RELAXATIONS, TRAJECTORY_WORK};

pub(super) struct Adviser<'a> {
    job: Job<'a>,
    /// Each method's first.
    times: Times,
    /// The work that may yet be done.
    left: u64,
}

impl<'a> Adviser<'a> {
    /// `None` where the problem gives both θ, as the paper's do. It asks for a single search.
    pub fn new(job: Job<'a>, times: &Times) -> Option<Self> {
        let params = &job.problem.params;
        let times =
            Times { integrated: times.integrated[..1].to_vec(), feedback: times.feedback[..1].to_vec() };
        (params.theta_p.is_none() || params.theta_q.is_none()).then_some(Self {
            job,
            times,
            left: ADVICE_WORK,
        })
    }

    /// A larger epsilon that was seen to cover all of `init`.
    pub fn larger_epsilon(&mut self) -> Option<Remedy> {
        let (problem, tracking) = (self.job.problem, self.job.problem.tracking()?);
        let is_of_use = |epsilon: &Vec<f64>| {
            tracking
                .states
                .iter()
                .zip(epsilon)
                .any(|(tracked, &epsilon)| epsilon <= tracked.range.width() / 2.0)
        };
        let larger = |factor: f64| {
            problem.params.epsilon.iter().map(|epsilon| rounded_down(epsilon * factor, 2)).collect()
        };
        let candidates: Vec<Vec<f64>> = RELAXATIONS.into_iter().map(larger).take_while(is_of_use).collect();

        let (mut untried, mut working) = (&candidates[..], None);
        while let Some(epsilon) = untried.get(untried.len() / 2) {
            let (below, above) = (&untried[..untried.len() / 2], &untried[untried.len() / 2 + 1..]);
            let mut relaxed = problem.clone();
            relaxed.params.epsilon.clone_from(epsilon);
            match self.covers(&relaxed) {
                Some(true) => (untried, working) = (below, Some(epsilon)),
                Some(false) => untried = above,
                None => break,
            }
        }
        working.cloned().map(Remedy::Epsilon)
    }

    pub fn cause(&mut self) -> Option<Cause> {
        let (problem, tau) = (self.job.problem, self.times.feedback[0]);
        let trial = &mut |changed: &Problem| self.covers(changed);
        escapes_unsteered(problem, tau)
            .or_else(|| Experiments { problem, tau, trial }.uncertainty_or_clause())
    }

    /// Whether a short search covers all of `init`. It may take half of the work that is left.
    fn covers(&mut self, problem: &Problem) -> Option<bool> {
        if self.left < ADVICE_WORK / 16 {
            return None;
        }
        if has_no_rest(problem, self.times.feedback[0]).is_some() {
            return Some(false);
        }
        let (job, starts) = (Job { problem, allow_unproved: false, ..self.job }, Starts::new(problem));
        let (allowance, before) = (self.left / 2, job.monitor.trajectories());
        let mut search = Search {
            allowance: Some(allowance),
            ..Search::new(job, problem.tracking()?, &starts, &self.times)
        };
        let outcome = search.covering(&CELL_BUDGETS[..2]);
        let spent = allowance - search.allowance? + (job.monitor.trajectories() - before) * TRAJECTORY_WORK;
        self.left = self.left.saturating_sub(spent);
        match outcome {
            Err(failure) if failure.is_out_of_memory() => None,
            outcome => Some(matches!(outcome, Ok(Some(_)))),
        }
    }
}
