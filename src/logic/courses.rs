//! The courses of the signals that keep to some assumptions.
//!
//! They run through a lattice of values, at which the predicates are read exactly. A cell would not do: on
//! the edge between `r < 1` and `r > 1` it refutes neither.

use rustc_hash::FxHashMap;

use super::{Automaton, Bounded, Letter, MOST_TRANSITIONS, Next, TooLarge, components};
use crate::grid::Region;
use crate::numeric::is_tie;
use crate::problem::{Formula, InputValues, Predicate, Problem, Variable};

/// The points that the lattice should have, and the most that it may.
const POINTS: (usize, usize) = (1024, 1 << 14);
/// The fewest and the most even steps across the range of a signal.
const STEPS: (f64, f64) = (16.0, 256.0);
/// The most pairs of a node and a point that are looked at.
const MOST_PAIRS: usize = 50_000_000;

#[derive(Debug)]
pub struct Courses {
    axes: Vec<Axis>,
    /// The moves from each node, after which the assumptions can still be kept. Node 0 is the start.
    moves: Vec<Vec<Move>>,
}

/// The values of one signal.
#[derive(Debug)]
struct Axis {
    signal: usize,
    values: Vec<f64>,
    /// How far it can move in a period, if it has a slew.
    stride: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Move {
    point: u32,
    node: u32,
    /// The assumptions are kept if the highest that recurs is odd.
    priority: u32,
}

impl Courses {
    /// `breaches` are negated assumptions over `atoms`, which read only the signals of `problem`.
    pub fn new(problem: &Problem, atoms: &[Predicate], breaches: &[Formula]) -> Bounded<Self> {
        let breach = Formula::Any(breaches.to_vec());
        let read: Vec<(usize, &Predicate)> =
            breach.atoms().into_iter().map(|atom| (atom, &atoms[atom])).collect();
        let mut courses =
            Self { axes: axes(problem, &Predicate::all(read.iter().map(|atom| atom.1))), moves: Vec::new() };
        let count = courses.axes.iter().fold(1_usize, |count, axis| count.saturating_mul(axis.values.len()));
        if count > POINTS.1 {
            return Err(TooLarge::Transitions);
        }
        let regions: Vec<(usize, Region)> =
            read.iter().map(|&(atom, set)| (atom, Region::new(problem, set))).collect();
        let mut variables = vec![0.0; problem.index(Variable::Rate(0))];
        let letter = |point: usize| {
            courses
                .values(point)
                .for_each(|(signal, value)| variables[problem.index(Variable::Signal(signal))] = value);
            regions
                .iter()
                .fold(0, |letter, (atom, region)| letter | Letter::from(region.contains(&variables)) << atom)
        };
        let spelt: Vec<Letter> = (0..count).map(letter).collect();
        let mut letters = spelt.clone();
        letters.sort_unstable();
        letters.dedup();
        let spelt: Vec<usize> =
            spelt.iter().map(|own| letters.partition_point(|letter| letter < own)).collect();
        courses.explore(&Automaton::of_formula(&breach, &letters)?, &spelt)?;
        courses.prune();
        Ok(courses)
    }

    pub fn exist(&self) -> bool {
        !self.moves[0].is_empty()
    }

    /// The signals that the assumptions read.
    #[cfg(feature = "cli")]
    pub fn signals(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().map(|axis| axis.signal)
    }

    /// Values of those signals for each step, which never rule out that the assumptions are kept. Each step
    /// takes those with the least sum of `cost(step, signal, value)`.
    #[cfg(feature = "cli")]
    pub fn nearest(&self, steps: usize, cost: impl Fn(usize, usize, f64) -> f64) -> Vec<Vec<f64>> {
        let mut node = 0;
        let next = |step: usize| {
            let total = |own: &Move| {
                self.values(own.point as usize).map(|(signal, value)| cost(step, signal, value)).sum::<f64>()
            };
            let (_, best) =
                self.moves[node].iter().map(|own| (total(own), own)).min_by(|a, b| a.0.total_cmp(&b.0))?;
            node = best.node as usize;
            Some(self.values(best.point as usize).map(|(_, value)| value).collect())
        };
        (0..=steps).map_while(next).collect()
    }

    fn positions(&self, mut point: usize) -> impl Iterator<Item = (&Axis, usize)> {
        self.axes.iter().map(move |axis| {
            let position = point % axis.values.len();
            point /= axis.values.len();
            (axis, position)
        })
    }

    fn values(&self, point: usize) -> impl Iterator<Item = (usize, f64)> {
        self.positions(point).map(|(axis, position)| (axis.signal, axis.values[position]))
    }

