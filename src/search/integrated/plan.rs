//! The choice of pitches and of θ: the coarsest grid that the bounds allow, and ever finer ones.

use crate::check::Role;
use crate::check::tracking::start_error;
use crate::grid::Axis;
use crate::numeric::{Matrix, Real, is_tie, rounded_down, rounded_up};
use crate::problem::{InputValues, Problem, State};
use crate::search::Pitches;
use crate::search::loss::ExceededBudget;
use crate::search::stability::{Stability, round_down};
use crate::search::tuning::{FEWEST_CELLS, INTEGRATED_INPUTS, INTEGRATED_RUNGS};

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub pitches: Pitches,
    pub theta_p: Vec<f64>,
    pub theta_q: Vec<f64>,
}

pub struct Planner<'a> {
    pub problem: &'a Problem,
    pub tracked: &'a [usize],
    pub plant: &'a Stability,
    pub curve: &'a Stability,
    pub real: Real,
}

impl Planner<'_> {
    /// Plans from the coarsest to the finest: only one if the problem fixes every state's pitch.
    pub fn ladder(&self) -> Result<Vec<Plan>, ExceededBudget> {
        let (proportions, fixed) = (self.proportions(), self.problem.is_grid_given());
        let pitches = |scale: f64| self.pitches(&proportions, scale);
        if fixed {
            // A θ that is given goes to the proof, which may need less than the estimate.
            let plan = self.plan(pitches(1.0));
            return self.excess_over_epsilon(&plan).map_or(Ok(vec![plan]), Err);
        }
        let (mut fits, mut fails) = (1e-6, 4.0);
        if let Some(excess) = self.excess(pitches(1e-3)) {
            return Err(excess);
        }
        for _ in 0..24 {
            let scale = f64::sqrt(fits * fails);
            (fits, fails) = if self.excess(pitches(scale)).is_none() && self.is_in_reach(&pitches(scale)) {
                (scale, fails)
            } else {
                (fits, scale)
            };
        }
        let mut plans: Vec<Plan> =
            INTEGRATED_RUNGS.iter().map(|share| self.plan(pitches(fits * share))).collect();
        plans.dedup();
        plans.retain(|plan| self.excess_over_epsilon(plan).is_none());
        Ok(plans)
    }

    /// A plan that keeps the two θ within epsilon whatever the bounds say. It cannot be proved.
    pub fn forced(&self) -> Plan {
        let mut plan = self.plan(self.pitches(&self.proportions(), 1.0 / self.problem.states.len() as f64));
        let params = &self.problem.params;
        for (k, &i) in self.tracked.iter().enumerate() {
            let (theta_p, theta_q, epsilon) =
                (&mut plan.theta_p[i], &mut plan.theta_q[k], self.problem.params.epsilon[k]);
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
    fn proportions(&self) -> Vec<f64> {
        let states = &self.problem.states;
        let (mut total, curve) = (self.plant.gain_or_guess(), self.curve.gain_or_guess());
        let mut room: Vec<f64> = states.iter().map(|state| state.range.width() / 4.0).collect();
        for (k, &i) in self.tracked.iter().enumerate() {
            room[i] = self.problem.params.epsilon[k];
            self.tracked.iter().enumerate().for_each(|(l, &j)| total[(i, j)] += curve[(k, l)]);
        }
        (0..states.len())
            .map(|j| 2.0 / (0..states.len()).map(|i| total[(i, j)] / room[i]).fold(0.0, f64::max))
            .collect()
    }

    fn pitches(&self, proportions: &[f64], scale: f64) -> Pitches {
        let pitch = |(i, state): (usize, &State)| {
            let chosen = || {
                2.0 * rounded_down(scale * proportions[i].min(state.range.width() / FEWEST_CELLS) / 2.0, 2)
            };
            let pitch = state.pitch.unwrap_or_else(chosen);
            Axis::new(state.range, pitch, state.periodic).map_or(pitch, |axis| axis.pitch)
        };
        let states: Vec<f64> = self.problem.states.iter().enumerate().map(pitch).collect();
        Pitches { inputs: self.input_pitches(&states), states }
    }

    /// One step of an input should move no state by more than a cell, so that none is skipped.
    fn input_pitches(&self, pitches: &[f64]) -> Vec<f64> {
        let (inputs, gain) = (&self.problem.inputs, self.plant.input_gain());
        let is_open = |j: usize| self.problem.is_input_pitch_open(j);
        let most_steps =
            (INTEGRATED_INPUTS.powf(1.0 / (0..inputs.len()).filter(|&j| is_open(j)).count() as f64) / 2.5)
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
            _ => self.problem.input_pitch(j).unwrap_or(1.0),
        };
        (0..inputs.len()).map(pitch).collect()
    }

    /// About the least θp and θq that serve at these pitches.
    pub fn least_thetas(&self, pitches: &Pitches) -> [Vec<f64>; 2] {
        let error = |(state, &pitch): (&State, &f64)| {
            let axis = Axis::new(state.range, pitch, state.periodic);
            axis.map_or(pitch / 2.0 + state.noise, |axis| start_error(&axis, state.noise, self.real))
        };
        let eta: Vec<f64> = pitches.states.iter().map(|pitch| pitch / 2.0).collect();
        let start: Vec<f64> = self.problem.states.iter().zip(&pitches.states).map(error).collect();
        let ranged = self
            .problem
            .inputs
            .iter()
            .zip(&pitches.inputs)
            .filter(|(input, _)| matches!(input.values, InputValues::Range { .. }));
        let mu = ranged.map(|(_, pitch)| pitch / 2.0).fold(0.0, f64::max);
        let least = |stability: &Stability, eta: &[f64], start: &[f64], mu: f64| {
            let theta = stability.theta_or_guess(eta, start, mu);
            theta.into_iter().map(|theta| rounded_up(theta, 4)).collect()
        };
        let of_tracked = |values: &[f64]| self.tracked.iter().map(|&i| values[i]).collect::<Vec<f64>>();
        [least(self.plant, &eta, &start, mu), least(self.curve, &of_tracked(&eta), &of_tracked(&start), 0.0)]
    }

    fn plan(&self, pitches: Pitches) -> Plan {
        let ([theta_p, theta_q], params) = (self.least_thetas(&pitches), &self.problem.params);
        Plan {
            theta_p: params.theta_p.clone().unwrap_or(theta_p),
            theta_q: params.theta_q.clone().unwrap_or(theta_q),
            pitches,
        }
    }

    fn is_in_reach(&self, pitches: &Pitches) -> bool {
        let mut sides = [self.plant, self.curve].into_iter().zip(self.least_thetas(pitches));
        sides.all(|(stability, theta)| {
            stability.reach().is_none_or(|reach| theta.iter().zip(reach).all(|(theta, reach)| theta <= reach))
        })
    }

    fn excess_over_epsilon(&self, plan: &Plan) -> Option<ExceededBudget> {
        let excess = |(k, &i): (usize, &usize)| ExceededBudget {
            given: None,
            state: i,
            needed: plan.theta_p[i] + plan.theta_q[k],
            allowed: self.problem.params.epsilon[k],
        };
        worst(self.tracked.iter().enumerate().map(excess))
    }

    fn excess(&self, pitches: Pitches) -> Option<ExceededBudget> {
        let plan = self.plan(pitches);
        let [theta_p, theta_q] = self.least_thetas(&plan.pitches);
        let of_plant = (0..theta_p.len()).map(|i| ExceededBudget {
            given: Some(Role::Plant),
            state: i,
            needed: theta_p[i],
            allowed: plan.theta_p[i],
        });
        let of_curve = (0..theta_q.len()).map(|k| ExceededBudget {
            given: Some(Role::Curve),
            state: self.tracked[k],
            needed: theta_q[k],
            allowed: plan.theta_q[k],
        });
        worst(of_plant.chain(of_curve)).or_else(|| self.excess_over_epsilon(&plan))
    }
}

/// The bound that is exceeded most. Equal decimals do not exceed each other.
fn worst(excesses: impl Iterator<Item = ExceededBudget>) -> Option<ExceededBudget> {
    let exceeded =
        excesses.filter(|excess| !(excess.needed <= excess.allowed || is_tie(excess.needed, excess.allowed)));
    exceeded.max_by(|a, b| (a.needed / a.allowed).total_cmp(&(b.needed / b.allowed)))
}
