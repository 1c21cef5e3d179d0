//! What sampled points show of a temporal problem's flow and sets, for the choice of its grid.

use fastrand::Rng;

use crate::expr::Node;
use crate::flow::{AffineMap, System};
use crate::grid::{InputGrid, Invariant, Region};
use crate::numeric::{Interval, Matrix, Real, is_tie};
use crate::problem::{Predicate, Problem, State, Task};

/// The points that are wanted of each set, and the draws that they may take.
const POINTS: (usize, usize) = (15, 600);
/// The inputs that are tried at each point.
const INPUTS: usize = 8;
/// The steps across a set's hull by which a chord is measured.
const STRIDES: f64 = 48.0;

/// Each list has an entry for each state.
pub struct Survey {
    /// How far the best input typically moves it in a period.
    pub moves: Vec<f64>,
    /// How far a disturbance typically can.
    pub doubt: Vec<f64>,
    /// The typical width of the narrowest target or guard along it.
    pub targets: Vec<f64>,
    /// The width of the narrower parts of the safe set.
    pub passages: Vec<f64>,
    /// How far a period's end typically moves for a unit of each state, and of each input.
    pub by_state: Matrix,
    pub by_input: Matrix,
    pub edges: Vec<Edge>,
}

/// A constant bound of a set that the state must be in.
pub struct Edge {
    pub state: usize,
    pub at: f64,
    /// Whether the set lies below it.
    pub is_upper: bool,
    pub weight: f64,
}

impl Survey {
    pub fn new(problem: &Problem, system: &System, random: &mut Rng) -> Self {
        let (n, m) = (problem.states.len(), problem.inputs.len());
        let always = Predicate::all(&problem.always);
        let (points, passages) = sample(problem, &Invariant::new(problem, &always).states, 0.25, random);
        let (mut targets, mut edges) = (vec![f64::INFINITY; n], Vec::new());
        collect_edges(problem, &always, true, 1.0, &mut edges);
        for target in targets_of(problem) {
            let (_, widths) = sample(problem, &Region::new(problem, target), 0.5, random);
            targets.iter_mut().zip(widths).for_each(|(least, width)| *least = least.min(width));
            collect_edges(problem, target, true, 4.0, &mut edges);
        }

        let (mut moves, mut doubts, mut gains) = (Vec::new(), Vec::new(), Vec::new());
        let (mut by_input, anywhere) = (Matrix::zero(n, m), [draw(problem, system.ranges(), random)]);
        let points = if points.is_empty() { &anywhere[..] } else { &points };
        for x in points {
            let inputs: Vec<Vec<f64>> = (0..INPUTS).map(|_| extreme_input(problem, random)).collect();
            let ends: Vec<AffineMap> = inputs.iter().filter_map(|u| end(system, x, u)).collect();
            let furthest = |i: usize| ends.iter().map(|end| (end.centre[i] - x[i]).abs()).fold(0.0, f64::max);
            moves.push((0..n).map(furthest).collect());
            doubts.extend(ends.first().map(|end| end.remainder.clone()));
            gains.extend(ends.first().map(|end| end.linear.abs()));
            for (j, input) in problem.inputs.iter().enumerate() {
                let range = input.values.outer();
                let at =
                    |value: f64| end(system, x, &[&inputs[0][..j], &[value], &inputs[0][j + 1..]].concat());
                let Some((middle, top)) = at(range.mid()).zip(at(range.hi)).filter(|_| range.width() > 0.0)
                else {
                    continue;
                };
                for i in 0..n {
                    by_input[(i, j)] +=
                        (top.centre[i] - middle.centre[i]).abs() / range.radius() / points.len() as f64;
                }
            }
        }
        let by_state = Matrix::from_fn(n, n, |i, j| {
            gains.iter().map(|gain| gain[(i, j)]).sum::<f64>() / gains.len().max(1) as f64
        });
        let [moves, doubt] = [moves, doubts].map(|lists| quantiles(&lists, n, 0.5, 0.0));
        Self { moves, doubt, targets, passages, by_state, by_input, edges }
    }

    /// For each state, the distances other than zero that some input moves it by wherever it is.
    pub fn shifts(problem: &Problem, system: &System, input_pitches: &[f64]) -> Vec<Vec<f64>> {
        let mut shifts = vec![Vec::new(); problem.states.len()];
        let Ok(inputs) = InputGrid::new(&problem.inputs, input_pitches, Real::Double) else { return shifts };
        let random = &mut Rng::with_seed(2);
        let points = [(); 2].map(|()| draw(problem, system.ranges(), random));
        for input in inputs.ids().step_by(inputs.size().div_ceil(64) as usize) {
            let u: Vec<f64> = inputs.values(input).collect();
            let [Some(a), Some(b)] = points.each_ref().map(|x| end(system, x, &u)) else { continue };
            for (i, shifts) in shifts.iter_mut().enumerate() {
                let (here, there) = (a.centre[i] - points[0][i], b.centre[i] - points[1][i]);
                let small = 1e-9 * problem.states[i].range.width();
                // A disturbance moves the edges of what can follow.
                let edges = [here - a.remainder[i], here + a.remainder[i]].map(f64::abs);
                for edge in edges.into_iter().filter(|&edge| edge > small && (here - there).abs() < small) {
                    if !shifts.iter().any(|known: &f64| (known - edge).abs() < small) {
                        shifts.push(edge);
                    }
                }
            }
        }
        shifts
    }
}

