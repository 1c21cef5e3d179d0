//! The closed loop: the controller against the model's own plant, with real delay, sensors and
//! noise, and with the promise watched.

mod adversary;
mod formulas;
mod promise;
mod response;
mod signals;
#[cfg(test)]
mod tests;
mod watched;
mod worst;

use std::collections::VecDeque;

pub use adversary::DisturbancePolicy;
pub use formulas::Standing;
pub use promise::broken;
pub use response::{Response, responses};
pub use signals::{Given, Signals};
pub use watched::{Watched, variables};

use super::dynamics::{Diverged, Dynamics, wrapped};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Tape;
use crate::machine::{Runner, Saved, Status};
use crate::problem::Measured;
use crate::progress::checkpoint;
use adversary::Adversary;
use formulas::{Breach, Formulas};
use promise::Promise;

/// The integrator's error, as a share of a variable's range, is well below this.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Scenario {
    /// The true state at time zero.
    pub from: Vec<f64>,
    pub steps: usize,
    pub signals: Signals,
    pub policy: DisturbancePolicy,
    pub seed: u64,
    pub paths: Paths,
}

/// What becomes of the paths between the samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Paths {
    /// They are looked at only if the promise covers them.
    Promised,
    /// One that crosses what an `always` clause forbids is noted, promised or not.
    Watched,
    /// They are watched, and kept for a plot.
    Kept,
}

#[derive(Clone, Debug)]
pub struct Sample {
    /// The true state, with periodic states wrapped.
    pub x: Vec<f64>,
    /// The specification's tracked states.
    pub spec: Vec<f64>,
    /// The true signals.
    pub r: Vec<f64>,
    /// What the controller's observer made of each state that it estimates, before this sample.
    pub estimates: Vec<(usize, f64)>,
    /// The mode of a strategy's memory when the sample came.
    pub mode: u32,
    pub status: Status,
    /// Whether the controller wrote something else than the preferred input.
    pub overruled: bool,
    /// What the controller wrote. Empty if the status brings no input.
    pub u: Vec<f64>,
    /// The inputs that act from this sample, after their delays. Empty if `u` is.
    pub acting: Vec<f64>,
    /// If paths are kept: `x` and `spec` at equal intervals up to the next sample.
    pub path: Vec<(Vec<f64>, Vec<f64>)>,
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// Never empty.
    pub samples: Vec<Sample>,
    /// For each tracked state, its largest distance from the specification at a sample.
    pub worst: Vec<f64>,
    /// The first way in which the promise was broken.
    pub fault: Option<Diagnostic>,
    /// A warning of the first path that crosses a forbidden set, where only the samples are promised.
    pub crossing: Option<Diagnostic>,
    /// One for each clause of [`crate::problem::Problem::logic`].
    pub standings: Vec<Standing>,
    /// A warning that the signals broke an assumption at the last sample, where the promise ended.
    pub breach: Option<Diagnostic>,
}

/// Runs closed loops of one controller. Each thread needs a clone.
#[derive(Clone)]
pub struct Simulator<'a> {
    saved: &'a Saved,
    runner: Runner<'a>,
    plant: Dynamics,
    spec: Option<Dynamics>,
    sensors: Tape,
    tracked: Vec<usize>,
    promise: Promise<'a>,
    formulas: Formulas<'a>,
}

/// Where the plant and the specification are. A curve of the second order brings its rate.
struct Place {
    x: Vec<f64>,
    curve: Vec<f64>,
}

impl<'a> Simulator<'a> {
    pub fn new(saved: &'a Saved) -> Self {
        let sensors: Vec<_> = saved.problem.sensors.iter().map(|sensor| sensor.value).collect();
        Self {
            saved,
            runner: Runner::new(&saved.controller),
            plant: Dynamics::plant(saved),
            spec: Dynamics::spec(saved),
            sensors: Tape::new(&saved.problem.graph, &sensors),
            tracked: saved.tracked(),
            promise: Promise::new(saved),
            formulas: Formulas::new(saved),
        }
    }

    /// What the controller is handed at a state, if there is no noise.
    pub fn measure(&self, x: &[f64]) -> Vec<f64> {
        let readings: Vec<f64> = self.sensors.at(x, &mut Vec::new()).collect();
        let entry = |measured: &Measured| match *measured {
            Measured::State(state) => x[state],
            Measured::Sensor(sensor) => readings[sensor],
        };
        self.saved.problem.measured.iter().map(entry).collect()
    }

