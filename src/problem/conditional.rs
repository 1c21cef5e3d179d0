//! `if` on any predicate, as switches of the graph.

use super::Predicate;
use crate::expr::{Graph, Id, Node};
use crate::numeric::is_tie;

/// The values that a variable of a condition can take.
#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    Real,
    Integer,
    /// Distinct and ascending.
    Finite(&'a [f64]),
}

impl Predicate {
    /// `if self then yes else no`. `values` describes a variable of the graph: a comparison of
    /// whole numbers, or of a finite variable with a constant, switches midway between two values,
    /// so that no rounding can decide it.
    pub fn choose<'a>(
        &self,
        graph: &mut Graph,
        yes: Id,
        no: Id,
        values: &impl Fn(usize) -> Values<'a>,
    ) -> Id {
        let [yes, no] = [(yes, true), (no, false)].map(|(branch, holds)| {
            let mut facts = Vec::new();
            self.collect_facts(holds, &mut facts);
            graph.guarded(branch, &facts)
        });
        self.switches(graph, yes, no, values)
    }

    /// The pairs with `a <= b` wherever the predicate has the truth `holds`.
    fn collect_facts(&self, holds: bool, facts: &mut Vec<(Id, Id)>) {
        match (self, holds) {
            (&Self::AtMost { left, right, .. }, true) => facts.push((left, right)),
            (&Self::AtMost { left, right, .. }, false) => facts.push((right, left)),
            (Self::Not(inner), _) => inner.collect_facts(!holds, facts),
            (Self::All(parts), true) | (Self::Any(parts), false) => {
                parts.iter().for_each(|part| part.collect_facts(holds, facts));
            }
            (Self::All(_) | Self::Any(_), _) => {}
        }
    }

    /// The parts of `and` and `or` are tested from the left, and no further than is needed.
    fn switches<'a>(&self, graph: &mut Graph, yes: Id, no: Id, values: &impl Fn(usize) -> Values<'a>) -> Id {
        match self {
            &Self::AtMost { left, right, strict: true } => if_less(graph, [left, right], yes, no, values),
            &Self::AtMost { left, right, strict: false } => if_less(graph, [right, left], no, yes, values),
            Self::Not(inner) => inner.switches(graph, no, yes, values),
            Self::All(parts) => {
                parts.iter().rev().fold(yes, |rest, part| part.switches(graph, rest, no, values))
            }
            Self::Any(parts) => {
                parts.iter().rev().fold(no, |rest, part| part.switches(graph, yes, rest, values))
            }
        }
    }
}

/// `if a < b then yes else no`.
fn if_less<'a>(
    graph: &mut Graph,
    [a, b]: [Id; 2],
    yes: Id,
    no: Id,
    values: &impl Fn(usize) -> Values<'a>,
) -> Id {
    let finite = |variable: Id, limit: Id| match (graph.node(variable), graph.as_constant(limit)) {
        (Node::Var(index), Some(limit)) => match values(index) {
            Values::Finite(list) => Some((list, limit.value)),
            Values::Real | Values::Integer => None,
        },
        _ => None,
    };
    if let Some((list, limit)) = finite(a, b) {
        let count = list.partition_point(|&value| value < limit && !is_tie(value, limit));
        return split(graph, a, list, count, [yes, no]);
    }
    if let Some((list, limit)) = finite(b, a) {
        let count = list.partition_point(|&value| value < limit || is_tie(value, limit));
        return split(graph, b, list, count, [no, yes]);
    }
    let mut on = graph.sub(a, b);
    let is_whole = |index: usize| match values(index) {
        Values::Real => false,
        Values::Integer => true,
        Values::Finite(list) => list.iter().all(|value| value.fract() == 0.0),
    };
    if graph.is_whole(on, is_whole) {
        let half = graph.exact(0.5);
        on = graph.add(on, half);
    }
    graph.switch(on, yes, no)
}

