//! A tracking specification: the choice of the method and of the sampling time, and what to
//! suggest when `init` cannot be covered.

use super::coverage::Gap;
use super::paper::{Ambition, Found, Obstacle, Session, Setback};
use super::starts::Starts;
use super::{Failure, Job, Refusal, Synthesis, feedback};
use crate::certify::sampling_times;
use crate::controller::{Entry, Law, Method, Strategy};
use crate::expr::Number;
use crate::flow::System;
use crate::model::{Model, Spanned, Time, Tracking};
use crate::wording;

/// The most initial cells of a chosen grid. Each budget is tried at every sampling time before the
/// next, so that a small controller is preferred to a large one.
const BUDGETS: [u64; 3] = [10_000, 150_000, LARGE];
const LARGE: u64 = 3_000_000;
/// The multiples of epsilon that are tried when it cannot be met.
const RELAXATIONS: [f64; 7] = [1.5, 2.0, 3.0, 5.0, 8.0, 15.0, 40.0];

/// The sampling times to try, in order, for each method.
#[derive(Clone)]
struct Times {
    paper: Vec<Number>,
    feedback: Vec<Number>,
}

struct Search<'a> {
    job: Job<'a>,
    tracking: &'a Tracking,
    starts: &'a Starts<'a>,
    times: &'a Times,
}

