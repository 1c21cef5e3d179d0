//! What disturbances, unknown constants and noise do in a run.

use fastrand::Rng;

use super::{Sample, Scenario, TOLERANCE};
use crate::analysis::dynamics::{Diverged, Dynamics, Waveform};
use crate::problem::{Measured, Problem};

/// How disturbances and noise behave, within their declared bounds. An unknown constant keeps one
/// value for the whole run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DisturbancePolicy {
    /// Disturbances stay at the middle of their ranges, and there is no noise.
    None,
    /// Uniform, and drawn again many times in a period.
    Random,
    /// At the bounds, switching at random within a period.
    Extreme,
    /// At the bounds, switching so as to push one state as far as they can, while noise hides it.
    Pushing,
    /// At the bounds, and held. Each bit of `corner` picks a disturbance's end. Every `pace`
    /// samples, all but the constants go over to the other end.
    Swinging { corner: u64, pace: usize },
}

impl DisturbancePolicy {
    /// At the bounds, and held for ever.
    pub fn held(corner: u64) -> Self {
        Self::Swinging { corner, pace: usize::MAX }
    }
}

pub struct Adversary<'a> {
    problem: &'a Problem,
    policy: DisturbancePolicy,
    random: Rng,
    /// The way in which [`DisturbancePolicy::Pushing`] pushes: 1 or -1 for one state, and 0 for the others.
    direction: Vec<f64>,
    /// The value of each disturbance that is an unknown constant.
    constants: Vec<Option<f64>>,
    /// A bit for each noise, which [`DisturbancePolicy::Swinging`] holds at the end that it picks.
    biases: u64,
}

fn bit(bits: u64, place: usize) -> bool {
    bits >> (place % 64) & 1 == 1
}

fn sign(is_positive: bool) -> f64 {
    if is_positive { 1.0 } else { -1.0 }
}

impl<'a> Adversary<'a> {
    pub fn new(problem: &'a Problem, scenario: &Scenario) -> Self {
        let (policy, mut random) = (scenario.policy, Rng::with_seed(scenario.seed));
        let mut share = |j: usize| match policy {
            DisturbancePolicy::None => 0.5,
            DisturbancePolicy::Random => random.f64(),
            DisturbancePolicy::Extreme | DisturbancePolicy::Pushing => f64::from(random.bool()),
            DisturbancePolicy::Swinging { corner, .. } => f64::from(bit(corner, j)),
        };
        let constants = problem.disturbances.iter().enumerate().map(|(j, w)| {
            w.is_constant.then(|| (w.range.lo.value + share(j) * w.range.width()).min(w.range.hi.value))
        });
        let constants = constants.collect();
        let biases = Rng::with_seed(!scenario.seed).u64(..);
        let mut adversary =
            Self { problem, policy, random, direction: vec![0.0; problem.states.len()], constants, biases };
        adversary.turn();
        adversary
    }

    fn turn(&mut self) {
        let state = self.random.u32(..self.direction.len() as u32) as usize;
        self.direction.fill(0.0);
        self.direction[state] = sign(self.random.bool());
    }

    /// Adds noise to the measurement and the signals of a sample.
    pub fn blur(&mut self, mut x: Vec<f64>, mut r: Vec<f64>, step: usize) -> [Vec<f64>; 2] {
        let problem = self.problem;
        let measured = problem.measured.iter().map(|measured| match *measured {
            Measured::State(state) => (problem.states[state].noise, self.direction[state]),
            Measured::Sensor(sensor) => (problem.sensors[sensor].noise, 0.0),
        });
        let noises = measured.chain(problem.signals.iter().map(|signal| (signal.noise, 0.0)));
        for (place, (value, (noise, push))) in x.iter_mut().chain(&mut r).zip(noises).enumerate() {
            let share = match self.policy {
                DisturbancePolicy::None => 0.0,
                DisturbancePolicy::Random => 2.0 * self.random.f64() - 1.0,
                DisturbancePolicy::Pushing if push != 0.0 => -push,
                DisturbancePolicy::Extreme | DisturbancePolicy::Pushing => sign(self.random.bool()),
                DisturbancePolicy::Swinging { pace, .. } => {
                    sign(bit(self.biases, place) == (step / pace).is_multiple_of(2))
                }
            };
            // Just short of the bound, so that the rounding of this sum does not pass it.
            *value += (1.0 - TOLERANCE) * share * noise;
        }
        [x, r]
    }

    /// The disturbances in the period after a sample.
    pub fn disturb(
        &mut self,
        plant: &mut Dynamics,
        sample: &Sample,
        step: usize,
    ) -> Result<Waveform, Diverged> {
        let mut waveform = match self.policy {
            _ if !self.constants.is_empty() && self.constants.iter().all(Option::is_some) => plant.calm(),
            DisturbancePolicy::None => plant.calm(),
            DisturbancePolicy::Random => plant.switching(|_, _| self.random.f64()),
            DisturbancePolicy::Extreme => {
                // Each value is held for 1, 2, 4, 8 or 16 pieces.
                let (seed, hold) = (self.random.u64(..), self.random.u32(0..5));
                let draw = |piece: usize, j: usize| seed ^ ((j as u64) << 8 | (piece as u64) >> hold);
                plant.switching(|piece, j| f64::from(Rng::with_seed(draw(piece, j)).bool()))
            }
            DisturbancePolicy::Pushing => {
                if self.random.u32(..16) == 0 {
                    self.turn();
                }
                plant.pushing(&sample.x, &sample.acting, &self.direction)?
            }
            DisturbancePolicy::Swinging { corner, pace } => {
                let ends = self.problem.disturbances.iter().enumerate().map(|(j, w)| {
                    if bit(corner, j) == (step / pace).is_multiple_of(2) {
                        w.range.hi.value
                    } else {
                        w.range.lo.value
                    }
                });
                Waveform(vec![ends.collect()])
            }
        };
        for (value, constant) in waveform.0.iter_mut().flat_map(|piece| piece.iter_mut().zip(&self.constants))
        {
            *value = constant.unwrap_or(*value);
        }
        Ok(waveform)
    }
}
