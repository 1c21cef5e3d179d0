//! All that a controller promises of a run, tested sample by sample.

use super::{Paths, Sample, TOLERANCE, Trace, Watched, variables};
use crate::diagnostic::Diagnostic;
use crate::machine::{Saved, Status};

use crate::numeric::Interval;
use crate::problem::Time;
use crate::wording::number;

/// A report that the controller does not do what it promises.
pub fn broken(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error("counterexample", message)
}

#[derive(Clone)]
pub struct Promise<'a> {
    saved: &'a Saved,
    tracked: Vec<usize>,
    always: Vec<Watched>,

    /// Each hidden state, and where a start assumes it to be.
    assumed: Vec<(usize, Interval)>,
}

impl<'a> Promise<'a> {
    pub fn new(saved: &'a Saved) -> Self {
        let states = &saved.model.plant.states;
        let sides = if states.iter().any(|state| state.hidden) { saved.start_box() } else { Vec::new() };
        Self {
            saved,
            tracked: saved.tracked(),
            always: Watched::all(saved, &saved.model.spec.always),
            assumed: sides.into_iter().enumerate().filter(|&(i, _)| states[i].hidden).collect(),
        }
    }

    /// A hidden state that is not where a start assumes it to be.
    pub fn misplaced(&self, x: &[f64]) -> Option<usize> {
        self.assumed.iter().find(|&&(state, side)| !side.contains(x[state])).map(|&(state, _)| state)
    }

    /// The first promise that a sample breaks. `trace` holds the samples before it, and takes its errors.
    pub fn judge(&self, sample: &Sample, trace: &mut Trace) -> Option<Diagnostic> {
        self.tracking(sample, &mut trace.worst)
            .or_else(|| self.clauses(sample))
            .or_else(|| self.ranges(sample))
            .or_else(|| self.inputs(sample, trace.samples.last()))
            .or_else(|| Self::status(sample))
    }

    fn tracking(&self, sample: &Sample, worst: &mut [f64]) -> Option<Diagnostic> {
        let mut fault = None;
        for (k, (&state, &epsilon)) in
            self.tracked.iter().zip(&self.saved.controller.settings.epsilon).enumerate()
        {
            let error = self.saved.difference(state, sample.x[state], sample.spec[k]).abs();
            let state = &self.saved.model.plant.states[state];
            worst[k] = worst[k].max(error);
            if error > epsilon + TOLERANCE * state.range.width() {
                let (name, error, epsilon) = (&state.name, number(error), number(epsilon));
                let message =
                    format!("`{name}` is {error} from the specification, more than epsilon = {epsilon}");
                fault = fault.or(Some(broken(message).label(state.span, "this state")));
            }
        }
        fault
    }

    fn point(&self, sample: &Sample) -> Vec<f64> {
        variables(&self.saved.problem, &sample.x, &sample.acting, &sample.r)
    }

    fn clauses(&self, sample: &Sample) -> Option<Diagnostic> {
        let point = self.point(sample);
        let mut sets = self.always.iter().filter(|set| sample.status.has_input() || !set.reads_inputs);
        let set = sets.find(|set| !set.holds(&point))?;
        let message = if set.reads_inputs {
            let inputs = crate::wording::point(self.saved.model.input_names(), &sample.acting);
            format!("with {inputs} acting, an `always` clause is false")
        } else {
            "the state is outside an `always` set".to_owned()
        };
        Some(broken(message).label(set.span, "this set"))
    }

    /// A table's outer cells reach beyond the ranges, so only an affine law promises these.
    fn ranges(&self, sample: &Sample) -> Option<Diagnostic> {
        let states = self.saved.model.plant.states.iter().filter(|_| self.saved.controller.table().is_none());
        let mut states = states.zip(&sample.x);
        let (state, _) = states
            .find(|(state, x)| !state.range.outer().grown(TOLERANCE * state.range.width()).contains(**x))?;
        Some(broken(format!("`{}` is outside its range", state.name)).label(state.span, "this state"))
    }

    fn inputs(&self, sample: &Sample, before: Option<&Sample>) -> Option<Diagnostic> {
        let inputs = self.saved.model.plant.inputs.iter().zip(&sample.u);
        inputs.enumerate().find_map(|(j, (input, &u))| {
            let range = input.values.outer();
            let rounding = 4.0 * self.saved.controller.real().epsilon() * range.magnitude();
            let change = (u - before.map_or(input.initially, |before| before.u[j])).abs();
            let most = input.slew.map_or(f64::INFINITY, |slew| slew.bounds.hi * self.saved.period());
            let what = if !range.grown(rounding).contains(u) {
                format!("is {}, outside its range", number(u))
            } else if change > most + rounding {
                format!("changes by {}, where its slew allows {}", number(change), number(most))
            } else {
                return None;
            };
            Some(broken(format!("the input `{}` {what}", input.name)).label(input.span, "this input"))
        })
    }

    fn status(sample: &Sample) -> Option<Diagnostic> {
        match sample.status {
            Status::Ok | Status::Done => None,
            status => Some(broken(format!(
                "the controller answers {}, though the plant keeps to its model",
                status.word()
            ))),
        }
    }

    pub fn watches_paths(&self, paths: Paths) -> bool {
        let is_asked = paths >= Paths::Watched || self.saved.problem.params.between_samples;
        is_asked && self.saved.problem.time == Time::Continuous && !self.always.is_empty()
    }

    /// Reports a path from a sample to the next that leaves an `always` set: as an error under
    /// `between_samples`, and otherwise as a warning.
    pub fn crossing(&self, sample: &Sample, path: &[Vec<f64>], next_signals: &[f64]) -> Option<Diagnostic> {
        let problem = &self.saved.problem;
        let point = |(piece, x): (usize, &Vec<f64>)| {
            let elapsed = piece as f64 / path.len() as f64;
            let signals = problem.signals.iter().zip(&sample.r).zip(next_signals);
            let r: Vec<f64> = signals
                .map(|((signal, &now), next)| signal.slew.map_or(now, |_| now + elapsed * (next - now)))
                .collect();
            // A sampled state keeps its value to the end of the period.
            let x: Vec<f64> =
                (0..x.len()).map(|i| if problem.is_sampled(i) { sample.x[i] } else { x[i] }).collect();
            variables(problem, &x, &sample.acting, &r)
        };
        let points: Vec<Vec<f64>> = [&sample.x].into_iter().chain(path).enumerate().map(point).collect();
        if problem.params.between_samples {
            let set = self.always.iter().find(|set| !points.iter().all(|point| set.holds(point)))?;
            let message = "on the way to the next sample, the state leaves an `always` set";
            return Some(broken(message).label(set.span, "this set"));
        }
        // A periodic state is not wrapped along a path, so each chord is the short way round.
        self.always.iter().find_map(|set| {
            let gap = points.windows(2).find_map(|chord| set.gap_between(&chord[0], &chord[1]))?;
            let place = self.saved.point(&gap[..sample.x.len()]);
            let message = format!("on the way to the next sample, the run passes through {place}, which an `always` clause forbids");
            let help = "the promise covers the samples only; set `between_samples = true` in `params` to cover the whole path";
            Some(Diagnostic::warning("between-samples", message).label(set.span, "this clause").help(help))
        })
    }
}
