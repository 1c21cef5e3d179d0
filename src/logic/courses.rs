//! The courses of the signals that keep to some assumptions.
//!
//! They run through a lattice of values, at which the predicates are read exactly. A cell would not do: on
//! the edge between `r < 1` and `r > 1` it refutes neither. Each course that is found is a true one:
//! a signal too slow to reach the next value in a period takes several, and every sample on the way is read.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::{Automaton, Bounded, Letter, MOST_TRANSITIONS, Next, TooLarge, components};
use crate::grid::Region;
use crate::numeric::is_tie;
use crate::problem::{Formula, InputValues, Predicate, Problem, Variable};

/// The points that the lattice should have, and the most that it may.
const POINTS: (usize, usize) = (1024, 1 << 14);
/// The fewest and the most even steps across the range of a signal.
const STEPS: (f64, f64) = (16.0, 256.0);
/// The most pairs of a node and a point that are looked at, with the samples between points.
const MOST_PAIRS: usize = 50_000_000;

/// The letters of the samples on the way to a point, from the [anchor](Courses::anchor) of another. Each comes with
/// how often it repeats.
type Ways = FxHashMap<(usize, usize), Vec<(Letter, usize)>>;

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
    /// How far one move can take it then: a stride, or a whole number of them.
    reach: f64,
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
        let mut letter = |values: &[f64]| {
            for (axis, &value) in courses.axes.iter().zip(values) {
                variables[problem.index(Variable::Signal(axis.signal))] = value;
            }
            // An assumption is not kept where it is undefined.
            regions.iter().fold(0, |letter, (atom, region)| {
                letter | Letter::from(region.may_contain(&variables)) << atom
            })
        };
        let spelt: Vec<Letter> = (0..count).map(|point| letter(&courses.values(point))).collect();
        let ways = courses.ways(count, letter)?;
        let mut letters: Vec<Letter> =
            spelt.iter().copied().chain(ways.values().flatten().map(|part| part.0)).collect();
        letters.sort_unstable();
        letters.dedup();
        courses.explore((&Automaton::of_formula(&breach, &letters)?, &letters), &spelt, &ways)?;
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
        let (mut rows, mut node, mut last) = (Vec::new(), 0, None);
        while rows.len() <= steps {
            let total = |own: &Move| {
                self.positions(own.point as usize)
                    .map(|(axis, at)| cost(rows.len(), axis.signal, axis.values[at]))
                    .sum::<f64>()
            };
            let totals = self.moves[node].iter().map(|own| (total(own), own));
            let Some((_, best)) = totals.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            let point = best.point as usize;
            rows.extend(self.between(last.unwrap_or(point), point));
            rows.push(self.values(point));
            (node, last) = (best.node as usize, Some(point));
        }
        rows
    }

    fn positions(&self, mut point: usize) -> impl Iterator<Item = (&Axis, usize)> {
        self.axes.iter().map(move |axis| {
            let position = point % axis.values.len();
            point /= axis.values.len();
            (axis, position)
        })
    }

    fn values(&self, point: usize) -> Vec<f64> {
        self.positions(point).map(|(axis, position)| axis.values[position]).collect()
    }

    /// A number for the positions of the signals that have a slew. The others do not limit what follows.
    fn anchor(&self, point: usize) -> usize {
        let slewed = self.positions(point).filter(|(axis, _)| axis.stride.is_some());
        slewed.fold(0, |anchor, (axis, at)| anchor * axis.values.len() + at)
    }

    /// The periods that it takes from one point to another, if that is one move.
    fn periods(&self, last: usize, point: usize) -> Option<usize> {
        self.positions(last).zip(self.positions(point)).try_fold(1, |periods, ((axis, from), (_, to))| {
            let Some(stride) = axis.stride else { return Some(periods) };
            let change = (axis.values[from] - axis.values[to]).abs() * (1.0 - 1e-9);
            (change <= axis.reach).then(|| periods.max((change / stride).ceil() as usize))
        })
    }

    /// The values at the samples within a move. A signal with a slew moves evenly, and any other at once.
    fn between(&self, last: usize, point: usize) -> impl Iterator<Item = Vec<f64>> {
        let periods = self.periods(last, point).unwrap_or(1);
        (1..periods).map(move |sample| {
            let share = sample as f64 / periods as f64;
            let value = |((axis, from), (_, to)): ((&Axis, usize), (&Axis, usize))| {
                let (from, to) = (axis.values[from], axis.values[to]);
                axis.stride.map_or(to, |_| from + share * (to - from))
            };
            self.positions(last).zip(self.positions(point)).map(value).collect()
        })
    }

    /// Those of the moves that take more than a period.
    fn ways(&self, points: usize, mut letter: impl FnMut(&[f64]) -> Letter) -> Bounded<Ways> {
        let (mut ways, mut samples) = (Ways::default(), 0_usize);
        if self.axes.iter().all(|axis| axis.stride.is_none_or(|stride| axis.reach <= stride)) {
            return Ok(ways);
        }
        if points * points > MOST_PAIRS {
            return Err(TooLarge::Transitions);
        }
        for (last, point) in (0..points).flat_map(|last| (0..points).map(move |point| (last, point))) {
            let Some(periods @ 2..) = self.periods(last, point) else { continue };
            let Entry::Vacant(way) = ways.entry((self.anchor(last), point)) else { continue };
            samples = samples.saturating_add(periods);
            if samples > MOST_TRANSITIONS {
                return Err(TooLarge::Transitions);
            }
            let word: Vec<Letter> = self.between(last, point).map(|values| letter(&values)).collect();
            way.insert(word.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect());
        }
        Ok(ways)
    }

    /// A node is a state of the automaton of breaches, or none once no breach can come; and an anchor. `spelt` has
    /// the letter of each point.
    fn explore(
        &mut self,
        (automaton, letters): (&Automaton, &[Letter]),
        spelt: &[Letter],
        ways: &Ways,
    ) -> Bounded<()> {
        let (mut nodes, mut numbers) = (vec![(Some(0), None)], FxHashMap::default());
        let (mut moves, mut count, mut work) = (Vec::new(), 0, 0);
        while let Some(&(state, last)) = nodes.get(moves.len()) {
            let mut own = Vec::new();
            for point in
                (0..spelt.len()).filter(|&point| last.is_none_or(|last| self.periods(last, point).is_some()))
            {
                let way = last.and_then(|last| ways.get(&(self.anchor(last), point)));
                let (mut state, mut priority) = (state, 0);
                for (letter, samples) in way.into_iter().flatten().copied().chain([(spelt[point], 1)]) {
                    let place = letters.partition_point(|&other| other < letter);
                    for _ in 0..samples {
                        let (next, own) =
                            match state.map(|state: u32| automaton.next(state as usize, place)[0]) {
                                Some(Next::State { state, priority }) => (Some(state), priority),
                                _ => (None, 1),
                            };
                        (priority, work) = (priority.max(own), work + 1);
                        if std::mem::replace(&mut state, next) == next {
                            break;
                        }
                    }
                }
                let node = *numbers.entry((state, self.anchor(point))).or_insert_with(|| {
                    nodes.push((state, Some(point)));
                    nodes.len() as u32 - 1
                });
                own.push(Move { point: point as u32, node, priority });
            }
            count += own.len();
            moves.push(own);
            if count > MOST_TRANSITIONS || nodes.len() * spelt.len() + work > MOST_PAIRS {
                return Err(TooLarge::Transitions);
            }
        }
        self.moves = moves;
        Ok(())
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
            InputValues::Finite(values) => {
                return Axis { signal, values: values.clone(), stride, reach: 0.0 };
            }
            InputValues::Range { range, .. } => *range,
        };
        let (lo, hi, width) = (range.lo.value, range.hi.value, range.width());
        // A pitch divides the stride, or is a multiple of it, so that a course at full speed loses no time.
        let (finest, fine) = (width / most_steps, width / most_steps.min(STEPS.0));
        let pitch = stride.map_or(fine, |stride| {
            if stride < finest {
                stride * (finest / stride).ceil()
            } else {
                stride / (stride / fine).floor().max(1.0)
            }
        });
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
        Axis { signal, values, stride, reach: stride.map_or(0.0, |stride| stride.max(pitch)) }
    };
    signals.into_iter().map(axis).collect()
}
