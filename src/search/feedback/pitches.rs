//! The pitches to try for tracking by feedback, from coarse to fine.
//!
//! These are estimates from a few sampled trajectories. Nothing here bears on soundness.

use crate::expr::Number;
use crate::flow::System;
use crate::numeric::{Interval, Matrix, is_tie, rounded};
use crate::problem::{InputValues, Problem, Tracked, Tracking};
use crate::search::Pitches;
use crate::search::grids::input_pitch;
use crate::search::tuning::{FEEDBACK_INPUTS, FEEDBACK_RUNGS};

/// How far a period's end moves for a unit of each state, and of each input.
struct Gains {
    by_state: Matrix,
    by_input: Matrix,
}

/// θq is about `response` times half its pitches.
pub fn rungs(problem: &Problem, tracking: &Tracking, tau: Number, response: &Matrix) -> Vec<Pitches> {
    let gains = Gains::sample(problem, &System::plant(problem, tau));
    let planner = Planner { problem, tracking, tau: tau.value, response, gains };
    let mut rungs: Vec<Pitches> = FEEDBACK_RUNGS.iter().map(|&share| planner.rung(share)).collect();
    rungs.dedup();
    rungs
}

struct Planner<'a> {
    problem: &'a Problem,
    tracking: &'a Tracking,
    tau: f64,
    response: &'a Matrix,
    gains: Gains,
}

impl Planner<'_> {
    fn rung(&self, share: f64) -> Pitches {
        let states = &self.problem.states;
        // The error in each state that a period may add by quantising.
        let mut grain: Vec<f64> = (0..states.len()).map(|state| share * self.steerable(state)).collect();
        for (tracked, pitch) in self.tracking.states.iter().zip(self.tracked_pitches(share)) {
            grain[tracked.state] = grain[tracked.state].min(pitch);
        }
        let is_tracked = |state: usize| self.tracking.states.iter().any(|tracked| tracked.state == state);
        // A free state's cell must not move another state by more than its grain; and so on down a chain.
        for _ in 0..states.len() {
            for j in (0..states.len()).filter(|&j| !is_tracked(j)) {
                let limits =
                    (0..states.len()).filter(|&i| i != j).map(|i| grain[i] / self.gains.by_state[(i, j)]);
                grain[j] = limits.fold(grain[j], f64::min).max(share * states[j].range.width() / 2000.0);
            }
        }
        let pitches = (0..states.len()).map(|i| states[i].pitch.unwrap_or_else(|| round_down(grain[i])));
        let pitches = pitches.collect();
        // A tube is many cells wide under a slow specification, and inputs need not resolve them all.
        for (tracked, epsilon) in self.tracking.states.iter().zip(&self.problem.params.epsilon) {
            grain[tracked.state] = grain[tracked.state].max(share.sqrt() * epsilon / 3.0);
        }
        Pitches { states: pitches, inputs: self.input_pitches(&grain, share) }
    }

    /// A pitch that is small beside the state's range, and beside what a period can change it by.
    fn steerable(&self, state: usize) -> f64 {
        let (plant, gains) = (self.problem, &self.gains);
        let others = plant.states.iter().enumerate().filter(|&(j, _)| j != state);
        let by_states = others.map(|(j, other)| gains.by_state[(state, j)] * other.range.width());
        let by_inputs = plant
            .inputs
            .iter()
            .enumerate()
            .map(|(k, u)| gains.by_input[(state, k)] * u.values.ends().width());
        let (travel, width) = (by_states.chain(by_inputs).sum::<f64>(), plant.states[state].range.width());
        if travel > 1e-4 * width { travel.min(width) / 5.0 } else { width / 5.0 }
    }

    /// Pitches in proportion to `epsilon`, as large as the share and any given `theta_q` allow.
    fn tracked_pitches(&self, share: f64) -> Vec<f64> {
        let epsilon = &self.problem.params.epsilon;
        let precision = self.response.apply(epsilon);
        let scale = |(i, tracked): (usize, &Tracked)| {
            let noise = self.problem.states[tracked.state].noise;
            let room = (epsilon[i] - 2.0 * noise).max(0.1 * epsilon[i]);
            let given = self.problem.params.theta_q.as_ref().map_or(f64::INFINITY, |theta| theta[i]);
            (share * room / (precision[i] + epsilon[i])).min((0.2 + share) * given / precision[i])
        };
        let scale = self.tracking.states.iter().enumerate().map(scale).fold(f64::INFINITY, f64::min);
        epsilon.iter().map(|epsilon| 2.0 * scale * epsilon).collect()
    }

    /// One step of an input moves each state by no more than about its grain.
    fn input_pitches(&self, grain: &[f64], share: f64) -> Vec<f64> {
        let inputs = &self.problem.inputs;
        let most_steps = FEEDBACK_INPUTS.powf(1.0 / inputs.len() as f64).max(4.0);
        let pitch = |k: usize| {
            let range = inputs[k].values.ends();
            let limits = grain.iter().enumerate().map(|(i, grain)| 1.5 * grain / self.gains.by_input[(i, k)]);
            let pitch = limits.fold(share * range.width() / 4.0, f64::min).max(range.width() / most_steps);
            if inputs[k].delay > 0 || inputs[k].slew.is_some() {
                return input_pitch(self.problem, k, self.tau, pitch);
            }
            // The pitch divides the larger end, so that the grid has the input's full strength.
            let pitch = even_pitch(range.magnitude(), pitch);
            if pitch.is_normal() { pitch } else { range.magnitude().max(f64::MIN_POSITIVE) }
        };
        (0..inputs.len()).map(|k| self.problem.input_pitch(k).unwrap_or_else(|| pitch(k))).collect()
    }
}

