//! What the plant can do in a period, with no grid. These are cheap, and only ever explain a loss
//! or save work on one.

use super::variants::pushed;
use crate::expr::Number;
use crate::flow::{AffineMap, System};
use crate::numeric::Interval;
use crate::problem::{Order, Problem, Variable};
use crate::search::loss::{Cause, Overpowered};
use crate::search::starts::Starts;
use crate::search::tuning::{FOLLOWED_PERIODS, REST_ROUNDS, REST_SLABS};

fn end(system: &System, states: &[Interval], inputs: &[Interval]) -> Option<AffineMap> {
    system.enclose(states, inputs, system.substeps()).map(|enclosure| enclosure.end)
}

fn points(values: &[f64]) -> Vec<Interval> {
    values.iter().map(|&value| Interval::point(value)).collect()
}

/// The ways to hold each disturbance at an end: all of them for a few, and else some.
fn patterns(problem: &Problem) -> impl Iterator<Item = u32> + use<> {
    let count = problem.disturbances.len().min(2);
    (0..1_u32 << count).map(|pattern| pattern * 0x5555_5555)
}

/// The state that the disturbance moves furthest beside what the inputs can, if that is clearly further.
pub fn overpowered(problem: &Problem, tau: Number) -> Option<Overpowered> {
    let (system, n) = (System::plant(problem, tau), problem.states.len());
    let middle = points(&Starts::new(problem).points(8).pop()?);
    let ends: Vec<AffineMap> =
        system.samples(32).filter_map(|point| end(&system, &middle, &points(&point[n..]))).collect();
    let of_state = |state: usize| {
        let reached = ends.iter().map(|end| Interval::point(end.centre[state])).reduce(Interval::hull)?;
        let push = ends.iter().map(|end| end.remainder[state]).fold(f64::INFINITY, f64::min);
        let steer = reached.width() / 2.0;
        (push > 1.1 * steer && steer > 1e-9 * push).then_some(Overpowered { state, push, steer })
    };
    let is_pushed = |&i: &usize| {
        let mut read = problem.graph.variables(&[problem.equations[i]]).into_iter();
        read.any(|index| matches!(problem.variable(index), Variable::Disturbance(_)))
    };
    (0..n)
        .filter(is_pushed)
        .filter_map(of_state)
        .max_by(|a, b| (a.push / a.steer).total_cmp(&(b.push / b.steer)))
}

/// The variables that a state depends on, through any chain of equations.
fn influences(problem: &Problem, state: usize) -> Vec<Variable> {
    let (mut found, mut next) = (vec![Variable::State(state)], 0);
    while let Some(&variable) = found.get(next) {
        if let Variable::State(i) = variable {
            let read = problem
                .graph
                .variables(&[problem.equations[i]])
                .into_iter()
                .map(|index| problem.variable(index));
            found.extend(read.filter(|variable| !found.contains(variable)).collect::<Vec<_>>());
        }
        next += 1;
    }
    found
}

/// A state that no input acts on, and that leaves its range from every start that is tried. A task
/// that ends may be over before that, and so gets no such cause.
pub fn escapes_unsteered(problem: &Problem, tau: Number) -> Option<Cause> {
    let may_end = problem.may_end();
    (0..problem.states.len()).filter(|&i| !may_end && !problem.states[i].periodic).find_map(|state| {
        let influences = influences(problem, state);
        if influences.iter().any(|variable| matches!(variable, Variable::Input(_) | Variable::Signal(_))) {
            return None;
        }
        let systems: Vec<System> =
            patterns(problem).map(|pattern| System::plant(&pushed(problem, pattern), tau)).collect();
        let escapes =
            |start: &Vec<f64>| systems.iter().any(|system| leaves(system, start, state, &influences));
        let disturbance = influences.iter().find_map(|&variable| match variable {
            Variable::Disturbance(k) => Some(k),
            _ => None,
        });
        Starts::new(problem).points(4).iter().all(escapes).then_some(Cause::Unsteered { state, disturbance })
    })
}

/// Follows the `moving` states, and holds the others at their start.
fn leaves(system: &System, start: &[f64], state: usize, moving: &[Variable]) -> bool {
    let inputs: Vec<Interval> = system.input_ranges().iter().map(|range| Interval::point(range.lo)).collect();
    let (mut x, ranges) = (start.to_vec(), system.ranges());
    for _ in 0..FOLLOWED_PERIODS {
        let Some(end) = end(system, &points(&x), &inputs) else { return false };
        let mut has_moved = false;
        for i in (0..x.len()).filter(|&i| moving.contains(&Variable::State(i))) {
            has_moved |= (end.centre[i] - x[i]).abs() > 1e-6 * ranges[i].width();
            x[i] = end.centre[i];
        }
        if !ranges[state].grown(1e-6 * ranges[state].width()).contains(x[state]) {
            return true;
        }
        if !has_moved {
            break;
        }
    }
    false
}

