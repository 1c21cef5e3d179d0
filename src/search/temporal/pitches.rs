//! The pitches to try for a temporal specification, from coarse to fine.
//!
//! Each real state gets a natural length: the least of how far a period can move it, and of the
//! widths of the targets and passages along it. A grid's pitches are one share of those lengths,
//! each then moved a little to a short decimal that avoids ties. These are estimates from sampled
//! points. Nothing here bears on soundness.

use fastrand::Rng;

use super::survey::Survey;
use crate::flow::System;
use crate::numeric::rounded;
use crate::problem::{InputValues, Problem};
use crate::search::Pitches;
use crate::search::grids::input_pitch;
use crate::search::tuning::{
    FINEST_BESIDE_DOUBT, FIRST_GAME_CELLS, GAME_GROWTH, GAME_INPUTS, GAME_RUNGS, INPUT_STEPS, LEAST_CELLS,
    MOST_SHRINKING, NEAR_RUNGS, TIE,
};

pub struct Ladder<'a> {
    problem: &'a Problem,
    system: &'a System,
    survey: Survey,
    /// The natural length of each state.
    lengths: Vec<f64>,
}

impl<'a> Ladder<'a> {
    pub fn new(problem: &'a Problem, system: &'a System) -> Self {
        let survey = Survey::new(problem, system, &mut Rng::with_seed(1));
        let length = |i: usize| {
            let width = problem.states[i].range.width();
            // A state that hardly moves needs cells only for the sake of the sets.
            let moves = Some(survey.moves[i]).filter(|&moves| moves > 1e-5 * width).unwrap_or(width);
            moves.min(survey.targets[i]).min(survey.passages[i] / 2.0).min(width / 4.0)
        };
        let real = || (0..problem.states.len()).filter(|&i| problem.has_pitch(i));
        let mut lengths: Vec<f64> = (0..problem.states.len()).map(length).collect();
        // One cell of a state should not spread another over more than a cell or two.
        for j in real() {
            let limits = real().filter(|&i| i != j).map(|i| 1.5 * lengths[i] / survey.by_state[(i, j)]);
            lengths[j] = limits.fold(lengths[j], f64::min).max(lengths[j] / 4.0);
        }
        Self { problem, system, survey, lengths }
    }

    /// The grids to try. Each keeps the pitches that the model gives.
    pub fn rungs(&self) -> Vec<Pitches> {
        let chosen: Vec<usize> = self.real().filter(|&i| self.problem.states[i].pitch.is_none()).collect();
        let shrinking = GAME_GROWTH.powf(1.0 / chosen.len().max(1) as f64).min(MOST_SHRINKING);
        let cells = |share: f64| -> f64 {
            chosen.iter().map(|&i| self.problem.states[i].range.width() / (share * self.lengths[i])).product()
        };
        let mut shares = (0..GAME_RUNGS).map(|k| 0.7 * shrinking.powi(k));
        let first = shares.find(|&share| cells(share) <= FIRST_GAME_CELLS).unwrap_or(0.7);
        let rung = |k: i32| {
            let ideal = |i: usize| {
                self.problem.states[i].pitch.unwrap_or_else(|| self.ideal(i, first / shrinking.powi(k)))
            };
            let ideal: Vec<f64> = (0..self.lengths.len()).map(ideal).collect();
            self.settled(&ideal, self.input_pitches(&ideal, k), &chosen)
        };
        let mut rungs: Vec<Pitches> = (0..GAME_RUNGS).map(rung).collect();
        rungs.dedup();
        rungs
    }

    /// Grids near one that has failed: clear of ties, and then finer and finer.
    pub fn near(&self, given: &Pitches) -> Vec<Pitches> {
        let real: Vec<usize> = self.real().collect();
        let shrinking = GAME_GROWTH.powf(1.0 / real.len().max(1) as f64).min(MOST_SHRINKING);
        let rung = |k: i32| {
            let finer =
                |(i, &pitch): (usize, &f64)| (pitch / shrinking.powi(k)).max(self.finest(i).min(pitch));
            let ideal: Vec<f64> = given.states.iter().enumerate().map(finer).collect();
            self.settled(&ideal, given.inputs.clone(), &real)
        };
        let mut rungs: Vec<Pitches> = (0..NEAR_RUNGS).map(rung).filter(|pitches| pitches != given).collect();
        rungs.dedup();
        rungs
    }

