//! The figures of a step response: rise time, overshoot, settling time and offset.

use super::{Sample, Trace};
use crate::analysis::dynamics::Dynamics;
use crate::machine::Saved;

/// The rise is timed between these shares of the step.
const RISE: [f64; 2] = [0.1, 0.9];
/// A state has settled once it stays within this share of the step.
const BAND: f64 = 0.02;
/// A response is measured only over so many samples or more.
const FEWEST_SAMPLES: usize = 10;
/// Only so many steps of one run are measured.
const MOST_STEPS: usize = 64;
/// A curve that has not come to rest after so many periods has no step response.
const LONGEST_REST: usize = 100_000;

/// How one tracked state answers a step of a signal, or the start. Times count from then.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    pub state: usize,
    /// The signal that moved, with its value before and after. `None` for the start.
    pub cause: Option<(usize, f64, f64)>,
    pub time: f64,
    /// Where the curve was, and where it comes to rest.
    pub from: f64,
    pub to: f64,
    /// From 10% of the step to 90%. `None` if the state does not get there in time.
    pub rise_time: Option<f64>,
    /// As a share of the step.
    pub overshoot: f64,
    /// Until the state stays within 2% of the step.
    pub settling_time: Option<f64>,
    /// The mean of the state less its curve, over the last tenth of the time until the next step.
    pub offset: f64,
}

/// The response to each step of a signal in a run; or, if no signal moves, to its start.
pub fn responses(saved: &Saved, trace: &Trace) -> Vec<Response> {
    let (Some(mut spec), samples) = (Dynamics::spec(saved), &trace.samples) else { return Vec::new() };
    let moves = |step: usize| step > 0 && samples[step].r != samples[step - 1].r;
    let mut firsts: Vec<usize> = (1..samples.len()).filter(|&step| moves(step) && !moves(step - 1)).collect();
    if firsts.is_empty() {
        firsts.push(0);
    }
    let mut found = Vec::new();
    for (&first, end) in
        firsts.iter().zip(firsts[1..].iter().copied().chain([samples.len()])).take(MOST_STEPS)
    {
        let (before, last) = (&samples[first.saturating_sub(1)], &samples[end - 1]);
        if (first..end).filter(|&step| !moves(step)).count() < FEWEST_SAMPLES {
            continue;
        }
        let Some(rest) = rest(saved, &mut spec, last) else { break };
        let signal = (0..last.r.len()).find(|&j| before.r[j] != last.r[j]);
        for (k, state) in saved.tracked().into_iter().enumerate() {
            let step = Step { saved, state, tracked: k, samples: &samples[first..end], to: rest[k] };
            if step.is_telling() {
                let cause = signal.map(|j| (j, before.r[j], last.r[j]));
                found.push(step.response(cause, first as f64 * saved.period()));
            }
        }
    }
    found
}

/// Where the curves come to rest, if the signals stay as they are at a sample.
fn rest(saved: &Saved, spec: &mut Dynamics, sample: &Sample) -> Option<Vec<f64>> {
    let (mut curve, epsilon) = (spec.at_rest(&sample.spec), &saved.controller.settings.epsilon);
    spec.set_signals(&sample.r, &sample.r);
    let mut still = 0;
    for _ in 0..LONGEST_REST {
        let next = spec.nominal(&curve, &[]).ok()?;
        let is_still =
            epsilon.iter().enumerate().all(|(k, epsilon)| (next[k] - curve[k]).abs() <= 1e-8 * epsilon);
        (curve, still) = (next, if is_still { still + 1 } else { 0 });
        // A curve that swings is still for a moment at each turn.
        if still == FEWEST_SAMPLES {
            return Some(curve);
        }
    }
    None
}

/// One tracked state, from a step until the next.
struct Step<'a> {
    saved: &'a Saved,
    state: usize,
    /// Its place among the tracked states.
    tracked: usize,
    samples: &'a [Sample],
    to: f64,
}

impl Step<'_> {
    fn size(&self) -> f64 {
        self.saved.difference(self.state, self.to, self.samples[0].spec[self.tracked])
    }

    /// How much of the step a value has made: 0 at its start, and 1 at its end.
    fn progress(&self, value: f64) -> f64 {
        1.0 + self.saved.difference(self.state, value, self.to) / self.size()
    }

    /// Whether the curve has further to go than epsilon, and has the time to get most of the way.
    fn is_telling(&self) -> bool {
        let last = &self.samples[self.samples.len() - 1];
        self.size().abs() > self.saved.controller.settings.epsilon[self.tracked]
            && self.progress(last.spec[self.tracked]) >= RISE[1]
    }

    fn response(&self, cause: Option<(usize, f64, f64)>, time: f64) -> Response {
        let progress: Vec<f64> =
            self.samples.iter().map(|sample| self.progress(sample.x[self.state])).collect();
        let reaches = |share: f64| {
            let step = progress.iter().position(|&made| made >= share)?;
            let early = step
                .checked_sub(1)
                .map_or(0.0, |last| (progress[step] - share) / (progress[step] - progress[last]));
            Some((step as f64 - early) * self.saved.period())
        };
        let settled = progress.iter().rposition(|made| (made - 1.0).abs() > BAND).map_or(0, |last| last + 1);
        let tail = &self.samples[self.samples.len() * 9 / 10..];
        let errors = tail
            .iter()
            .map(|sample| self.saved.difference(self.state, sample.x[self.state], sample.spec[self.tracked]));
        Response {
            state: self.state,
            cause,
            time,
            from: self.samples[0].spec[self.tracked],
            to: self.to,
            rise_time: reaches(RISE[0]).zip(reaches(RISE[1])).map(|(begin, end)| end - begin),
            overshoot: progress.iter().fold(0.0, |most: f64, made| most.max(made - 1.0)),
            settling_time: (settled < progress.len()).then(|| settled as f64 * self.saved.period()),
            offset: errors.sum::<f64>() / tail.len() as f64,
        }
    }
}
