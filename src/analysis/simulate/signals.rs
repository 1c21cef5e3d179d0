//! What the signals do in a run: steps, jumps, or what the user gives.

use std::sync::Arc;

use fastrand::Rng;

use super::TOLERANCE;
use crate::diagnostic::Diagnostic;
use crate::expr::Tape;
use crate::logic::Courses;
use crate::machine::Saved;
use crate::numeric::{Interval, rounded};
use crate::problem::{InputValues, Signal};
use crate::wording::{exact, number};

/// Under formulas, a finite signal keeps a value for up to so many samples.
const LONGEST_REQUEST: usize = 16;
/// For so many samples, signals at rest still do what the assumptions need.
const RESTING_STEPS: usize = 1000;

/// The true value of each signal at each sample. After its last, it stays there.
#[derive(Clone, Debug, Default)]
pub struct Signals {
    courses: Vec<Arc<[f64]>>,
    /// Which of them the user gave. No other choice replaces those.
    is_given: Vec<bool>,
    /// What the assumptions leave of the others, if there are any.
    allowed: Option<Arc<Courses>>,
}

/// A signal as the user describes it.
#[derive(Clone, Debug)]
pub enum Given {
    /// In the time, which is variable 0.
    Formula(Tape),
    /// At least one row of a time and a value, with times that do not fall. Between the rows, a
    /// signal with a slew moves evenly, and any other keeps its value.
    Rows(Vec<(f64, f64)>),
}

fn ends(signal: &Signal) -> [f64; 2] {
    let Interval { lo, hi } = signal.values.ends();
    [lo, hi]
}

fn resting(signal: &Signal) -> f64 {
    let [lo, hi] = ends(signal);
    if matches!(signal.values, InputValues::Finite(_)) {
        lo
    } else {
        rounded(lo.midpoint(hi), 15).clamp(lo, hi)
    }
}

/// The most that a signal moves from one sample to the next.
fn stride(signal: &Signal, period: f64) -> f64 {
    signal.slew.map_or(f64::INFINITY, |slew| slew.value * period)
}

/// A course that heads for `goal(step)`, as fast as the slew allows.
fn chasing(signal: &Signal, period: f64, steps: usize, mut goal: impl FnMut(usize) -> f64) -> Arc<[f64]> {
    let (stride, mut value) = (stride(signal, period), goal(0));
    let next = |step: usize| {
        value = if step == 0 { value } else { goal(step).clamp(value - stride, value + stride) };
        value
    };
    (0..=steps).map(next).collect()
}

/// A course that begins at the first of some values, and then keeps each for a random time.
fn requests(values: &[f64], steps: usize, mut random: Rng) -> Arc<[f64]> {
    let (mut course, mut place) = (Vec::new(), 0);
    while course.len() <= steps {
        course.resize(course.len() + random.usize(1..=LONGEST_REQUEST), values[place]);
        place = (place + random.usize(1..values.len().max(2))) % values.len();
    }
    course.into()
}

impl Signals {
    /// Each stays at the middle of its range, or at the first of its values, as far as the assumptions allow.
    pub fn resting(saved: &Saved) -> Self {
        let courses: Vec<Arc<[f64]>> =
            saved.problem.signals.iter().map(|signal| [resting(signal)].into()).collect();
        let assumed = saved.problem.assumptions();
        let allowed = assumed
            .and_then(|logic| Courses::new(&saved.problem, &logic.atoms, &logic.breaches).ok().map(Arc::new));
        Self { is_given: vec![false; courses.len()], courses, allowed }
            .kept_to_assumptions(saved, RESTING_STEPS)
    }

    /// The nearest courses that keep to the assumptions. Those that the user gave stay as they are.
    fn kept_to_assumptions(mut self, saved: &Saved, steps: usize) -> Self {
        let Some(allowed) = self.allowed.clone() else { return self };
        let rows = allowed.nearest(steps, |step, j, value| {
            let (course, width) = (&self.courses[j], saved.problem.signals[j].values.outer().width());
            let weight = if self.is_given[j] { 1e6 } else { 1.0 };
            weight * (value - course[step.min(course.len() - 1)]).abs() / width.max(f64::MIN_POSITIVE)
        });
        for (k, j) in allowed.signals().enumerate().filter(|&(_, j)| !self.is_given[j] && rows.len() > steps)
        {
            self.courses[j] = chasing(&saved.problem.signals[j], saved.period(), steps, |step| rows[step][k]);
        }
        self
    }

    /// Each stays at the bottom of its range; and each at the top.
    pub fn at_ends(saved: &Saved) -> [Self; 2] {
        [0, 1].map(|end| Self::resting(saved).replaced(saved, |_, signal| [ends(signal)[end]].into()))
    }

    /// The number of equal stretches into which [`Self::stepping`] cuts a run.
    pub fn stretches(saved: &Saved) -> usize {
        match saved.problem.signals.len() {
            1 => 3,
            signals => signals + 1,
        }
    }

    /// The samples that the slowest signal takes to cross its range.
    pub fn crossing_time(saved: &Saved) -> usize {
        let time = |signal: &Signal| {
            (signal.values.outer().width() / stride(signal, saved.period())).ceil() as usize
        };
        saved.problem.signals.iter().map(time).max().unwrap_or(0)
    }