/// Whether no inputs can hold the plant in its ranges and within `epsilon` of where the curve comes
/// to rest, under some constant disturbance. Then no grid can succeed.
pub fn has_no_rest(problem: &Problem, tau: Number) -> Option<Cause> {
    let tracking = problem.tracking()?;
    let is_plain = |state: usize| !problem.states[state].periodic;
    if !problem.signals.is_empty()
        || !tracking.states.iter().all(|own| own.order == Order::First && is_plain(own.state))
    {
        return None;
    }
    let (at, epsilon) = (resting_point(problem, tau)?, &problem.params.epsilon);
    // The state can be a little beyond the cells of its range.
    let mut area: Vec<Interval> =
        problem.states.iter().map(|own| own.range.outer().grown(own.range.width() / 16.0)).collect();
    for (k, tracked) in tracking.states.iter().enumerate() {
        area[tracked.state] = Interval::around(at[k], 1.02 * epsilon[k]);
    }
    let is_lost =
        |pattern: u32| is_left(&System::plant(&pushed(problem, pattern), tau), area.clone(), &is_plain);
    patterns(problem).any(is_lost).then_some(Cause::NoRest(at))
}

/// Where the curve comes to rest, if that is one point from all starts.
fn resting_point(problem: &Problem, tau: Number) -> Option<Vec<f64>> {
    let (curve, epsilon) = (System::spec(problem, tau), &problem.params.epsilon);
    let steps = Some(4.0 + curve.stiffness()).filter(|&steps| steps < 64.0)? as u32;
    let (mut here, mut next): (Vec<f64>, _) =
        (Starts::new(problem).curve_points(8).flatten().collect(), Vec::new());
    let is_within = |a: &[f64], b: &[f64], share: f64| {
        a.iter().zip(b).zip(epsilon.iter().cycle()).all(|((a, b), epsilon)| (a - b).abs() <= share * epsilon)
    };
    for _ in 0..FOLLOWED_PERIODS {
        curve.interpret(&here, steps, &mut next);
        std::mem::swap(&mut here, &mut next);
        if is_within(&here, &next, 0.01 / f64::from(FOLLOWED_PERIODS)) {
            let first = &here[..epsilon.len()];
            return here
                .chunks(first.len())
                .all(|other| is_within(first, other, 0.01))
                .then(|| first.to_vec());
        }
    }
    None
}

/// Whether every run must leave a box. Slabs in which no run can stay, or come back to, are shaved
/// off its ends, until nothing is left or nothing more can be shaved.
fn is_left(system: &System, mut area: Vec<Interval>, has_ends: &impl Fn(usize) -> bool) -> bool {
    for _ in 0..REST_ROUNDS {
        let before = area.clone();
        for i in (0..area.len()).filter(|&i| has_ends(i)) {
            let Some(side) = shaved(system, &area, i) else { return true };
            area[i] = side;
        }
        if area == before {
            break;
        }
    }
    false
}

/// What is left of one side of a box, if anything.
fn shaved(system: &System, area: &[Interval], i: usize) -> Option<Interval> {
    let edge = |k: u32| area[i].lo + area[i].width() * f64::from(k) / f64::from(REST_SLABS);
    // Each slab, with where a period takes it and by how much.
    let slab = |k: u32| {
        let part = [&area[..i], &[Interval::new(edge(k), edge(k + 1))], &area[i + 1..]].concat();
        let Some(mut end) = end(system, &part, system.input_ranges()) else {
            return [part[i], Interval::UNDEFINED, Interval::UNDEFINED];
        };
        let image = end.image(&part)[i];
        (end.linear[(i, i)], end.centre[i]) = (end.linear[(i, i)] - 1.0, end.centre[i] - end.origin[i]);
        [part[i], image, end.image(&part)[i]]
    };
    let all: Vec<[Interval; 3]> = (0..REST_SLABS).map(slab).collect();
    let mut slabs = &all[..];
    while let [rest @ .., [top, _, change]] = slabs
        && (change.lo > 0.0 || change.hi < 0.0 && rest.iter().all(|[_, image, _]| image.hi <= top.lo))
    {
        slabs = rest;
    }
    while let [[bottom, _, change], rest @ ..] = slabs
        && (change.hi < 0.0 || change.lo > 0.0 && rest.iter().all(|[_, image, _]| image.lo >= bottom.hi))
    {
        slabs = rest;
    }
    Some(slabs.first()?[0].hull(slabs.last()?[0]))
}
