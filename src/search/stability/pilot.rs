//! A few rough closed loops, to find the states and inputs that runs are likely to pass.

use crate::abstraction::{Ends, Integrator};
use crate::grid::{InputGrid, InputId};
use crate::search::tuning::{PILOT_PERIODS, PILOT_STEPS, PILOT_TRIES};

/// Moves each state by up to `room`, within its range, as the errors of a real run would.
fn jittered(integrator: &Integrator, point: &[f64], room: &[f64], random: &mut fastrand::Rng) -> Vec<f64> {
    let mut point = point.to_vec();
    for ((x, room), range) in point.iter_mut().zip(room).zip(integrator.system.ranges()) {
        *x = (*x + if random.bool() { *room } else { -room }).clamp(range.lo, range.hi);
    }
    point
}

/// The curve's state at each period from `start`, for as long as it is on its grid.
fn curve_run(curve: &Integrator, start: Vec<f64>) -> Vec<Vec<f64>> {
    let mut ends = Ends::default();
    let next = |state: &Vec<f64>| {
        curve.advance(state, &mut ends);
        curve.grid.locate(&ends.states).map(|_| ends.states.clone())
    };
    std::iter::successors(Some(start), next).take(PILOT_PERIODS[PILOT_PERIODS.len() - 1] + 2).collect()
}

/// Points near the curve's runs from some starts, given by their tracked states.
pub fn curve_points(
    curve: &Integrator,
    starts: impl Iterator<Item = Vec<f64>>,
    epsilon: &[f64],
) -> Vec<Vec<f64>> {
    let (mut random, room) =
        (fastrand::Rng::with_seed(3), epsilon.iter().map(|epsilon| epsilon / 4.0).collect::<Vec<f64>>());
    let runs: Vec<Vec<Vec<f64>>> = starts.map(|start| curve_run(curve, start)).collect();
    // A run that leaves the grid blocks, so it counts only if all do.
    let longest = runs.iter().map(Vec::len).max().unwrap_or(0);
    let points = runs
        .iter()
        .filter(|run| run.len() == longest)
        .flat_map(|run| PILOT_PERIODS.iter().filter_map(|&k| run.get(k)));
    points.map(|point| jittered(curve, point, &room, &mut random)).collect()
}

/// Points of states and inputs near runs of the plant that follow the curve greedily.
pub fn plant_points(
    plant: &Integrator,
    curve: &Integrator,
    inputs: &InputGrid,
    tracked: &[usize],
    epsilon: &[f64],
    starts: &[Vec<f64>],
) -> Vec<Vec<f64>> {
    let n = plant.system.states();
    let mut random = fastrand::Rng::with_seed(4);
    let (size, tries) = (inputs.size(), (PILOT_STEPS / plant.steps()).clamp(PILOT_TRIES.0, PILOT_TRIES.1));
    let tried = (0..size.min(tries)).map(|k| InputId(if size <= tries { k } else { random.u32(..size) }));
    let tried: Vec<Vec<f64>> = tried.map(|input| inputs.values(input).collect()).collect();
    let mut room: Vec<f64> = plant.system.ranges().iter().map(|range| range.width() / 100.0).collect();
    tracked.iter().zip(epsilon).for_each(|(&i, epsilon)| room[i] = epsilon / 4.0);

    let (mut points, mut ends) = (Vec::new(), Vec::new());
    for start in starts {
        let mut state = start.clone();
        for (period, aim) in
            curve_run(curve, tracked.iter().map(|&i| start[i]).collect()).iter().skip(1).enumerate()
        {
            let batch: Vec<f64> = tried.iter().flat_map(|input| state.iter().chain(input)).copied().collect();
            plant.kernel.advance(&batch, plant.steps(), &mut ends);
            plant.monitor.integrated(tried.len() as u64);
            let miss = |end: &[f64]| {
                (0..tracked.len()).map(|k| ((end[tracked[k]] - aim[k]) / epsilon[k]).powi(2)).sum::<f64>()
            };
            let outcomes =
                ends.chunks(n).zip(&tried).filter(|(end, _)| plant.grid.locate_unwrapped(end).is_some());
            let Some((end, input)) = outcomes.min_by(|a, b| miss(a.0).total_cmp(&miss(b.0))) else { break };
            if PILOT_PERIODS.contains(&period) {
                points.push(jittered(plant, &[&state[..], input].concat(), &room, &mut random));
            }
            state = end.to_vec();
        }
    }
    if points.is_empty() {
        points.extend(starts.iter().map(|start| [&start[..], &tried[tried.len() / 2]].concat()));
    }
    points
}
