//! The closed loop: the controller against the reference plant, with the promise watched.

use super::dynamics::{Diverged, Dynamics, Waveform, wrapped};
use crate::diagnostic::{Diagnostic, Span};
use crate::grid::{Overlap, Region};
use crate::machine::{Runner, Saved, Status};
use crate::model::{Spanned, Task};
use crate::numeric::Interval;
use crate::problem::Predicate;
use crate::wording::number;

/// The reference integrator's error, as a share of a state's range, is well below this.
const TOLERANCE: f64 = 1e-9;

/// How disturbances and noise behave, within their declared bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upset {
    /// Disturbances stay at the middle of their ranges, and there is no noise.
    None,
    /// Uniform, and drawn again many times in a period.
    Random,
    /// At the bounds, switching at random within a period.
    Extreme,
    /// At the bounds, switching so as to push one state as far as they can, while noise hides it.
    Worst,
}

#[derive(Clone, Debug)]
pub struct Scenario {
    /// The true state at time zero.
    pub from: Vec<f64>,
    pub steps: usize,
    pub upset: Upset,
    pub seed: u64,
    /// Whether to keep the paths between the samples.
    pub detailed: bool,
}

#[derive(Clone, Debug)]
pub struct Sample {
    /// The true state, with periodic states wrapped.
    pub x: Vec<f64>,
    /// The specification's tracked states.
    pub spec: Vec<f64>,
    /// The mode of a strategy's memory when the sample came.
    pub mode: u32,
    pub status: Status,
    /// Empty if the status brings no input.
    pub u: Vec<f64>,
    /// In a detailed run: `x` and `spec` at equal intervals up to the next sample.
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
}

/// A set that is tested to within the rounding of a measurement and of the integrator.
#[derive(Clone, Debug)]
pub struct Watched {
    pub span: Span,
    region: Region,
    margins: Vec<f64>,
}

impl Watched {
    pub fn all(saved: &Saved, sets: &[Spanned<Predicate>]) -> Vec<Self> {
        let blur = |i: usize| {
            saved.controller.table().map_or(0.0, |table| table.grid.axes[i].blur(table.inputs.real))
        };
        let states = saved.problem.states.iter().enumerate();
        let margins: Vec<f64> = states.map(|(i, state)| blur(i) + TOLERANCE * state.range.width()).collect();
        let watch = |set: &Spanned<Predicate>| Self {
            span: set.span,
            region: Region::new(&saved.problem, &set.value),
            margins: margins.clone(),
        };
        sets.iter().map(watch).collect()
    }

    pub fn holds(&self, x: &[f64]) -> bool {
        let area = || x.iter().zip(&self.margins).map(|(&x, &m)| Interval::around(x, m)).collect::<Vec<_>>();
        self.region.contains(x) || self.region.overlap(&area()) != Overlap::Outside
    }
}

/// Runs closed loops of one controller. Each thread needs a clone.
#[derive(Clone)]
pub struct Simulator<'a> {
    saved: &'a Saved,
    runner: Runner<'a>,
    plant: Dynamics,
    spec: Option<Dynamics>,
    tracked: Vec<usize>,
    always: Vec<Watched>,
    eventually: Vec<Watched>,
}

impl<'a> Simulator<'a> {
    pub fn new(saved: &'a Saved) -> Self {
        let eventually = match &saved.model.spec.task {
            Task::Goals(goals) => Watched::all(saved, &goals.eventually),
            Task::Tracking(_) | Task::Automaton(_) => Vec::new(),
        };
        Self {
            saved,
            runner: Runner::new(&saved.controller),
            plant: Dynamics::plant(saved),
            spec: Dynamics::spec(saved),
            tracked: saved.tracked(),
            always: Watched::all(saved, &saved.model.spec.always),
            eventually,
        }
    }