    /// Whether the promise covers a start from a state, measured exactly.
    pub fn starts(&mut self, x: &[f64], r: &[f64]) -> bool {
        self.promise.misplaced(x).is_none() && self.runner.start_with(&self.measure(x), r) == Status::Ok
    }

    /// An assumption that some signals break at their first sample.
    pub fn broken_at_once(&self, signals: &Signals) -> Option<Span> {
        self.formulas.breaches(signals, 0)[0].map(|breach| breach.span)
    }

    /// A hidden state that is not where a start assumes it to be.
    pub fn misplaced(&self, x: &[f64]) -> Option<usize> {
        self.promise.misplaced(x)
    }

    /// `None` if the controller does not start from that state. The run ends early only when the
    /// controller gives no input, or the plant diverges.
    pub fn run(&mut self, scenario: &Scenario) -> Option<Trace> {
        let mut adversary = Adversary::new(&self.saved.problem, scenario);
        let mut given = self.begin(scenario, &mut adversary)?;
        let inputs = self.saved.problem.inputs.iter();
        let mut in_transit: Vec<VecDeque<f64>> =
            inputs.map(|input| vec![input.initially; input.delay as usize].into()).collect();
        let mut place = Place { curve: self.curve_from(&scenario.from), x: scenario.from.clone() };
        let mut trace = Trace { worst: vec![0.0; self.tracked.len()], ..Trace::default() };
        let [breach, near_breach] = self.formulas.breaches(&scenario.signals, scenario.steps);
        let mut first_fault = usize::MAX;
        for step in 0..=scenario.steps {
            checkpoint();
            let mut sample = self.sample(&place, scenario.signals.at(step), &given, &mut in_transit);
            let departs = matches!(sample.status, Status::Outside | Status::Restarted);
            if let Some(Breach { span, .. }) =
                (if departs { near_breach } else { breach }).filter(|breach| breach.step <= step)
            {
                let warning = Diagnostic::warning(
                    "broken-assumption",
                    "the signals break an assumption, so the promise ends",
                )
                .label(span, "this")
                .help("give the signals a course that keeps to it, with `--signal`");
                trace.breach = Some(self.placed(warning, scenario, step, &sample));
                trace.samples.push(sample);
                break;
            }
            let mut fault = self.promise.judge(&sample, &mut trace);
            if sample.status == Status::Restarted {
                place.curve = self.curve_from(&place.x);
                sample.spec = place.curve[..self.tracked.len()].to_vec();
            }
            let mut goes_on = sample.status.has_input() && step < scenario.steps;
            if goes_on {
                match self.advance(&mut place, &mut sample, (scenario, step), &mut adversary) {
                    Ok(Some(crossing)) if crossing.is_error() => fault = fault.or(Some(crossing)),
                    Ok(crossing) if trace.crossing.is_none() => {
                        trace.crossing =
                            crossing.map(|crossing| self.placed(crossing, scenario, step, &sample));
                    }
                    Ok(_) => {}
                    Err(Diverged) => (fault, goes_on) = (fault.or(Some(diverged())), false),
                }
            }
            if trace.fault.is_none() {
                trace.fault = fault.map(|fault| self.placed(fault, scenario, step, &sample));
                first_fault = step;
            }
            trace.samples.push(sample);
            if !goes_on {
                break;
            }
            given = adversary.blur(self.measure(&place.x), scenario.signals.at(step + 1), step + 1);
        }
        let promised = &trace.samples[..trace.samples.len() - usize::from(trace.breach.is_some())];
        trace.standings = self.formulas.standings(promised);
        if let Some((step, fault)) = self.formulas.fault(promised, &trace.standings)
            && (trace.fault.is_none() || step < first_fault)
        {
            trace.fault = Some(self.placed(fault, scenario, step, &promised[step]));
        }
        Some(trace)
    }

    /// Starts the controller, and gives the measurement and the signals for its first step.
    fn begin(&mut self, scenario: &Scenario, adversary: &mut Adversary) -> Option<[Vec<f64>; 2]> {
        if self.promise.misplaced(&scenario.from).is_some() {
            return None;
        }
        let exact = [self.measure(&scenario.from), scenario.signals.at(0)];
        let noisy = adversary.blur(exact[0].clone(), exact[1].clone(), 0);
        // Noise may carry the first measurement out of the domain. Then it is taken exactly.
        [noisy, exact].into_iter().find(|[x, r]| self.runner.start_with(x, r) == Status::Ok)
    }