    /// A state that some input moves by a whole number of cells, wherever it is, and by how many.
    /// Such a move ends on the edges of a cell, and so may be measured in any of three. The shortest
    /// such move loses the most.
    pub fn whole_cell_move(&self, pitches: &Pitches) -> Option<(usize, f64)> {
        let shifts = Survey::shifts(self.problem, self.system, &pitches.inputs);
        let moves =
            self.real().flat_map(|i| shifts[i].iter().map(move |shift| (i, shift / pitches.states[i])));
        let ties = moves.filter(|(_, cells)| cells.round() >= 1.0 && (cells - cells.round()).abs() < 1e-6);
        ties.map(|(i, cells)| (i, cells.round())).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn real(&self) -> impl Iterator<Item = usize> {
        (0..self.problem.states.len()).filter(|&i| self.problem.has_pitch(i))
    }

    /// The pitch below which there is next to nothing to gain.
    fn finest(&self, i: usize) -> f64 {
        FINEST_BESIDE_DOUBT * (self.problem.states[i].noise + self.survey.doubt[i])
    }

    fn ideal(&self, i: usize, share: f64) -> f64 {
        let state = &self.problem.states[i];
        let room = (self.survey.targets[i] - 2.0 * state.noise).max(self.survey.targets[i] / 4.0);
        (share * self.lengths[i])
            .max(self.finest(i))
            .min(state.range.width() / LEAST_CELLS.0)
            .min(room / LEAST_CELLS.1)
    }

    /// Moves the pitches of the states `chosen` to short decimals.
    fn settled(&self, ideal: &[f64], inputs: Vec<f64>, chosen: &[usize]) -> Pitches {
        let shifts = Survey::shifts(self.problem, self.system, &inputs);
        let mut states = ideal.to_vec();
        for &i in chosen {
            let cost = |pitch: f64| self.cost(i, pitch, &shifts[i]) + (pitch / ideal[i]).ln().abs();
            let candidates = (0..=30).map(|k| ideal[i] * (1.05 - 0.008 * f64::from(k)));
            // Three digits must earn their keep.
            let candidates =
                candidates.flat_map(|pitch| [(rounded(pitch, 2), 0.0), (rounded(pitch, 3), 0.15)]);
            let costs = candidates.map(|(pitch, extra)| (cost(pitch) + extra, pitch));
            states[i] = costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(ideal[i], |(_, pitch)| pitch);
        }
        Pitches { states, inputs }
    }

    /// What a pitch wastes, in cells: at the edges of sets, and in moves that tie.
    fn cost(&self, i: usize, pitch: f64, shifts: &[f64]) -> f64 {
        let state = &self.problem.states[i];
        let pitch =
            if state.periodic { state.range.width() / (state.range.width() / pitch).ceil() } else { pitch };
        let is_tie = |cells: f64| (cells - cells.round()).abs() < TIE;
        let moves =
            shifts.iter().map(|shift| shift.abs() / pitch).filter(|&cells| cells > 0.5 && is_tie(cells));
        let (mut wasted, mut weights, mut ties) = (0.0, 0.0_f64, 0.0);
        for edge in self.survey.edges.iter().filter(|edge| edge.state == i) {
            // Counted so that the edges of cells are whole numbers, and the set lies below.
            let place = (if edge.is_upper { edge.at } else { -edge.at } - state.noise) / pitch + 0.5;
            wasted += edge.weight * (place - place.floor());
            weights += edge.weight;
            ties += f64::from((place - place.round()).abs() < TIE / 100.0);
        }
        2.0 * moves.count() as f64 + ties + wasted / weights.max(1.0)
    }

    /// One step of an input moves no state by more than a few cells. Where only inputs are chosen,
    /// each rung has more of them.
    fn input_pitches(&self, states: &[f64], rung: i32) -> Vec<f64> {
        let inputs = &self.problem.inputs;
        let is_chosen = |values: &InputValues| matches!(values, InputValues::Range { step: None, .. });
        let count = inputs.iter().filter(|input| is_chosen(&input.values)).count();
        let most_values = GAME_INPUTS.powf(1.0 / count.max(1) as f64).max(3.0);
        let only_inputs = self.real().all(|i| self.problem.states[i].pitch.is_some());
        let cells = if only_inputs { 4.0 / MOST_SHRINKING.powi(rung) } else { 3.0 };
        let pitch = |(j, values): (usize, &InputValues)| match values {
            InputValues::Finite(_) => 1.0,
            InputValues::Range { step: Some(step), .. } => *step,
            InputValues::Range { range, .. } => {
                let limits = self.real().map(|i| cells * states[i] / self.survey.by_input[(i, j)]);
                let finest = range.width() / (most_values - 1.0).min(INPUT_STEPS);
                // Where a preferred value is overruled, the input jumps by up to a pitch.
                let coarsest = if inputs[j].has_spans { finest } else { range.width() / 4.0 };
                let pitch = limits.fold(coarsest, f64::min).max(finest);
                input_pitch(self.problem, j, self.problem.params.tau.map_or(1.0, |tau| tau.value), pitch)
            }
        };
        inputs.iter().map(|input| &input.values).enumerate().map(pitch).collect()
    }
}