pub fn synthesise(job: Job, tracking: &Tracking) -> Result<Synthesis, Failure> {
    let (model, starts) = (job.model, Starts::new(job.model));
    let times = times(model, tracking, &starts);
    match (Search { job, tracking, starts: &starts, times: &times }).best() {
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
                .first_mut()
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
    let times = sampling_times(&System::plant(model, unit), &System::spec(model, tracking, unit), points);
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
        epsilon.value.iter().map(|epsilon| wording::rounded_down(epsilon * factor, 2)).collect::<Vec<f64>>()
    };
    let fails = |&factor: &f64| {
        let mut model = job.model.clone();
        model.params.epsilon = Some(Spanned { value: larger(factor), span: epsilon.span });
        let search = Search {
            job: Job { model: &model, allow_unproved: false, ..job },
            tracking,
            starts,
            times: &times,
        };
        search.covering(&BUDGETS[..2], &mut Vec::new(), &mut None).is_err()
    };
    // A bisection, since each failure can take seconds. The answer is one that was seen to work.
    let (mut untried, mut working) = (&RELAXATIONS[..], None);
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

/// Returns a controller that covers `init`. Keeps one that does not, if it is the best so far.
fn offer(found: Found, best: &mut Option<Found>) -> Option<Found> {
    if found.gap.is_none() {
        return Some(found);
    }
    if best.as_ref().is_none_or(|best| best.synthesis.counts.coverage() < found.synthesis.counts.coverage()) {
        *best = Some(found);
    }
    None
}

impl<'a> Search<'a> {
    fn best(&self) -> Result<Found, Setback> {
        let (mut sessions, mut best) = (Vec::new(), None);
        let params = &self.job.model.params;
        // Where the paper's method is asked for, by name or by its θ, nothing else stands in.
        if self.job.allow_unproved
            && params.tau.is_some()
            && params.theta_p.is_some()
            && self.job.method != Some(Method::Feedback)
        {
            return self.session(self.times.paper[0])?.run(Ambition {
                cells: LARGE,
                partial: true,
                unproved: true,
            });
        }
        let setback = match self.covering(&BUDGETS, &mut sessions, &mut best) {
            Ok(found) => return Ok(found),
            Err(setback) => setback,
        };
        let partial = Ambition { cells: LARGE, partial: true, unproved: false };
        let mut blocked = sessions.iter_mut().filter(|(_, obstacle)| *obstacle == Some(Obstacle::Coverage));
        let mut setback = match blocked
            .next()
            .filter(|_| best.as_ref().is_none_or(|best| best.synthesis.reason.is_some()))
            .map(|(session, _)| session.run(partial))
        {
            Some(Ok(found)) => return Ok(offer(found, &mut best).or(best).expect("one of the two was kept")),
            Some(Err(setback)) => Some(setback),
            None => setback,
        };
        if let Some(found) = best {
            return Ok(found);
        }
        let is_unproved = |(_, obstacle): &&mut (Session, Option<Obstacle>)| {
            matches!(obstacle, Some(Obstacle::Plant | Obstacle::Uncertainty | Obstacle::Bounds))
        };
        if let Some((session, _)) =
            sessions.first_mut().filter(is_unproved).filter(|_| self.job.allow_unproved)
        {
            match session.run(Ambition { unproved: true, ..partial }) {
                Ok(found) => return Ok(found),
                Err(other) => setback = Some(other),
            }
        }
        Err(setback.expect("a search with no controller has a setback"))
    }

    fn session(&self, tau: Number) -> Result<Session<'a>, Failure> {
        Session::new(self.job, self.tracking, self.starts, tau)
    }

    /// A controller with a guarantee that covers all of `init`; or else the setback to report, if
    /// there was one. `sessions` gets each sampling time's session with its last obstacle, and
    /// `best` the best controller that covers part of `init`.
    fn covering(
        &self,
        budgets: &[u64],
        sessions: &mut Vec<(Session<'a>, Option<Obstacle>)>,
        best: &mut Option<Found>,
    ) -> Result<Found, Option<Setback>> {
        if self.job.method == Some(Method::Feedback) {
            return self.by_feedback(None, best).map_err(|failure| {
                failure.map(|failure| Setback { obstacle: obstacle_of(&failure), failure })
            });
        }
        let mut first: Option<Setback> = None;
        for (round, &cells) in budgets.iter().enumerate() {
            for (k, &tau) in self.times.paper.iter().enumerate() {
                if round == 0 {
                    sessions.push((self.session(tau).map_err(|failure| Some(failure.into()))?, None));
                } else if !sessions[k].0.could_refine() {
                    continue;
                }
                let (session, obstacle) = &mut sessions[k];
                match session
                    .run(Ambition { cells, partial: false, unproved: false })
                    .map(|found| offer(found, best))
                {
                    Ok(Some(found)) => return Ok(found),
                    Ok(None) => *obstacle = None,
                    Err(setback) if setback.obstacle == Obstacle::Model => return Err(Some(setback)),
                    Err(setback) => {
                        *obstacle = Some(setback.obstacle);
                        first = if k == 0 { Some(setback) } else { first.or(Some(setback)) };
                    }
                }
            }
        }
        let Some(reason) = self.reason_for_feedback(sessions.iter().map(|(_, obstacle)| *obstacle)) else {
            return Err(first);
        };
        self.by_feedback(Some(reason), best).map_err(|failure| match (first, failure) {
            (Some(mut paper), Some(mut failure)) => {
                let obstacle =
                    if paper.obstacle == Obstacle::Plant { obstacle_of(&failure) } else { paper.obstacle };
                failure.diagnostics.retain(|diagnostic| !paper.failure.diagnostics.contains(diagnostic));
                paper.failure.diagnostics.append(&mut failure.diagnostics);
                Some(Setback { obstacle, ..paper })
            }
            (first, _) => first,
        })
    }

    /// Feedback is tried where the paper's method fails for want of it: an obstacle of `None`
    /// stands for a controller that covers only part of `init`.
    fn reason_for_feedback(
        &self,
        obstacles: impl Iterator<Item = Option<Obstacle>> + Clone,
    ) -> Option<&'static str> {
        let plant = &self.job.model.plant;
        let any = |wanted: &[Option<Obstacle>]| obstacles.clone().any(|obstacle| wanted.contains(&obstacle));
        let covers_little = any(&[None, Some(Obstacle::Coverage)]);
        if self.job.method.is_some() {
            None
        } else if !plant.disturbances.is_empty() && (covers_little || any(&[Some(Obstacle::Uncertainty)])) {
            Some("without feedback, the disturbance leaves too little of epsilon")
        } else if covers_little && plant.states.iter().any(|state| state.periodic) {
            Some("the paper's method cannot follow a state that wraps")
        } else if any(&[Some(Obstacle::Uncertainty)]) && !covers_little {
            Some("the plant contracts too weakly for the paper's method")
        } else {
            (any(&[Some(Obstacle::Plant)]) && !covers_little)
                .then_some("the plant cannot be proved to contract enough for the paper's method")
        }
    }

    fn by_feedback(&self, reason: Option<&str>, best: &mut Option<Found>) -> Result<Found, Option<Failure>> {
        // An unproved result by feedback is no better than one by the paper's method.
        let job = Job { allow_unproved: self.job.allow_unproved && reason.is_none(), ..self.job };
        let mut first = None;
        for &tau in &self.times.feedback {
            match feedback::synthesise(job, tau) {
                Ok(synthesis) => {
                    let gap = self.feedback_gap(&synthesis);
                    let synthesis = Synthesis { reason: reason.map(str::to_owned), ..synthesis };
                    if let Some(found) = offer(Found { synthesis, gap }, best) {
                        return Ok(found);
                    }
                }
                Err(failure) => first = first.or(Some(failure)),
            }
        }
        Err(first)
    }

    fn feedback_gap(&self, synthesis: &Synthesis) -> Option<Gap> {
        let (controller, counts) = (&synthesis.controller, synthesis.counts);
        let Law::Strategy(Strategy { entry: Entry::ByCell(entry), .. }) = &controller.law else {
            return None;
        };
        if counts.covered_cells == counts.initial_cells {
            return None;
        }
        let cells = controller
            .spec_grid
            .as_ref()
            .and_then(|spec| self.starts.cells(self.job, &controller.grid, spec).ok())
            .unwrap_or_default();
        let left_out = || {
            cells
                .cells()
                .filter(|&cell| entry.get(cell).is_none())
                .map(|cell| controller.grid.centre(cell).collect::<Vec<f64>>())
        };
        Some(Gap {
            point: left_out().find(|point| self.starts.region.contains(point)).or_else(|| left_out().next()).unwrap_or_default(),
            why: "no sequence of inputs is sure to hold the plant within `epsilon` of the specification and within its range".to_owned(),
            advice: "`ctlc explain --at` shows what goes wrong there. Widen the ranges of the inputs and the free states, slow the specification, or narrow `init`".to_owned(),
        })
    }
}

/// A larger epsilon may help where feedback found no controller, but not where it refused the model.
fn obstacle_of(failure: &Failure) -> Obstacle {
    if failure.refusal == Refusal::Unproved {
        Obstacle::Bounds
    } else if failure.refusal == Refusal::Empty {
        Obstacle::Coverage
    } else {
        Obstacle::Uncertainty
    }
}
