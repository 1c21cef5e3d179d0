//! How long closed loops run, when the user does not say.

use super::dynamics::Dynamics;
use super::simulate::{DisturbancePolicy, Paths, Scenario, Signals, Simulator};
use crate::machine::Saved;
use crate::model::Task;

/// The steps that a task with an end is given, and one with none.
const ENDING: usize = 10_000;
const ENDLESS: usize = 200;
/// The most steps that a curve with no signal is followed for, on a grid.
const LONGEST_CURVE: usize = 400;
/// The shortest and the longest trial of how long a loop takes to settle.
const TRIALS: [usize; 2] = [64, 1 << 16];
/// The steps for a loop that never settles.
const RESTLESS: usize = 2000;
/// A loop has settled once each state stays within this share of its largest swing.
const SETTLED: f64 = 0.005;

/// Enough steps from these starts to see the loop settle after each step of a signal, or the task
/// end or repeat, and its deadlines pass.
pub fn horizon(saved: &Saved, starts: &[Vec<f64>]) -> usize {
    settling_steps(saved, starts).max(deadline_steps(saved))
}

/// The steps that take a run well past its deadlines.
pub fn deadline_steps(saved: &Saved) -> usize {
    let clauses = saved.problem.logic().map_or_else(Vec::new, |logic| logic.clauses);
    (2 * clauses.iter().map(|clause| clause.lookahead()).max().unwrap_or(0)).min(TRIALS[1] as u64) as usize
}

fn settling_steps(saved: &Saved, starts: &[Vec<f64>]) -> usize {
    if has_long_runs(saved) {
        return Signals::stretches(saved) * stretch(saved, starts);
    }
    let Some(mut spec) = Dynamics::spec(saved) else {
        let ends = match &saved.model.spec.task {
            Task::Automaton(automaton) => {
                automaton.states.iter().all(|state| state.is_final || !state.accepting)
            }
            Task::Goals(_) | Task::Formula(_) | Task::Tracking(_) => saved.problem.may_end(),
        };
        return if ends { ENDING } else { signal_span(saved, usize::MAX) };
    };
    let (tracked, epsilon) = (saved.tracked(), &saved.controller.settings.epsilon);
    let settling = |start: &Vec<f64>| {
        let mut x = spec.at_rest(&tracked.iter().map(|&state| start[state]).collect::<Vec<_>>());
        let is_moving = |_: &usize| {
            let Ok(next) = spec.nominal(&x, &[]) else { return false };
            let moved = (0..tracked.len()).any(|i| (next[i] - x[i]).abs() > 5e-3 * epsilon[i]);
            x = next;
            moved
        };
        (0..LONGEST_CURVE).take_while(is_moving).count()
    };
    (starts.iter().map(settling).max().unwrap_or(0) * 5 / 4).max(10)
}

/// The part of a run in which the signals make their steps. A task may end long before its run
/// would, so there they do not wait.
pub fn signal_span(saved: &Saved, steps: usize) -> usize {
    let has_requests = saved.problem.needs_formula_automaton();
    if saved.model.tracking().is_some()
        || saved.controller.table().is_none()
        || has_requests && steps != usize::MAX
    {
        return steps;
    }
    steps.min(ENDLESS + Signals::stretches(saved) * Signals::crossing_time(saved).min(ENDING))
}

/// Whether the controller is an affine law or runs a curve. Then it is sampled fast, and its runs are long.
pub fn has_long_runs(saved: &Saved) -> bool {
    saved.controller.table().is_none_or(|table| table.wiring.curve.is_some())
}

/// The steps in which the loop settles after its start, and a signal with a slew crosses its range.
fn stretch(saved: &Saved, starts: &[Vec<f64>]) -> usize {
    let mut simulator = Simulator::new(saved);
    // A start may be at rest already, but not for both ends of the signals.
    let trials = starts.first().into_iter().cycle().zip(Signals::at_ends(saved));
    let settling =
        trials.map(|(from, signals)| settling(saved, &mut simulator, from, &signals)).max().unwrap_or(0);
    let steps = (settling * 5 / 4).max(TRIALS[0] / 2) + Signals::crossing_time(saved).min(TRIALS[1]);
    // Two significant digits give steps at round times.
    crate::numeric::rounded_up(steps as f64 - 0.5, 2) as usize
}

/// Tries longer and longer runs under a held disturbance, until one is still for its second half. A
/// table's states never are, so there only the curve counts.
fn settling(saved: &Saved, simulator: &mut Simulator, from: &[f64], signals: &Signals) -> usize {
    let (states, tracked) = (&saved.problem.states, saved.tracked());
    let mut steps = TRIALS[0];
    while steps <= TRIALS[1] {
        let signals = signals.clone();
        let scenario = Scenario {
            from: from.to_vec(),
            steps,
            signals,
            policy: DisturbancePolicy::held(0),
            seed: 0,
            paths: Paths::Promised,
        };
        let Some(trace) = simulator.run(&scenario).filter(|trace| trace.samples.len() > steps) else { break };
        let restless = |state: usize, values: Vec<f64>| {
            let gaps: Vec<f64> =
                values.iter().map(|&value| saved.difference(state, value, values[steps]).abs()).collect();
            let still =
                (SETTLED * gaps.iter().copied().fold(0.0, f64::max)).max(1e-6 * states[state].range.width());
            gaps.iter().rposition(|&gap| gap > still).unwrap_or(0)
        };
        let curves = tracked
            .iter()
            .enumerate()
            .map(|(k, &i)| restless(i, trace.samples.iter().map(|at| at.spec[k]).collect()));
        let plant = (0..states.len()).filter(|_| saved.controller.table().is_none());
        let plant = plant.map(|i| restless(i, trace.samples.iter().map(|at| at.x[i]).collect()));
        let (curve, plant) = (curves.max().unwrap_or(0), plant.max().unwrap_or(0));
        // A plant that hunts, as under dry friction, is given a few times as long as its curve.
        if curve.max(plant) <= steps / 2 {
            return curve.max(plant);
        } else if steps >= (16 * curve).max(4 * RESTLESS) {
            return (2 * curve).max(RESTLESS / 4);
        }
        steps *= 2;
    }
    RESTLESS
}