    fn curve_from(&self, x: &[f64]) -> Vec<f64> {
        let tracked: Vec<f64> = self.tracked.iter().map(|&state| x[state]).collect();
        self.spec.as_ref().map_or_else(Vec::new, |spec| spec.at_rest(&tracked))
    }

    /// Steps the controller, and sends what it writes on its way to the plant.
    fn sample(
        &mut self,
        place: &Place,
        r: Vec<f64>,
        given: &[Vec<f64>; 2],
        in_transit: &mut [VecDeque<f64>],
    ) -> Sample {
        let (mode, estimates) = (self.runner.mode(), self.runner.estimates());
        let mut u = vec![0.0; in_transit.len()];
        let status = self.runner.step_with(&given[0], &given[1], &mut u);
        u.retain(|_| status.has_input());
        let arriving = |(&written, queue): (&f64, &mut VecDeque<f64>)| {
            queue.push_back(written);
            queue.pop_front().unwrap_or(written)
        };
        let acting = u.iter().zip(in_transit).map(arriving).collect();
        let spec = place.curve[..self.tracked.len()].to_vec();
        Sample {
            x: place.x.clone(),
            spec,
            r,
            estimates,
            mode,
            status,
            overruled: self.runner.overruled(),
            u,
            acting,
            path: Vec::new(),
        }
    }

    /// Moves on by a period, and reports a path that crosses a forbidden set.
    fn advance(
        &mut self,
        place: &mut Place,
        sample: &mut Sample,
        (scenario, step): (&Scenario, usize),
        adversary: &mut Adversary,
    ) -> Result<Option<Diagnostic>, Diverged> {
        let next_signals = scenario.signals.at(step + 1);
        self.plant.set_signals(&sample.r, &next_signals);
        self.spec.iter_mut().for_each(|spec| spec.set_signals(&sample.r, &next_signals));
        let waveform = adversary.disturb(&mut self.plant, sample, step)?;

        let is_watched = self.promise.watches_paths(scenario.paths);
        let mut path = Vec::new();
        if is_watched || scenario.paths == Paths::Kept {
            path = self.plant.path(&place.x, &sample.acting, &waveform)?;
        }
        let crossing = if is_watched { self.promise.crossing(sample, &path, &next_signals) } else { None };
        // The samples come from the same steps with or without the path, so a plot changes no run.
        match path.last().filter(|_| waveform.0.len() == path.len()) {
            Some(end) => place.x.clone_from(end),
            None => self.plant.period(&mut place.x, &sample.acting, &waveform)?,
        }
        if scenario.paths == Paths::Kept {
            let curves = match &mut self.spec {
                Some(spec) => spec.path(&place.curve, &[], &spec.calm())?,
                None => vec![Vec::new(); path.len()],
            };
            sample.path = path.into_iter().zip(curves).collect();
            sample.path.iter_mut().for_each(|(x, curve)| self.wrap(x, curve));
        }
        if let Some(spec) = &mut self.spec {
            place.curve = spec.nominal(&place.curve, &[])?;
        }
        self.wrap(&mut place.x, &mut place.curve);
        Ok(crossing)
    }

    fn wrap(&self, x: &mut [f64], curve: &mut [f64]) {
        let states = &self.saved.problem.states;
        let all =
            x.iter_mut().zip(states).chain(curve.iter_mut().zip(self.tracked.iter().map(|&i| &states[i])));
        all.filter(|(_, state)| state.periodic).for_each(|(x, state)| *x = wrapped(*x, state.range));
    }

    /// Says in which run, and where in it, something happened.
    fn placed(
        &self,
        mut report: Diagnostic,
        scenario: &Scenario,
        step: usize,
        sample: &Sample,
    ) -> Diagnostic {
        let [from, mut at] = [&scenario.from, &sample.x].map(|x| self.saved.point(x));
        if !sample.r.is_empty() {
            at = format!("{at}, {}", crate::wording::point(self.saved.model.signal_names(), &sample.r));
        }
        report.message = format!("from {from}, at step {step} ({at}): {}", report.message);
        report
    }
}

fn diverged() -> Diagnostic {
    broken("before the next sample, a trajectory blows up or leaves the domain of a function")
}
