//! The choice of pitches and of θ: the coarsest grid that the bounds allow, and ever finer ones.

use super::sampling_time::round_down;
use super::stability::{Role, Stability};
use crate::grid::Axis;
use crate::model::{Model, Spanned};
use crate::numeric::{Matrix, Real, rounded_down, rounded_up};
use crate::problem::InputValues;

/// Each rung's pitches as a share of the coarsest. What they save of epsilon becomes slack.
const RUNGS: [f64; 13] = [1.0, 0.85, 0.72, 0.6, 0.5, 0.42, 0.34, 0.27, 0.21, 0.16, 0.12, 0.08, 0.05];
/// The fewest cells of a chosen axis, and the most chosen combinations of inputs.
const FEWEST_CELLS: f64 = 10.0;
const MOST_INPUTS: f64 = 65_536.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub pitches: Vec<f64>,
    pub input_pitches: Vec<f64>,
    pub theta_p: Vec<f64>,
    pub theta_q: Vec<f64>,
}

/// A bound that no choice of the free pitches can meet.
#[derive(Clone, Copy, Debug)]
pub struct Squeeze {
    /// The θ that is given too small; or `None` if the two together exceed epsilon.
    pub given: Option<Role>,
    /// The plant's state.
    pub state: usize,
    pub needed: f64,
    pub allowed: f64,
}

/// How far the first true state can be from the centre of the cell that is found for it.
pub fn start_errors(model: &Model, pitches: &[f64], real: Real) -> Vec<f64> {
    let error = |(state, &pitch): (&crate::model::State, &f64)| {
        let blur = Axis::new(state.range, pitch, state.periodic).map_or(0.0, |axis| axis.blur(real));
        (pitch / 2.0 + state.noise + blur).next_up().next_up()
    };
    model.plant.states.iter().zip(pitches).map(error).collect()
}

pub struct Planner<'a> {
    pub model: &'a Model,
    pub tracked: &'a [usize],
    pub epsilon: &'a [f64],
    pub plant: &'a Stability,
    pub spec: &'a Stability,
    pub real: Real,
}