impl Gains {
    /// The mean sizes over some points; for an input, of the steepest of a few secants.
    fn sample(problem: &Problem, plant: &System) -> Self {
        let (n, inputs) = (plant.states(), &problem.inputs);
        let mut sums = Self { by_state: Matrix::zero(n, n), by_input: Matrix::zero(n, inputs.len()) };
        let mut count = 0.0_f64;
        let end = |point: &[f64]| {
            let point: Vec<Interval> = point.iter().map(|&x| Interval::point(x)).collect();
            plant.enclose(&point[..n], &point[n..], plant.substeps()).map(|enclosure| enclosure.end)
        };
        for mut point in plant.samples(16).step_by(2) {
            let levels: Vec<Vec<f64>> = inputs.iter().map(|input| levels(&input.values)).collect();
            for (value, levels) in point[n..].iter_mut().zip(&levels) {
                *value = levels[count as usize % levels.len()];
            }
            let Some(here) = end(&point) else { continue };
            sums.by_state = &sums.by_state + &here.linear.abs();
            count += 1.0;
            for (k, levels) in levels.iter().enumerate() {
                let at = |&level: &f64| {
                    Some((level, end(&[&point[..n + k], &[level], &point[n + k + 1..]].concat())?.centre))
                };
                let ends: Vec<(f64, Vec<f64>)> = levels.iter().filter_map(at).collect();
                for i in 0..n {
                    let secants =
                        ends.windows(2).map(|pair| (pair[1].1[i] - pair[0].1[i]) / (pair[1].0 - pair[0].0));
                    sums.by_input[(i, k)] += secants.map(f64::abs).fold(0.0, f64::max);
                }
            }
        }
        let mean = |sum: &Matrix| sum.map(|x| x / count.max(1.0));
        Self { by_state: mean(&sums.by_state), by_input: mean(&sums.by_input) }
    }
}

/// A few values of an input, ascending.
fn levels(values: &InputValues) -> Vec<f64> {
    match values {
        InputValues::Range { range, .. } => {
            (0..=4).map(|k| range.lo.value + range.width() * f64::from(k) / 4.0).collect()
        }
        InputValues::Finite(values) => values.iter().copied().step_by(values.len().div_ceil(8)).collect(),
    }
}

/// The largest short decimal that is at most `x`.
fn round_down(x: f64) -> f64 {
    let exponent = libm::log10(x).floor() as i32 - 1;
    let candidates = [80, 60, 50, 40, 30, 25, 20, 16, 12, 10, 8].map(|digits| format!("{digits}e{exponent}"));
    candidates.iter().filter_map(|text| text.parse().ok()).find(|&pitch| pitch <= x).unwrap_or(x)
}

/// A pitch of at most `most` that divides `end`: a short decimal, if one is near.
fn even_pitch(end: f64, most: f64) -> f64 {
    let steps = (end / most).ceil();
    let mut pitches = (0..=(steps / 2.0).min(1000.0) as u32).map(|more| end / (steps + f64::from(more)));
    let short = pitches.find(|&pitch| is_tie(pitch, rounded(pitch, 3)));
    short.map_or(end / steps, |pitch| rounded(pitch, 3))
}