    /// `None` if the controller does not start from that state. The run ends early only when the
    /// controller gives no input, or the plant diverges.
    pub fn run(&mut self, scenario: &Scenario) -> Option<Trace> {
        let mut adversary = Adversary::new(scenario);
        let mut x = scenario.from.clone();
        // Noise may carry the first measurement out of the domain. Then it is taken exactly.
        let firsts = [adversary.measure(self.saved, &x), x.clone()];
        let mut measured = firsts.into_iter().find(|first| self.runner.start(first) == Status::Ok)?;
        let mut spec = self.project(&x);
        let mut trace = Trace { worst: vec![0.0; spec.len()], ..Trace::default() };
        for step in 0..=scenario.steps {
            let (mode, mut u) = (self.runner.mode(), vec![0.0; self.saved.model.plant.inputs.len()]);
            let status = self.runner.step(&measured, &mut u);
            u.retain(|_| status.has_input());
            let mut sample = Sample { x, spec, mode, status, u, path: Vec::new() };
            let mut fault = self.judge(&sample, &mut trace);
            if status == Status::Restarted {
                sample.spec = self.project(&sample.x);
            }
            let mut next = None;
            if status.has_input() && step < scenario.steps {
                let moved = self.advance(&mut sample, &mut adversary, scenario.detailed);
                fault = fault
                    .or(moved.as_ref().map_or_else(|Diverged| Some(diverged()), |end| end.fault.clone()));
                next = moved.ok();
            }
            if let Some(mut fault) = fault.filter(|_| trace.fault.is_none()) {
                let [from, at] = [&scenario.from, &sample.x].map(|x| self.saved.point(x));
                fault.message = format!("from {from}, at step {step} ({at}): {}", fault.message);
                trace.fault = Some(fault);
            }
            trace.samples.push(sample);
            let Some(end) = next else { break };
            (x, spec) = (end.x, end.spec);
            measured = adversary.measure(self.saved, &x);
        }
        Some(trace)
    }

    fn project(&self, x: &[f64]) -> Vec<f64> {
        self.tracked.iter().map(|&state| x[state]).collect()
    }

    /// Checks a sample against the promise. `trace` holds the samples before it.
    fn judge(&self, sample: &Sample, trace: &mut Trace) -> Option<Diagnostic> {
        let mut fault = None;
        for (i, (&state, &epsilon)) in
            self.tracked.iter().zip(&self.saved.controller.settings.epsilon).enumerate()
        {
            let error = self.saved.difference(state, sample.x[state], sample.spec[i]).abs();
            let state = &self.saved.model.plant.states[state];
            trace.worst[i] = trace.worst[i].max(error);
            if error > epsilon + TOLERANCE * state.range.width() {
                let (name, error, epsilon) = (&state.name, number(error), number(epsilon));
                let message =
                    format!("`{name}` is {error} from the specification, more than epsilon = {epsilon}");
                fault = fault.or(Some(broken(message).label(state.span, "this state")));
            }
        }
        let is_missed = |goal: &&Watched| !trace.samples.iter().chain([sample]).any(|s| goal.holds(&s.x));
        fault.or_else(|| self.unsafe_at(&sample.x, "the state is outside an `always` set")).or_else(|| {
            match sample.status {
                Status::Ok => None,
                Status::Done => self.eventually.iter().find(is_missed).map(|goal| {
                    broken("the controller answers DONE before a goal is met")
                        .label(goal.span, "never reached")
                }),
                status => Some(broken(format!(
                    "the controller answers {}, though the plant keeps to its model",
                    status.word()
                ))),
            }
        })
    }

    fn unsafe_at(&self, x: &[f64], message: &str) -> Option<Diagnostic> {
        self.always.iter().find(|set| !set.holds(x)).map(|set| broken(message).label(set.span, "this set"))
    }