    /// After a stretch at rest, each signal in turn steps to an end of its range. A lone one steps
    /// to the top and then to the bottom. Under formulas, a finite one is a request, and comes and goes at random.
    pub fn stepping(&self, saved: &Saved, steps: usize) -> Self {
        let (stretch, is_alone) = (steps.div_ceil(Self::stretches(saved)).max(1), self.courses.len() == 1);
        self.replaced(saved, |j, signal| {
            if let (InputValues::Finite(values), true) =
                (&signal.values, saved.problem.needs_formula_automaton())
            {
                return requests(values, steps, Rng::with_seed(j as u64));
            }
            let [lo, hi] = ends(signal);
            let is_up = j % 2 == 0 || resting(signal) == lo;
            chasing(signal, saved.period(), steps, |step| match step / stretch {
                2.. if is_alone => lo,
                stretches if stretches > j => {
                    if is_up {
                        hi
                    } else {
                        lo
                    }
                }
                _ => resting(signal),
            })
        })
        .kept_to_assumptions(saved, steps)
    }

    /// Each signal goes from one end of its range to the other every `pace` samples, out of step
    /// with the others. One with more than two values takes any of them.
    pub fn jumping(&self, saved: &Saved, steps: usize, pace: usize, random: &mut Rng) -> Self {
        self.replaced(saved, |_, signal| {
            let (phase, seed) = (random.usize(..2 * pace), random.u64(..));
            chasing(signal, saved.period(), steps, |step| match (&signal.values, (step + phase) / pace) {
                (InputValues::Finite(values), jumps) if values.len() > 2 => {
                    values[Rng::with_seed(seed ^ jumps as u64).usize(..values.len())]
                }
                (_, jumps) => ends(signal)[jumps % 2],
            })
        })
        .kept_to_assumptions(saved, steps)
    }

    fn replaced(&self, saved: &Saved, mut course: impl FnMut(usize, &Signal) -> Arc<[f64]>) -> Self {
        let mut signals = self.clone();
        for (j, signal) in saved.problem.signals.iter().enumerate().filter(|&(j, _)| !self.is_given[j]) {
            signals.courses[j] = course(j, signal);
        }
        signals
    }

    /// Whether the user left any signal to be chosen.
    pub fn has_choice(&self) -> bool {
        self.is_given.contains(&false)
    }

    pub fn at(&self, step: usize) -> Vec<f64> {
        self.courses.iter().map(|course| course[step.min(course.len() - 1)]).collect()
    }

    /// Fixes the course of a signal, unless it breaks what the model says of that signal.
    pub fn give(
        &mut self,
        saved: &Saved,
        place: usize,
        given: &Given,
        steps: usize,
    ) -> Result<(), Diagnostic> {
        let (signal, declared) = (&saved.problem.signals[place], &saved.model.plant.signals[place]);
        let ([lo, hi], stride) = (ends(signal), stride(signal, saved.period()));
        let slack = TOLERANCE * (hi - lo) + 4.0 * f64::EPSILON * lo.abs().max(hi.abs());
        let mut course: Vec<f64> = Vec::new();
        for time in (0..=steps).map(|step| rounded(step as f64 * saved.period(), 15)) {
            let (name, value) = (&declared.name, given.at(time, signal.slew.is_some()));
            let refusal = |what: String, help: String| {
                let message = format!("at t = {}, the signal `{name}` {what}", exact(time));
                Diagnostic::error("wrong-signal", message).label(declared.span, "declared here").help(help)
            };
            let allowed = match &signal.values {
                InputValues::Range { .. } => {
                    (lo - slack..=hi + slack).contains(&value).then(|| value.clamp(lo, hi))
                }
                InputValues::Finite(values) => {
                    values.iter().copied().find(|listed| (listed - value).abs() <= slack)
                }
            };
            let Some(value) = allowed else {
                let what = if value.is_nan() {
                    "is undefined".to_owned()
                } else {
                    format!("is {}, which its declaration rules out", number(value))
                };
                return Err(refusal(
                    what,
                    "the promise covers only the declared values: keep to them, or widen them in the model"
                        .to_owned(),
                ));
            };
            if let Some((last, slew)) =
                course.last().zip(signal.slew).filter(|(last, _)| (value - *last).abs() > stride + slack)
            {
                let what = format!(
                    "has moved by {} in one period, and its slew allows {}",
                    number((value - last).abs()),
                    number(stride)
                );
                let ramp = format!("{name}=min({} + {}*t, {})", exact(lo), exact(slew.value), exact(hi));
                return Err(refusal(
                    what,
                    format!("give a ramp, such as `{ramp}`, or raise `slew` in the model"),
                ));
            }
            course.push(value);
        }
        (self.courses[place], self.is_given[place]) = (course.into(), true);
        Ok(())
    }
}

impl Given {
    /// The time of its last row.
    pub fn end(&self) -> Option<f64> {
        match self {
            Self::Formula(_) => None,
            Self::Rows(rows) => rows.last().map(|&(time, _)| time),
        }
    }

    fn at(&self, time: f64, moves_evenly: bool) -> f64 {
        match self {
            Self::Formula(tape) => tape.at(&[time], &mut Vec::new()).next().unwrap_or(f64::NAN),
            Self::Rows(rows) => {
                let after = rows.partition_point(|&(at, _)| at <= time + TOLERANCE * time);
                let (since, value) = rows[after.saturating_sub(1)];
                match rows.get(after).filter(|_| moves_evenly && after > 0) {
                    Some(&(until, next)) => value + (next - value) * (time - since) / (until - since),
                    None => value,
                }
            }
        }
    }
}