/// The sets that a run must get into.
fn targets_of(problem: &Problem) -> Vec<&Predicate> {
    match &problem.task {
        Task::Goals(goals) => {
            goals.eventually.iter().chain(&goals.eventually_always).chain(&goals.always_eventually).collect()
        }
        Task::Automaton(automaton) => automaton.edges.iter().map(|edge| &edge.guard).collect(),
        Task::Formula(logic) => logic.atoms.iter().collect(),
        Task::Tracking(_) => Vec::new(),
    }
}

fn collect_edges(problem: &Problem, set: &Predicate, holds: bool, weight: f64, edges: &mut Vec<Edge>) {
    match set {
        &Predicate::AtMost { left, right, .. } => {
            let (state, limit, is_upper) = match (problem.graph.node(left), problem.graph.node(right)) {
                (Node::Var(state), Node::Const(limit)) => (state, limit.value, holds),
                (Node::Const(limit), Node::Var(state)) => (state, limit.value, !holds),
                _ => return,
            };
            let is_known =
                |edge: &Edge| (edge.state, edge.is_upper) == (state, is_upper) && is_tie(edge.at, limit);
            if !edges.iter().any(is_known) {
                edges.push(Edge { state, at: limit, is_upper, weight });
            }
        }
        Predicate::Not(inner) => collect_edges(problem, inner, !holds, weight, edges),
        Predicate::All(parts) | Predicate::Any(parts) => {
            parts.iter().for_each(|part| collect_edges(problem, part, holds, weight, edges));
        }
    }
}

/// Some points of a set, and for each state a quantile of the lengths of the chords through them.
fn sample(problem: &Problem, set: &Region, quantile: f64, random: &mut Rng) -> (Vec<Vec<f64>>, Vec<f64>) {
    let ranges: Vec<Interval> = problem.states.iter().map(|state| state.range.outer()).collect();
    let hull = set.hull(ranges.clone());
    let draws = (0..POINTS.1).map(|_| draw(problem, &hull, random));
    let points: Vec<Vec<f64>> = draws.filter(|x| set.contains(x)).take(POINTS.0).collect();
    let chord = |x: &[f64], i: usize| {
        let (mut y, stride) = (x.to_vec(), hull[i].width() / STRIDES);
        let mut strides = |step: f64| {
            let is_inside = |k: &u32| {
                y[i] = x[i] + f64::from(*k) * step;
                (problem.states[i].periodic || ranges[i].contains(y[i])) && set.contains(&y)
            };
            (1..STRIDES as u32).take_while(is_inside).count() as f64
        };
        (strides(stride) + strides(-stride) + 1.0).min(STRIDES) * stride
    };
    let chords: Vec<Vec<f64>> = points.iter().map(|x| (0..x.len()).map(|i| chord(x, i)).collect()).collect();
    // A set that no draw hits is empty, or has no width. Either way, no pitch would suit it.
    (points, quantiles(&chords, ranges.len(), quantile, f64::INFINITY))
}

/// For each of `n` places, a quantile of what some lists have there.
fn quantiles(lists: &[Vec<f64>], n: usize, share: f64, if_none: f64) -> Vec<f64> {
    let of_place = |i: usize| {
        let mut values: Vec<f64> = lists.iter().map(|list| list[i]).collect();
        values.sort_by(f64::total_cmp);
        values.get((values.len() as f64 * share) as usize).copied().unwrap_or(if_none)
    };
    (0..n).map(of_place).collect()
}

/// A state in a box, or as near to it as its values allow.
fn draw(problem: &Problem, area: &[Interval], random: &mut Rng) -> Vec<f64> {
    let value =
        |(state, side): (&State, &Interval)| state.values.nearest(side.lo + random.f64() * side.width());
    problem.states.iter().zip(area).map(value).collect()
}

fn extreme_input(problem: &Problem, random: &mut Rng) -> Vec<f64> {
    problem.inputs.iter().map(|input| input.values.extreme(random)).collect()
}

fn end(system: &System, x: &[f64], u: &[f64]) -> Option<AffineMap> {
    let points = |values: &[f64]| values.iter().map(|&value| Interval::point(value)).collect::<Vec<_>>();
    system.enclose(&points(x), &points(u), system.substeps()).map(|enclosure| enclosure.end)
}
