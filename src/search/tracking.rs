//! A tracking specification: the choice of the method and of the sampling time, and what to
//! suggest when `init` cannot be covered.

use super::coverage::Gap;
use super::paper::{Ambition, Found, Obstacle, Session, Setback};
use super::starts::Starts;
use super::{Failure, Job, Refusal, Synthesis, feedback};
use crate::certify::sampling_times;
use crate::expr::Number;
use crate::flow::System;
use crate::machine::{Form, Method, Policy, Strategy};
use crate::model::{Model, Spanned, Tracking};
use crate::problem::Time;
use crate::wording;

/// The most initial cells of a chosen grid. Each budget is tried at every sampling time before the
/// next, so that a small controller is preferred to a large one.
const BUDGETS: [u64; 3] = [10_000, 150_000, LARGE];
const LARGE: u64 = 3_000_000;
/// The multiples of epsilon that are tried when it cannot be met.
const RELAXATIONS: [f64; 7] = [1.5, 2.0, 3.0, 5.0, 8.0, 15.0, 40.0];

/// The sampling times to try, in order, for each method.
struct Times {
    paper: Vec<Number>,
    feedback: Vec<Number>,
}

/// How the paper's method last fared at one sampling time, short of covering `init`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Partial,
    Stopped(Obstacle),
}

struct Search<'a> {
    job: Job<'a>,
    tracking: &'a Tracking,
    starts: &'a Starts<'a>,
    times: &'a Times,
    sessions: Vec<(Session<'a>, Outcome)>,
    /// The controller that covers most so far, and what to report if there is none.
    partial: Option<Found>,
    setback: Option<Setback>,
}

pub fn synthesise(job: Job, tracking: &Tracking) -> Result<Synthesis, Failure> {
    let (model, starts) = (job.model, Starts::new(job.model));
    let times = times(model, tracking, &starts);
    match Search::new(job, tracking, &starts, &times).best() {
        Ok(Found { synthesis, gap: None }) => Ok(synthesis),
        Ok(Found { mut synthesis, gap: Some(gap) }) => {
            if let Some(mut warning) = gap.warning(model, synthesis.counts) {
                warning.help += &relaxation(job, tracking, &starts, &times);
                synthesis.warnings.push(warning);
            }
            Ok(synthesis)
        }
        Err(Setback { obstacle, mut failure }) => {
            if let Some(error) = failure
                .diagnostics
                .iter_mut()
                .rfind(|diagnostic| diagnostic.is_error())
                .filter(|_| matches!(obstacle, Obstacle::Coverage | Obstacle::Uncertainty))
            {
                error.help += &relaxation(job, tracking, &starts, &times);
            }
            Err(failure)
        }
    }
}

fn times(model: &Model, tracking: &Tracking, starts: &Starts) -> Times {
    let unit = Number::exact(1.0);
    if let Some(tau) =
        model.params.tau.map(|tau| tau.value).or((model.time == Time::Discrete).then_some(unit))
    {
        return Times { paper: vec![tau], feedback: vec![tau] };
    }
    let points = starts
        .points(16)
        .into_iter()
        .map(|point| tracking.states.iter().map(|tracked| point[tracked.state]).collect());
    let times =
        sampling_times(&System::plant(&model.problem(), unit), &System::spec(&model.problem(), unit), points);
    let [paper, feedback] = times.map(|times| times.into_iter().map(Number::decimal).collect());
    Times { paper, feedback }
}

