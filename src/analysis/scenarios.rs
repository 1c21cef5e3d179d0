//! Where closed loops start, and how long they run, when the user does not say.

use super::dynamics::Dynamics;
use crate::grid::{Cell, Region};
use crate::machine::{Ranks, Runner, Saved, SavedTable, Status};
use crate::model::Task;

/// How many cells of the domain are looked at in order to pick a few.
const CANDIDATES: u64 = 4096;

/// Up to `count` centres of cells that the controller starts from, far from each other. Those in
/// `init`, and with something left to do, are preferred.
pub fn spread(saved: SavedTable, count: usize) -> Vec<Vec<f64>> {
    let (grid, ranks) = (&saved.table.grid, Ranks::new(saved.table.domain()));
    let mut random = fastrand::Rng::with_seed(0);
    let mut rank = |i: u64| if ranks.size() <= CANDIDATES { i } else { random.u64(..ranks.size()) };
    let cells: Vec<Cell> = (0..ranks.size().min(CANDIDATES)).map(|i| ranks.cell(rank(i))).collect();
    let mut points: Vec<Vec<f64>> = cells.into_iter().map(|cell| grid.centre(cell).collect()).collect();

    let init = saved.model.init().map(|init| Region::new(&saved.problem, &init.value));
    prefer(&mut points, |x| init.as_ref().is_none_or(|init| init.contains(x)));
    let (mut runner, mut u) = (Runner::new(&saved.controller), vec![0.0; saved.model.plant.inputs.len()]);
    prefer(&mut points, |x| runner.start(x) == Status::Ok && runner.step(x, &mut u) == Status::Ok);

    // Each pick is the point furthest from those before it.
    let distance = |a: &[f64], b: &[f64]| -> f64 {
        let share = |i: usize| saved.difference(i, a[i], b[i]) / grid.axes[i].extent().width();
        (0..a.len()).map(|i| share(i).powi(2)).sum()
    };
    let mut picks: Vec<Vec<f64>> = Vec::new();
    while picks.len() < count {
        let gap = |x: &[f64]| picks.iter().map(|pick| distance(pick, x)).fold(f64::INFINITY, f64::min);
        let gaps = points.iter().map(|x| gap(x)).enumerate().rev();
        let Some((furthest, _)) = gaps.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        picks.push(points.swap_remove(furthest));
    }
    picks
}

/// Keeps the points that pass, unless none does.
fn prefer(points: &mut Vec<Vec<f64>>, mut test: impl FnMut(&[f64]) -> bool) {
    let passed: Vec<Vec<f64>> = points.iter().filter(|x| test(x)).cloned().collect();
    if !passed.is_empty() {
        *points = passed;
    }
}

/// Enough steps from these starts to see the specification settle, or the task end or repeat.
pub fn horizon(saved: &Saved, starts: &[Vec<f64>]) -> usize {
    let Some(mut spec) = Dynamics::spec(saved) else {
        let ends = match &saved.model.spec.task {
            Task::Goals(goals) => {
                !goals.eventually.is_empty()
                    && goals.eventually_always.is_empty()
                    && goals.always_eventually.is_empty()
            }
            Task::Automaton(automaton) => {
                automaton.states.iter().all(|state| state.is_final || !state.accepting)
            }
            Task::Tracking(_) => false,
        };
        return if ends { 10_000 } else { 200 };
    };
    let (tracked, epsilon) = (saved.tracked(), &saved.controller.settings.epsilon);
    let settling = |start: &Vec<f64>| {
        let mut x: Vec<f64> = tracked.iter().map(|&state| start[state]).collect();
        let is_moving = |_: &usize| {
            let Ok(next) = spec.nominal(&x, &[]) else { return false };
            let moved = (0..x.len()).any(|i| (next[i] - x[i]).abs() > 5e-3 * epsilon[i]);
            x = next;
            moved
        };
        (0..400).take_while(is_moving).count()
    };
    (starts.iter().map(settling).max().unwrap_or(0) * 5 / 4).max(10)
}
