//! The pitches and the sampling times to try for a game with its curve on board.
//!
//! These are estimates from a few sampled periods. Nothing here bears on soundness.

use crate::expr::Number;
use crate::flow::System;
use crate::numeric::{Interval, Matrix, rounded_down};
use crate::problem::{Observation, Problem};
use crate::search::Pitches;
use crate::search::grids::input_pitch;
use crate::search::tuning::{
    ERROR_CELLS, FIRST_SET_POINT_CELLS, SET_POINT_RUNGS, SET_POINT_SHRINKING, SET_POINT_STRIDES,
};

const SAMPLES: usize = 24;

/// The mean, over some points, of how far a period moves each state and of its gains.
struct Survey {
    moves: Vec<f64>,
    by_state: Matrix,
}

/// From coarse to fine. `game` is `problem` with its curve on board.
///
/// A controller holds its input until the error's cell forces a change, so coarse cells make it
/// switch early. The first grid is therefore the finest of those that are small.
pub fn rungs(problem: &Problem, game: &Problem, tau: Number) -> Vec<Pitches> {
    let survey = Survey::new(game, &System::plant(game, tau));
    let rung = |k: i32| survey.pitches(problem, game, tau.value, SET_POINT_SHRINKING.powi(-k));
    let mut rungs: Vec<Pitches> = (0..SET_POINT_RUNGS).map(rung).collect();
    let tracked = problem.tracking().map_or_else(Vec::new, |tracking| tracking.places());
    let cells = |pitches: &Pitches, i: usize| game.states[i].range.width() / pitches.states[i] + 1.0;
    // Past this, cells are small beside both `epsilon` and a period's move.
    let is_excessive = |pitches: &Pitches| {
        tracked
            .iter()
            .all(|&i| cells(pitches, i) > ERROR_CELLS.1 && 16.0 * pitches.states[i] < survey.moves[i])
    };
    rungs.truncate(rungs.iter().position(is_excessive).map_or(rungs.len(), |last| last + 1));
    rungs.dedup();
    let is_ample = |pitches: &Pitches| {
        (0..game.states.len()).map(|i| cells(pitches, i)).product::<f64>() > FIRST_SET_POINT_CELLS
            || tracked.iter().all(|&i| cells(pitches, i) > ERROR_CELLS.1)
    };
    let first = rungs.iter().position(is_ample).unwrap_or(rungs.len()).saturating_sub(1);
    rungs.split_off(first)
}

/// For a problem that gives no `tau`: times in which no tracked state moves by more than a share of
/// its `epsilon`, and no state by much of its range.
pub fn sampling_times(problem: &Problem) -> Vec<Number> {
    let system = System::plant(problem, Number::exact(1.0));
    let mut lengths: Vec<f64> = problem.states.iter().map(|state| state.range.width() / 4.0).collect();
    for (tracked, epsilon) in
        problem.tracking().iter().flat_map(|tracking| &tracking.states).zip(&problem.params.epsilon)
    {
        lengths[tracked.state] = *epsilon;
    }
    let mut time = f64::INFINITY;
    for point in system.samples(SAMPLES).step_by(2) {
        let point: Vec<Interval> = point.into_iter().map(Interval::point).collect();
        time = system
            .field(&point)
            .iter()
            .zip(&lengths)
            .map(|(rate, length)| length / rate.magnitude())
            .fold(time, f64::min);
    }
    let time = if time.is_normal() { time } else { 1.0 };
    SET_POINT_STRIDES.iter().map(|share| Number::decimal(rounded_down(share * time, 1))).collect()
}

impl Survey {
    fn new(game: &Problem, system: &System) -> Self {
        let n = system.states();
        let (mut moves, mut by_state, mut count) = (vec![0.0; n], Matrix::zero(n, n), 0.0_f64);
        let mut random = fastrand::Rng::with_seed(1);
        for point in system.samples(2 * SAMPLES).step_by(2) {
            let start: Vec<Interval> = point[..n].iter().map(|&x| Interval::point(x)).collect();
            let inputs: Vec<Interval> =
                game.inputs.iter().map(|input| Interval::point(input.values.extreme(&mut random))).collect();
            let Some(enclosure) = system.enclose_end(&start, &inputs, system.substeps()) else { continue };
            let end = enclosure.end;
            (0..n).for_each(|i| moves[i] += (end.centre[i] - point[i]).abs());
            by_state = &by_state + &end.linear.abs();
            count += 1.0;
        }
        let mean = |sum: f64| sum / count.max(1.0);
        Self { moves: moves.into_iter().map(mean).collect(), by_state: by_state.map(mean) }
    }

    /// A cell of a state of the plant is about a `share` of what a period moves it by.
    fn pitches(&self, problem: &Problem, game: &Problem, tau: f64, share: f64) -> Pitches {
        let states = &game.states;
        let (own, drifting): (Vec<usize>, Vec<usize>) =
            (0..states.len()).filter(|&i| game.has_pitch(i)).partition(|&i| !states[i].drifts());
        let mut pitches = vec![1.0; states.len()];
        for &i in &own {
            let width = states[i].range.width();
            let moves = Some(self.moves[i]).filter(|&moves| moves > 1e-5 * width).unwrap_or(width);
            pitches[i] = share * moves.min(width / ERROR_CELLS.0);
        }
        // One cell of a state should not move another by more than a cell.
        for &j in &own {
            let limits = own.iter().filter(|&&i| i != j).map(|&i| pitches[i] / self.by_state[(i, j)]);
            pitches[j] = limits.fold(pitches[j], f64::min).max(pitches[j] / 4.0);
        }
        for &j in &drifting {
            let limit = |&i: &usize| 0.5 * pitches[i] / self.by_state[(i, j)];
            let width = states[j].range.width();
            let most_cells =
                if matches!(states[j].observation, Observation::Curve(_)) { 8.0 } else { 3.0 } / share.sqrt();
            // The clauses that the pass added only keep the free states in their ranges.
            let by_clauses = match game
                .always
                .iter()
                .position(|clause| game.graph.variables(&clause.sides()).contains(&j))
            {
                Some(clause) if clause < problem.always.len() => width * share / 8.0,
                Some(_) => width * share.sqrt() / 2.0,
                None => f64::INFINITY,
            };
            let pitch = own.iter().map(limit).fold(by_clauses, f64::min).max(width / most_cells);
            // One that hardly matters gets a single cell.
            let whole = 2.5 * states[j].range.outer().magnitude();
            pitches[j] = Some(if pitch < width { pitch } else { whole })
                .filter(|pitch| pitch.is_normal())
                .unwrap_or(1.0);
        }
        let of_input = |j: usize| {
            let ideal = game.inputs[j].values.outer().width() * share.sqrt() / 4.0;
            if game.is_input_pitch_open(j) {
                input_pitch(game, j, tau, ideal)
            } else {
                game.input_pitch(j).unwrap_or(1.0)
            }
        };
        Pitches {
            states: states
                .iter()
                .zip(pitches)
                .map(|(state, pitch)| state.pitch.unwrap_or_else(|| rounded_down(pitch, 2)))
                .collect(),
            inputs: (0..game.inputs.len()).map(of_input).collect(),
        }
    }
}