    /// A node is a state of the automaton of breaches, or none once no breach can come; and the last
    /// position of each signal that has a slew.
    fn explore(&mut self, automaton: &Automaton, spelt: &[usize]) -> Bounded<()> {
        let anchor = |point: usize| {
            self.positions(point)
                .fold(0, |anchor, (axis, at)| axis.stride.map_or(anchor, |_| anchor * axis.values.len() + at))
        };
        let (mut nodes, mut numbers) = (vec![(Some(0), None)], FxHashMap::default());
        let (mut moves, mut count) = (Vec::new(), 0);
        while let Some(&(state, last)) = nodes.get(moves.len()) {
            let mut own = Vec::new();
            for point in
                (0..spelt.len()).filter(|&point| last.is_none_or(|last| self.may_follow(last, point)))
            {
                let (state, priority) =
                    match state.map(|state: u32| automaton.next(state as usize, spelt[point])[0]) {
                        Some(Next::State { state, priority }) => (Some(state), priority),
                        _ => (None, 1),
                    };
                let node = *numbers.entry((state, anchor(point))).or_insert_with(|| {
                    nodes.push((state, Some(point)));
                    nodes.len() as u32 - 1
                });
                own.push(Move { point: point as u32, node, priority });
            }
            count += own.len();
            moves.push(own);
            if count > MOST_TRANSITIONS || nodes.len() * spelt.len() > MOST_PAIRS {
                return Err(TooLarge::Transitions);
            }
        }
        self.moves = moves;
        Ok(())
    }

    /// A signal that is slower than the lattice is fine may still step to a neighbour.
    fn may_follow(&self, last: usize, point: usize) -> bool {
        self.positions(last).zip(self.positions(point)).all(|((axis, from), (_, to))| {
            let change = (axis.values[from] - axis.values[to]).abs();
            from.abs_diff(to) <= 1 || axis.stride.is_none_or(|stride| change <= stride * (1.0 + 1e-9))
        })
    }

    /// Keeps the moves that lead to a cycle whose highest priority is odd.
    fn prune(&mut self) {
        let graph = |most: u32| -> Vec<Vec<u32>> {
            let ends = |moves: &Vec<Move>| {
                moves.iter().filter(|own| own.priority <= most).map(|own| own.node).collect()
            };
            self.moves.iter().map(ends).collect()
        };
        let highest = self.moves.iter().flatten().map(|own| own.priority).max().unwrap_or(0);
        let mut is_live = vec![false; self.moves.len()];
        for priority in (1..=highest).step_by(2) {
            for members in components(&graph(priority)) {
                let closes = |own: &Move| {
                    own.priority == priority && members.binary_search(&(own.node as usize)).is_ok()
                };
                members.iter().for_each(|&node| is_live[node] |= self.moves[node].iter().any(closes));
            }
        }
        for members in components(&graph(highest)) {
            let leads_on =
                members.iter().any(|&node| self.moves[node].iter().any(|own| is_live[own.node as usize]));
            members.iter().for_each(|&node| is_live[node] = leads_on);
        }
        self.moves.iter_mut().for_each(|moves| moves.retain(|own| is_live[own.node as usize]));
    }
}

/// The signals that a set reads. A range gets even steps, and the constants that the signal is compared with.
fn axes(problem: &Problem, set: &Predicate) -> Vec<Axis> {
    let (graph, sides) = (&problem.graph, set.sides());
    let signal =
        |index: usize| if let Variable::Signal(j) = problem.variable(index) { Some(j) } else { None };
    let signals: Vec<usize> = graph.variables(&sides).into_iter().filter_map(signal).collect();
    let count = |&j: &usize| {
        if let InputValues::Finite(values) = &problem.signals[j].values {
            Some(values.len() as f64)
        } else {
            None
        }
    };
    let ranged = signals.iter().filter(|j| count(j).is_none()).count().max(1);
    let room =
        (POINTS.0 as f64 / signals.iter().filter_map(count).product::<f64>()).powf(1.0 / ranged as f64);
    let most_steps = room.floor().clamp(1.0, STEPS.1);

    let axis = |signal: usize| {
        let own = &problem.signals[signal];
        let stride = own.slew.map(|slew| slew.value * problem.params.tau.map_or(1.0, |tau| tau.value));
        let range = match &own.values {
            InputValues::Finite(values) => return Axis { signal, values: values.clone(), stride },
            InputValues::Range { range, .. } => *range,
        };
        let (lo, hi, width) = (range.lo.value, range.hi.value, range.width());
        let pitch = stride
            .map_or(width / STEPS.0, |stride| stride / (stride * STEPS.0 / width).ceil())
            .max(width / most_steps);
        let mut values: Vec<f64> =
            (0..=most_steps as u32).map(|k| lo + f64::from(k) * pitch).chain([hi]).collect();
        let index = problem.index(Variable::Signal(signal));
        let comparisons = sides.chunks(2).filter(|pair| graph.variables(pair) == [index]);
        for limit in comparisons.flatten().filter_map(|&side| graph.as_constant(side)) {
            values.retain(|&value| !is_tie(value, limit.value));
            values.extend([-1e-6, 0.0, 1e-6].map(|share| limit.value + share * width));
        }
        values.retain(|value| (lo..=hi).contains(value));
        values.sort_by(f64::total_cmp);
        values.dedup();
        Axis { signal, values, stride }
    };
    signals.into_iter().map(axis).collect()
}