/// A sentence with a larger epsilon that covers all of `init`. Where the model gives both θ, as
/// the paper's do, it asks for a single search, and gets no others.
fn relaxation(job: Job, tracking: &Tracking, starts: &Starts, times: &Times) -> String {
    let params = &job.model.params;
    let Some(epsilon) =
        params.epsilon.as_ref().filter(|_| params.theta_p.is_none() || params.theta_q.is_none())
    else {
        return String::new();
    };
    let times = Times { paper: times.paper[..1].to_vec(), feedback: times.feedback[..1].to_vec() };
    let larger = |factor: f64| {
        epsilon
            .value
            .iter()
            .map(|epsilon| crate::numeric::rounded_down(epsilon * factor, 2))
            .collect::<Vec<f64>>()
    };
    let fails = |&factor: &f64| {
        let mut model = job.model.clone();
        model.params.epsilon = Some(Spanned { value: larger(factor), span: epsilon.span });
        let mut search =
            Search::new(Job { model: &model, allow_unproved: false, ..job }, tracking, starts, &times);
        !matches!(search.covering(&BUDGETS[..2]), Ok(Some(_)))
    };
    // A bisection, since each failure can take seconds. The answer is one that was seen to work.
    let is_of_use = |factor: f64| {
        tracking
            .states
            .iter()
            .zip(larger(factor))
            .any(|(tracked, epsilon)| epsilon <= tracked.range.width() / 2.0)
    };
    let (mut untried, mut working) =
        (&RELAXATIONS[..RELAXATIONS.partition_point(|&factor| is_of_use(factor))], None);
    while let Some(factor) = untried.get(untried.len() / 2) {
        let (below, above) = (&untried[..untried.len() / 2], &untried[untried.len() / 2 + 1..]);
        (untried, working) = if fails(factor) { (above, working) } else { (below, Some(*factor)) };
    }
    working.map_or_else(String::new, |factor| {
        format!(
            ". This `epsilon` could not be met from all of `init`; `epsilon = {}` was found to work",
            wording::vector(&larger(factor))
        )
    })
}

impl<'a> Search<'a> {
    fn new(job: Job<'a>, tracking: &'a Tracking, starts: &'a Starts<'a>, times: &'a Times) -> Self {
        Self { job, tracking, starts, times, sessions: Vec::new(), partial: None, setback: None }
    }

    fn best(mut self) -> Result<Found, Setback> {
        let (job, params) = (self.job, &self.job.model.params);
        let partial = Ambition { cells: LARGE, partial: true, unproved: false };
        let unproved = Ambition { unproved: true, ..partial };
        // A model that gives θp asks for the paper's method, so if need be it gets that unproved.
        if job.allow_unproved
            && params.tau.is_some()
            && params.theta_p.is_some()
            && job.method != Some(Method::Feedback)
        {
            return Session::new(job, self.tracking, self.starts, self.times.paper[0])?.run(unproved);
        }
        if let Some(found) = self.covering(&BUDGETS)? {
            return Ok(found);
        }
        if let Some(k) =
            self.sessions.iter().position(|(_, outcome)| *outcome == Outcome::Stopped(Obstacle::Coverage))
            && let Some(found) = self.run(k, partial)?
        {
            return Ok(found);
        }
        if let Some(found) = self.partial {
            return Ok(found);
        }
        match self.sessions.first_mut() {
            Some((session, Outcome::Stopped(obstacle)))
                if job.allow_unproved && *obstacle != Obstacle::Coverage =>
            {
                session.run(unproved)
            }
            _ => Err(self.setback.expect("each try gives a controller or a setback")),
        }
    }

    /// A controller with a guarantee that covers all of `init`. An error ends the whole search.
    fn covering(&mut self, budgets: &[u64]) -> Result<Option<Found>, Setback> {
        if self.job.method == Some(Method::Feedback) {
            return Ok(self.by_feedback(None));
        }
        for (round, &cells) in budgets.iter().enumerate() {
            for (k, &tau) in self.times.paper.iter().enumerate() {
                if round == 0 {
                    self.sessions
                        .push((Session::new(self.job, self.tracking, self.starts, tau)?, Outcome::Partial));
                }
                if (round == 0 || self.sessions[k].0.could_refine())
                    && let Some(found) = self.run(k, Ambition { cells, partial: false, unproved: false })?
                {
                    return Ok(Some(found));
                }
            }
        }
        Ok(self.reason_for_feedback().and_then(|reason| self.by_feedback(Some(reason))))
    }

    /// Runs the paper's method at one sampling time. The first time's setback is the one to report.
    fn run(&mut self, k: usize, ambition: Ambition) -> Result<Option<Found>, Setback> {
        let (session, outcome) = &mut self.sessions[k];
        match session.run(ambition) {
            Ok(found) => {
                *outcome = Outcome::Partial;
                Ok(self.offer(found))
            }
            Err(setback) if setback.obstacle == Obstacle::Model && self.partial.is_none() => Err(setback),
            Err(setback) => {
                *outcome = Outcome::Stopped(setback.obstacle);
                if k == 0 || ambition.partial || self.setback.is_none() {
                    self.setback = Some(setback);
                }
                Ok(None)
            }
        }
    }