    fn advance(
        &mut self,
        sample: &mut Sample,
        adversary: &mut Adversary,
        detailed: bool,
    ) -> Result<End, Diverged> {
        let signal = adversary.disturb(&mut self.plant, sample)?;
        let between = self.saved.model.params.between_samples;
        let mut end = End { x: sample.x.clone(), spec: sample.spec.clone(), fault: None };
        if detailed || between {
            let path = self.plant.path(&sample.x, &sample.u, &signal)?;
            let message = "on the way to the next sample, the state leaves an `always` set";
            end.fault = path.iter().filter(|_| between).find_map(|x| self.unsafe_at(x, message));
            if detailed {
                let spec_path = match &mut self.spec {
                    Some(spec) => spec.path(&sample.spec, &[], &spec.calm())?,
                    None => vec![Vec::new(); path.len()],
                };
                sample.path = path.into_iter().zip(spec_path).collect();
                sample.path.iter_mut().for_each(|(x, spec)| self.wrap(x, spec));
            }
        }
        // The samples come from the same steps with or without the path, so a plot changes no run.
        self.plant.period(&mut end.x, &sample.u, &signal)?;
        if let Some(spec) = &mut self.spec {
            end.spec = spec.nominal(&sample.spec, &[])?;
        }
        self.wrap(&mut end.x, &mut end.spec);
        Ok(end)
    }

    fn wrap(&self, x: &mut [f64], spec: &mut [f64]) {
        let states = &self.saved.model.plant.states;
        let all =
            x.iter_mut().zip(states).chain(spec.iter_mut().zip(self.tracked.iter().map(|&i| &states[i])));
        all.filter(|(_, state)| state.periodic).for_each(|(x, state)| *x = wrapped(*x, state.range));
    }
}

/// Where a period ends.
struct End {
    x: Vec<f64>,
    spec: Vec<f64>,
    fault: Option<Diagnostic>,
}

/// A report that the controller does not do what it promises.
pub fn broken(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error("counterexample", message)
}

fn diverged() -> Diagnostic {
    broken("before the next sample, a trajectory blows up or leaves the domain of a function")
}

/// Picks disturbances and noise.
struct Adversary {
    upset: Upset,
    random: fastrand::Rng,
    /// The way in which [`Upset::Worst`] pushes: 1 or -1 for one state, and 0 for the others.
    direction: Vec<f64>,
}

impl Adversary {
    fn new(scenario: &Scenario) -> Self {
        let random = fastrand::Rng::with_seed(scenario.seed);
        let mut adversary = Self { upset: scenario.upset, random, direction: vec![0.0; scenario.from.len()] };
        adversary.turn();
        adversary
    }

    fn sign(&mut self) -> f64 {
        if self.random.bool() { 1.0 } else { -1.0 }
    }

    fn turn(&mut self) {
        let state = self.random.u32(..self.direction.len() as u32) as usize;
        self.direction.fill(0.0);
        self.direction[state] = self.sign();
    }

    fn measure(&mut self, saved: &Saved, x: &[f64]) -> Vec<f64> {
        let mut share = |state: usize| match self.upset {
            Upset::None => 0.0,
            Upset::Random => 2.0 * self.random.f64() - 1.0,
            Upset::Worst if self.direction[state] != 0.0 => -self.direction[state],
            Upset::Extreme | Upset::Worst => self.sign(),
        };
        // Just short of the bound, so that the rounding of this sum does not pass it.
        let states = saved.model.plant.states.iter().enumerate();
        states.map(|(i, state)| x[i] + (1.0 - TOLERANCE) * share(i) * state.noise).collect()
    }

    fn disturb(&mut self, plant: &mut Dynamics, sample: &Sample) -> Result<Waveform, Diverged> {
        Ok(match self.upset {
            Upset::None => plant.calm(),
            Upset::Random => plant.switching(|_, _| self.random.f64()),
            Upset::Extreme => {
                // Each value is held for 1, 2, 4, 8 or 16 pieces.
                let (seed, hold) = (self.random.u64(..), self.random.u32(0..5));
                let draw = |piece: usize, j: usize| seed ^ ((j as u64) << 8 | (piece as u64) >> hold);
                plant.switching(|piece, j| f64::from(fastrand::Rng::with_seed(draw(piece, j)).bool()))
            }
            Upset::Worst => {
                if self.random.u32(..16) == 0 {
                    self.turn();
                }
                plant.pushing(&sample.x, &sample.u, &self.direction)?
            }
        })
    }
}
