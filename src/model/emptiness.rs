//! Whether a set can be shown to hold no point of a box.
//!
//! The search takes each side of each `or` in turn, and narrows the box by the bounds that it meets
//! on the way. So it is exact for unions of boxes, also where their faces touch.

use rustc_hash::FxHashSet;

use crate::expr::{Graph, Id, Node, Tape};
use crate::numeric::{Interval, is_tie};
use crate::problem::{Predicate, Values};

/// The most steps of a search. After them, the set is taken to hold a point.
const MAX_STEPS: usize = 300_000;
/// The most boxes on which the comparisons that are no plain bounds are tried, for each case.
const MAX_BOXES: usize = 256;

/// An end of a range, which a strict bound leaves out.
#[derive(Clone, Copy)]
struct End {
    value: f64,
    open: bool,
}

/// `left <= right`, or `left < right` if strict.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Comparison {
    left: Id,
    right: Id,
    strict: bool,
}

/// The points that satisfy one choice among the sides of the `or`s so far.
#[derive(Clone)]
struct Case<'a> {
    /// The sets still to be met, and whether each must hold or fail.
    pending: Vec<(&'a Predicate, bool)>,
    sides: Vec<[End; 2]>,
    curves: Vec<Comparison>,
}

/// `area` and `values` describe the first variables of the graph, which are all that the set reads.
pub fn is_empty(graph: &Graph, set: &Predicate, area: &[Interval], values: &[Values]) -> bool {
    let sides = area.iter().map(|side| [side.lo, side.hi].map(|value| End { value, open: false })).collect();
    let mut open = vec![Case { pending: vec![(set, true)], sides, curves: Vec::new() }];
    let mut steps = 0;
    while let Some(mut case) = open.pop() {
        let mut choices = case.narrow(graph, &mut steps);
        if !case.sides.iter().zip(values).all(|(&ends, &values)| holds_a_value(ends, values)) {
            continue;
        }
        let Some((choice, holds)) = choices.pop() else {
            if case.is_ruled_out(graph, &mut steps) {
                continue;
            }
            return false;
        };
        let (Predicate::All(parts) | Predicate::Any(parts)) = choice else { return false };
        steps += parts.len() * (choices.len() + case.sides.len() + case.curves.len());
        if steps > MAX_STEPS {
            return false;
        }
        open.extend(
            parts
                .iter()
                .map(|part| Case { pending: [&choices[..], &[(part, holds)]].concat(), ..case.clone() }),
        );
    }
    true
}

impl<'a> Case<'a> {
    /// Takes in every pending comparison, and gives the sets of which only one part is needed.
    fn narrow(&mut self, graph: &Graph, steps: &mut usize) -> Vec<(&'a Predicate, bool)> {
        let mut choices = Vec::new();
        while *steps <= MAX_STEPS
            && let Some((set, holds)) = self.pending.pop()
        {
            *steps += 1;
            match (set, holds) {
                (&Predicate::AtMost { left, right, strict }, true) => {
                    self.add(graph, Comparison { left, right, strict })
                }
                (&Predicate::AtMost { left, right, strict }, false) => {
                    self.add(graph, Comparison { left: right, right: left, strict: !strict });
                }
                (Predicate::Not(inner), _) => self.pending.push((inner, !holds)),
                (Predicate::All(parts), true) | (Predicate::Any(parts), false) => {
                    self.pending.extend(parts.iter().map(|part| (part, holds)));
                }
                (Predicate::All(_) | Predicate::Any(_), _) => choices.push((set, holds)),
            }
        }
        choices
    }

    fn add(&mut self, graph: &Graph, comparison: Comparison) {
        let (variable, limit, is_upper) = match (graph.node(comparison.left), graph.node(comparison.right)) {
            (Node::Var(variable), Node::Const(limit)) => (variable, limit.value, true),
            (Node::Const(limit), Node::Var(variable)) => (variable, limit.value, false),
            _ => return self.curves.push(comparison),
        };
        let end = &mut self.sides[variable][usize::from(is_upper)];
        if is_tie(end.value, limit) {
            end.open |= comparison.strict;
        } else if (limit < end.value) == is_upper {
            *end = End { value: limit, open: comparison.strict };
        }
    }

    /// Whether the comparisons that are no plain bounds contradict each other, or miss the box.
    fn is_ruled_out(&self, graph: &Graph, steps: &mut usize) -> bool {
        let known: FxHashSet<Comparison> = self.curves.iter().copied().collect();
        let is_denied = |own: &Comparison| {
            known.contains(&Comparison { left: own.right, right: own.left, strict: true })
                || own.strict
                    && known.contains(&Comparison { left: own.right, right: own.left, strict: false })
        };
        if self.curves.iter().any(is_denied) {
            return true;
        }
        let roots: Vec<Id> = self.curves.iter().flat_map(|curve| [curve.left, curve.right]).collect();
        let (tape, read, mut scratch) = (Tape::new(graph, &roots), graph.variables(&roots), Vec::new());
        let whole: Vec<Interval> = self
            .sides
            .iter()
            .map(|[lo, hi]| Interval::point(lo.value).hull(Interval::point(hi.value)))
            .collect();
        let mut open = vec![whole.clone()];
        for _ in 0..MAX_BOXES {
            let Some(mut area) = open.pop() else { return true };
            *steps += tape.steps().len();
            let sides: Vec<Interval> = tape.over(&area, &mut scratch).collect();
            if self.bounds_cross(&sides) {
                continue;
            }
            let share = |i: usize| area[i].width() / whole[i].width().max(f64::MIN_POSITIVE);
            let widest = read.iter().copied().max_by(|&a, &b| share(a).total_cmp(&share(b)));
            let Some(widest) = widest.filter(|_| *steps <= MAX_STEPS) else { return false };
            let side = area[widest];
            area[widest] = Interval::new(side.lo, side.mid());
            open.push(area.clone());
            area[widest] = Interval::new(side.mid(), side.hi);
            open.push(area);
        }
        open.is_empty()
    }

    /// With an enclosure of each side: whether a comparison fails, or two that share an expression
    /// leave it no room, as in `x + y >= 2 and x + y <= 1`.
    fn bounds_cross(&self, sides: &[Interval]) -> bool {
        let curves = || self.curves.iter().zip(sides.chunks(2));
        curves().any(|(curve, own)| {
            let next = curves().take(MAX_BOXES).filter(|(other, _)| other.left == curve.right);
            own[0].lo > own[1].hi || { next }.any(|(_, other)| own[0].lo > other[1].hi)
        })
    }
}

fn holds_a_value([lo, hi]: [End; 2], values: Values) -> bool {
    let in_order = |a: f64, b: f64, open: bool| if is_tie(a, b) { !open } else { a < b };
    let is_inside = |&value: &f64| in_order(lo.value, value, lo.open) && in_order(value, hi.value, hi.open);
    match values {
        Values::Real => in_order(lo.value, hi.value, lo.open || hi.open),
        Values::Integer => {
            [lo.value.floor(), lo.value.floor() + 1.0, lo.value.floor() + 2.0].iter().any(is_inside)
        }
        Values::Finite(list) => list.iter().any(is_inside),
    }
}