    /// Returns a controller that covers `init`. Keeps one that does not, if it is the best so far.
    fn offer(&mut self, found: Found) -> Option<Found> {
        if found.gap.is_none() {
            return Some(found);
        }
        if self
            .partial
            .as_ref()
            .is_none_or(|best| best.synthesis.counts.coverage() < found.synthesis.counts.coverage())
        {
            self.partial = Some(found);
        }
        None
    }

    /// Feedback is tried only where the paper's method fails for want of it.
    fn reason_for_feedback(&self) -> Option<&'static str> {
        let plant = &self.job.model.plant;
        let met = |wanted: Outcome| self.sessions.iter().any(|(_, outcome)| *outcome == wanted);
        let covers_little = met(Outcome::Partial) || met(Outcome::Stopped(Obstacle::Coverage));
        let is_uncertain = met(Outcome::Stopped(Obstacle::Uncertainty));
        if self.job.method.is_some() {
            None
        } else if !plant.disturbances.is_empty() && (covers_little || is_uncertain) {
            Some("under the disturbance, the paper's method covers too little of init")
        } else if covers_little {
            plant
                .states
                .iter()
                .any(|state| state.periodic)
                .then_some("the paper's method cannot follow a state that wraps")
        } else {
            (is_uncertain || met(Outcome::Stopped(Obstacle::Plant)))
                .then_some("the plant cannot be proved to contract enough for the paper's method")
        }
    }

    fn by_feedback(&mut self, reason: Option<&str>) -> Option<Found> {
        // An unproved result by feedback is no better than one by the paper's method.
        let job = Job { allow_unproved: self.job.allow_unproved && reason.is_none(), ..self.job };
        let mut first = None;
        for &tau in &self.times.feedback {
            match feedback::synthesise(job, tau) {
                Ok(synthesis) => {
                    let gap = self.feedback_gap(&synthesis);
                    let synthesis = Synthesis { reason: reason.map(str::to_owned), ..synthesis };
                    if let Some(found) = self.offer(Found { synthesis, gap }) {
                        return Some(found);
                    }
                }
                Err(failure) => first = first.or(Some(failure)),
            }
        }
        if let Some(failure) = first {
            self.add_failure(failure);
        }
        None
    }

    /// Puts feedback's reports after those of the paper's method.
    fn add_failure(&mut self, mut failure: Failure) {
        // A larger epsilon may help, unless it is the specification that cannot be proved.
        let obstacle =
            if failure.refusal == Refusal::Unproved { Obstacle::Bounds } else { Obstacle::Coverage };
        let Some(paper) = &mut self.setback else {
            self.setback = Some(Setback { obstacle, failure });
            return;
        };
        failure.diagnostics.retain(|diagnostic| !paper.failure.diagnostics.contains(diagnostic));
        paper.failure.diagnostics.append(&mut failure.diagnostics);
        paper.obstacle = obstacle;
    }

    fn feedback_gap(&self, synthesis: &Synthesis) -> Option<Gap> {
        let (table, counts) = (synthesis.controller.table()?, synthesis.counts);
        let Policy::Strategy(Strategy { form: Form::Feedback { starts: entry }, .. }) = &table.policy else {
            return None;
        };
        if counts.covered_cells == counts.initial_cells {
            return None;
        }
        let cells = table
            .spec_grid
            .as_ref()
            .and_then(|spec| self.starts.cells(self.job, &table.grid, spec).ok())
            .unwrap_or_default();
        let left_out = || {
            cells
                .cells()
                .filter(|&cell| entry.get(cell).is_none())
                .map(|cell| table.grid.centre(cell).collect::<Vec<f64>>())
        };
        Some(Gap {
            point: left_out().find(|point| self.starts.region.contains(point)).or_else(|| left_out().next()).unwrap_or_default(),
            why: "no sequence of inputs is sure to hold the plant within `epsilon` of the specification and within its range".to_owned(),
            advice: "`ctlc explain --at` shows what goes wrong there. Widen the ranges of the inputs and the free states, slow the specification, or narrow `init`".to_owned(),
        })
    }
}