/// `first` for the first `count` values of a finite variable, and `rest` for the others.
fn split(graph: &mut Graph, variable: Id, list: &[f64], count: usize, [first, rest]: [Id; 2]) -> Id {
    if count == 0 || count == list.len() {
        return if count == 0 { rest } else { first };
    }
    let threshold = graph.exact(list[count - 1].midpoint(list[count]));
    let on = graph.sub(variable, threshold);
    graph.switch(on, first, rest)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::expr::{Binary, Number, Tape, Unary};
    use crate::numeric::Interval;

    const MODES: [f64; 3] = [0.1, 0.2, 0.7];

    /// A real, a whole and a finite variable.
    fn values(index: usize) -> Values<'static> {
        [Values::Real, Values::Integer, Values::Finite(&MODES)][index]
    }

    fn less(left: Id, right: Id) -> Predicate {
        Predicate::AtMost { left, right, strict: true }
    }

    fn over(graph: &Graph, root: Id, area: &[Interval]) -> Interval {
        Tape::new(graph, &[root]).over(area, &mut Vec::new()).next().unwrap()
    }

    /// A predicate, and whether it holds at `point`.
    fn random_predicate(
        random: &mut Rng,
        graph: &mut Graph,
        point: [f64; 3],
        depth: u32,
    ) -> (Predicate, bool) {
        if depth == 0 {
            let index = random.usize(..3);
            let limit =
                [0.5 * f64::from(random.i32(-2..3)), f64::from(random.i32(-2..3)), MODES[random.usize(..3)]]
                    [index];
            let mut sides =
                [(graph.var(index), point[index]), (graph.constant(Number::decimal(limit)), limit)];
            random.shuffle(&mut sides);
            let ([(left, a), (right, b)], strict) = (sides, random.bool());
            return (Predicate::AtMost { left, right, strict }, if strict { a < b } else { a <= b });
        }
        let [(a, first), (b, second)] = [(); 2].map(|()| random_predicate(random, graph, point, depth - 1));
        match random.u32(..3) {
            0 => (Predicate::Not(a.into()), !first),
            1 => (Predicate::All([a, b].into()), first && second),
            _ => (Predicate::Any([a, b].into()), first || second),
        }
    }

    #[test]
    fn a_condition_has_its_plain_meaning_on_its_edges_too() {
        let mut random = Rng::with_seed(1);
        for _ in 0..2000 {
            let mut graph = Graph::default();
            let point =
                [0.5 * f64::from(random.i32(-2..3)), f64::from(random.i32(-2..3)), MODES[random.usize(..3)]];
            let (predicate, holds) = random_predicate(&mut random, &mut graph, point, 3);
            let (yes, no) = (graph.exact(1.0), graph.exact(0.0));
            let root = predicate.choose(&mut graph, yes, no, &values);
            assert_eq!(Tape::new(&graph, &[root]).at(&point, &mut Vec::new()).next(), Some(f64::from(holds)));
            // Rounding in a whole or a finite variable decides nothing.
            let area = [
                Interval::point(point[0]),
                Interval::around(point[1], 1e-9),
                Interval::around(point[2], 1e-9),
            ];
            assert_eq!(over(&graph, root, &area), Interval::point(f64::from(holds)));
        }
    }

    #[test]
    fn a_branch_is_defined_over_a_box_that_meets_its_switch() {
        let mut graph = Graph::default();
        let (x, y, zero) = (graph.var(0), graph.var(1), graph.exact(0.0));
        let [tenth, minus_tenth] = [0.1, -0.1].map(|value| graph.constant(Number::decimal(value)));
        let (gap, shifted) = (graph.sub(x, y), graph.add(x, tenth));
        let head = graph.mul(tenth, gap);
        let cases = [
            (less(zero, x), graph.unary(Unary::Sqrt, x), 1.0),
            (less(y, x), graph.unary(Unary::Sqrt, head), 0.2_f64.sqrt()),
            (less(minus_tenth, x), graph.unary(Unary::Sqrt, shifted), 1.1_f64.sqrt()),
            (less(tenth, x), graph.binary(Binary::Div, tenth, x), 1.0),
        ];
        for (condition, branch, most) in cases {
            let root = condition.choose(&mut graph, branch, zero, &|_| Values::Real);
            let range = over(&graph, root, &[Interval::new(-1.0, 1.0); 2]);
            assert!(range.lo == 0.0 && range.contains(most) && range.hi < most + 1e-9, "{range:?}");
        }
        // Here the branch is undefined where it is taken.
        let root = graph.unary(Unary::Sqrt, x);
        let root = less(minus_tenth, x).choose(&mut graph, root, zero, &|_| Values::Real);
        assert!(!over(&graph, root, &[Interval::new(-1.0, 1.0)]).is_defined());
    }
}
