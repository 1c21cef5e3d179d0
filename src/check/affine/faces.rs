//! The ends of their ranges that states cannot pass, since the plant itself turns them back.
//!
//! Cut a box down to the declared ranges at some of its faces. If on each of those faces the field
//! points inward, a run that starts within them cannot cross one while it stays in the box. Where
//! the field may only run along a face, it must also be Lipschitz in the whole box: then the distance
//! beyond the faces grows at most in proportion to itself, from zero (Nagumo's theorem).

use super::function::{Linear, MOST_CUTS};
use super::stacked::Stacked;
use crate::numeric::Interval;
use crate::problem::Observation;

/// For each of the plant's states, whether the low and the high end of its range is such a wall;
/// and the box, cut down to the walls.
pub fn walled(system: &Stacked, whole: &[Interval]) -> (Vec<[bool; 2]>, Vec<Interval>) {
    let states = &system.problem.states;
    let crossed = |i: usize| {
        let (state, side) = (&states[i], whole[i]);
        let may_be_wall = !state.periodic && !matches!(state.observation, Observation::Memory { .. });
        [state.range.lo, state.range.hi].map(|end| may_be_wall && side.tightened(end.bounds).is_defined())
    };
    let mut walls: Vec<[bool; 2]> = (0..states.len()).map(crossed).collect();
    loop {
        let mut area = whole.to_vec();
        for ((side, state), [low, high]) in area.iter_mut().zip(states).zip(&walls) {
            let range = state.range.outer();
            *side = side.tightened(Interval::new(
                if *low { range.lo } else { side.lo },
                if *high { range.hi } else { side.hi },
            ));
        }
        let holding =
            |i: usize| [0, 1].map(|end| walls[i][end] && turns_back(system, i, end == 1, &area, whole));
        let held: Vec<[bool; 2]> = (0..states.len()).map(holding).collect();
        if held == walls {
            return (walls, area);
        }
        walls = held;
    }
}

fn turns_back(system: &Stacked, state: usize, is_high: bool, area: &[Interval], whole: &[Interval]) -> bool {
    let (function, range) = (&system.functions[state], system.problem.states[state].range);
    let (end, inward) = if is_high { (range.hi.bounds, -1.0) } else { (range.lo.bounds, 1.0) };
    let zeros = vec![0.0; area.len()];
    // The plain enclosure keeps an exact zero, and the search is tighter away from one.
    let over = |area: &[Interval]| {
        function.over(area).tightened(function.remainder(
            Linear { slopes: &zeros, point: &zeros },
            area,
            MOST_CUTS,
        ))
    };
    if system.is_sampled(state) {
        return ((over(area) - end) * inward).lo >= 0.0;
    }
    let mut face = area.to_vec();
    // A switch that lies on the face may take either branch there.
    face[state] = end.grown(if function.has_switch() { 1e-9 * range.outer().magnitude() } else { 0.0 });
    let least = (over(&face) * inward).lo;
    least > 0.0 || least >= 0.0 && function.is_lipschitz(whole)
}