impl Planner<'_> {
    /// Plans from the coarsest to the finest: only one if the model fixes every state's pitch.
    pub fn ladder(&self) -> Result<Vec<Plan>, Squeeze> {
        let (shape, fixed) = (self.shape(), self.model.is_grid_given());
        let pitches = |scale: f64| self.pitches(&shape, scale);
        if fixed {
            // A θ that is given goes to the proof, which may need less than the estimate.
            let plan = self.plan(pitches(1.0));
            return self.total_squeeze(&plan).map_or(Ok(vec![plan]), Err);
        }
        let (mut fits, mut fails) = (1e-6, 4.0);
        if let Some(squeeze) = self.squeeze(pitches(1e-3)) {
            return Err(squeeze);
        }
        for _ in 0..24 {
            let scale = f64::sqrt(fits * fails);
            (fits, fails) = if self.squeeze(pitches(scale)).is_none() && self.is_in_reach(&pitches(scale)) {
                (scale, fails)
            } else {
                (fits, scale)
            };
        }
        let mut plans: Vec<Plan> = RUNGS.iter().map(|share| self.plan(pitches(fits * share))).collect();
        plans.dedup();
        plans.retain(|plan| self.total_squeeze(plan).is_none());
        Ok(plans)
    }

    /// A plan that keeps the two θ within epsilon whatever the bounds say. It cannot be proved.
    pub fn forced(&self) -> Plan {
        let mut plan = self.plan(self.pitches(&self.shape(), 1.0 / self.model.plant.states.len() as f64));
        let params = &self.model.params;
        for (k, &i) in self.tracked.iter().enumerate() {
            let (theta_p, theta_q, epsilon) = (&mut plan.theta_p[i], &mut plan.theta_q[k], self.epsilon[k]);
            match (&params.theta_p, &params.theta_q) {
                (Some(_), _) => *theta_q = theta_q.min(epsilon - *theta_p),
                (None, Some(_)) => *theta_p = theta_p.min(epsilon - *theta_q),
                (None, None) if *theta_p + *theta_q > epsilon => {
                    (*theta_p, *theta_q) = (epsilon / 2.0, epsilon / 2.0)
                }
                (None, None) => {}
            }
        }
        plan
    }

    /// Pitches in proportion such that each state's quantisation uses as much of epsilon as any
    /// other's, which gives the fewest cells.
    fn shape(&self) -> Vec<f64> {
        let states = &self.model.plant.states;
        let (mut total, spec) = (self.plant.gain_or_guess(), self.spec.gain_or_guess());
        let mut room: Vec<f64> = states.iter().map(|state| state.range.width() / 4.0).collect();
        for (k, &i) in self.tracked.iter().enumerate() {
            room[i] = self.epsilon[k];
            self.tracked.iter().enumerate().for_each(|(l, &j)| total[(i, j)] += spec[(k, l)]);
        }
        (0..states.len())
            .map(|j| 2.0 / (0..states.len()).map(|i| total[(i, j)] / room[i]).fold(0.0, f64::max))
            .collect()
    }

    fn pitches(&self, shape: &[f64], scale: f64) -> Vec<f64> {
        let pitch = |(i, state): (usize, &crate::model::State)| {
            let chosen =
                || 2.0 * rounded_down(scale * shape[i].min(state.range.width() / FEWEST_CELLS) / 2.0, 2);
            let pitch = self.model.state_pitch(i).unwrap_or_else(chosen);
            Axis::new(state.range, pitch, state.periodic).map_or(pitch, |axis| axis.pitch)
        };
        self.model.plant.states.iter().enumerate().map(pitch).collect()
    }

    /// One step of an input should move no state by more than a cell, so that none is skipped.
    fn input_pitches(&self, pitches: &[f64]) -> Vec<f64> {
        let (inputs, gain) = (&self.model.plant.inputs, self.plant.input_gain());
        let is_open = |j: usize| self.model.is_input_pitch_open(j);
        let most_steps = (MOST_INPUTS.powf(1.0 / (0..inputs.len()).filter(|&j| is_open(j)).count() as f64)
            / 2.5)
            .clamp(2.0, 8192.0);
        let finest_eta = pitches.iter().copied().fold(f64::INFINITY, f64::min) / 2.0;
        let pitch = |j: usize| match inputs[j].values {
            InputValues::Range { range, .. } if is_open(j) && range.width() > 0.0 => {
                let needed = |gain: &Matrix| {
                    (0..pitches.len()).map(|i| pitches[i] / gain[(i, j)]).fold(f64::INFINITY, f64::min)
                };
                let mut pitch = gain.as_ref().map_or(range.width() / 256.0, needed).min(range.width() / 16.0);
                while pitch > range.width() / most_steps && self.plant.input_penalty(pitch / 2.0) > finest_eta
                {
                    pitch /= 2.0;
                }
                round_down(pitch.max(range.width() / most_steps))
            }
            InputValues::Range { range, .. } if is_open(j) && range.lo.value != 0.0 => range.lo.value.abs(),
            _ => self.model.input_pitch(j).unwrap_or(1.0),
        };
        (0..inputs.len()).map(pitch).collect()
    }

    /// About the least θp and θq that serve at these pitches.
    pub fn least_thetas(&self, pitches: &[f64], input_pitches: &[f64]) -> [Vec<f64>; 2] {
        let (eta, start) = (
            pitches.iter().map(|pitch| pitch / 2.0).collect::<Vec<f64>>(),
            start_errors(self.model, pitches, self.real),
        );
        let ranged = self
            .model
            .plant
            .inputs
            .iter()
            .zip(input_pitches)
            .filter(|(input, _)| matches!(input.values, InputValues::Range { .. }));
        let mu = ranged.map(|(_, pitch)| pitch / 2.0).fold(0.0, f64::max);
        let least = |stability: &Stability, eta: &[f64], start: &[f64], mu: f64| {
            let theta = stability.theta_or_guess(eta, start, mu);
            theta.into_iter().map(|theta| rounded_up(theta, 4)).collect()
        };
        let of_tracked = |values: &[f64]| self.tracked.iter().map(|&i| values[i]).collect::<Vec<f64>>();
        [least(self.plant, &eta, &start, mu), least(self.spec, &of_tracked(&eta), &of_tracked(&start), 0.0)]
    }

    fn plan(&self, pitches: Vec<f64>) -> Plan {
        let input_pitches = self.input_pitches(&pitches);
        let [theta_p, theta_q] = self.least_thetas(&pitches, &input_pitches);
        let given = |theta: &Option<Spanned<Vec<f64>>>, least: Vec<f64>| {
            theta.as_ref().map_or(least, |theta| theta.value.clone())
        };
        Plan {
            theta_p: given(&self.model.params.theta_p, theta_p),
            theta_q: given(&self.model.params.theta_q, theta_q),
            pitches,
            input_pitches,
        }
    }

    fn is_in_reach(&self, pitches: &[f64]) -> bool {
        let mut sides =
            [self.plant, self.spec].into_iter().zip(self.least_thetas(pitches, &self.input_pitches(pitches)));
        sides.all(|(stability, theta)| {
            stability.reach().is_none_or(|reach| theta.iter().zip(reach).all(|(theta, reach)| theta <= reach))
        })
    }

    fn total_squeeze(&self, plan: &Plan) -> Option<Squeeze> {
        let squeeze = |(k, &i): (usize, &usize)| Squeeze {
            given: None,
            state: i,
            needed: plan.theta_p[i] + plan.theta_q[k],
            allowed: self.epsilon[k],
        };
        worst(self.tracked.iter().enumerate().map(squeeze))
    }

    fn squeeze(&self, pitches: Vec<f64>) -> Option<Squeeze> {
        let plan = self.plan(pitches);
        let [theta_p, theta_q] = self.least_thetas(&plan.pitches, &plan.input_pitches);
        let of_plant = (0..theta_p.len()).map(|i| Squeeze {
            given: Some(Role::Plant),
            state: i,
            needed: theta_p[i],
            allowed: plan.theta_p[i],
        });
        let of_spec = (0..theta_q.len()).map(|k| Squeeze {
            given: Some(Role::Spec),
            state: self.tracked[k],
            needed: theta_q[k],
            allowed: plan.theta_q[k],
        });
        worst(of_plant.chain(of_spec)).or_else(|| self.total_squeeze(&plan))
    }
}

/// The bound that is exceeded most. Equal decimals do not exceed each other.
fn worst(squeezes: impl Iterator<Item = Squeeze>) -> Option<Squeeze> {
    let exceeded = squeezes.filter(|squeeze| {
        !(squeeze.needed <= squeeze.allowed || crate::numeric::is_tie(squeeze.needed, squeeze.allowed))
    });
    exceeded.max_by(|a, b| (a.needed / a.allowed).total_cmp(&(b.needed / b.allowed)))
}
