//! Whether an expression is zero anywhere within the declared ranges, by branch and bound.

use super::{Checker, Scope};
use crate::expr::{Id, Node, Tape};
use crate::numeric::Interval;
use crate::problem::Values;

/// The most operations that all such searches of one model may take, so that an editor stays quick.
const MAX_SEARCH: usize = 4_000_000;
/// A box counts as a point once each side is this share of its range.
const POINT: f64 = 1e-10;

pub enum Zero {
    Nowhere,
    /// The point as a message shows it, which is empty for a constant.
    At(String),
    Undecided,
}

impl Checker<'_> {
    pub(super) fn find_zero(&mut self, root: Id) -> Zero {
        if let Some(number) = self.algebra.graph.as_constant(root) {
            return if number.bounds.contains(0.0) { Zero::At(String::new()) } else { Zero::Nowhere };
        }
        // Elsewhere the variables are not the plant's, or their ranges are not known.
        if !(matches!(self.scope, Scope::Model) && self.variables.sound) {
            return Zero::Nowhere;
        }
        if self.searched > MAX_SEARCH {
            return Zero::Undecided;
        }
        let graph = &mut self.algebra.graph;
        let read = graph.variables(&[root]);
        let whole = self.variables.area();
        let nodes = graph.reachable(&[root]);
        let is_affordable = nodes.len() * read.len() < MAX_SEARCH / 100;
        let has_slopes =
            is_affordable && !nodes.iter().any(|&id| matches!(graph.node(id), Node::Switch { .. }));
        let slopes =
            read.iter().filter(|_| has_slopes).map(|&variable| graph.derivatives(&[root], variable)[0]);
        let outputs: Vec<Id> = [root].into_iter().chain(slopes).collect();
        let (value, with_slopes) = (Tape::new(graph, &[root]), Tape::new(graph, &outputs));

        let (mut open, mut scratch) = (vec![whole.clone()], Vec::new());
        while let Some(area) = open.pop() {
            self.searched += 2 * with_slopes.steps().len() + area.len();
            if self.searched > MAX_SEARCH {
                return Zero::Undecided;
            }
            let centre: Vec<Interval> = area.iter().map(|side| Interval::point(side.mid())).collect();
            let bounds: Vec<Interval> = with_slopes.over(&area, &mut scratch).collect();
            let at_centre = value.over(&centre, &mut scratch).fold(Interval::ZERO, |_, only| only);
            let mean_value = read
                .iter()
                .zip(&bounds[1..])
                .fold(at_centre, |sum, (&i, &slope)| sum + slope * (area[i] - centre[i]));
            let misses = |range: Interval| range.lo > 0.0 || range.hi < 0.0;
            if misses(bounds[0]) || has_slopes && misses(mean_value) {
                continue;
            }
            let share =
                |i: usize| if whole[i].width() > 0.0 { area[i].width() / whole[i].width() } else { 0.0 };
            let widest = read.iter().copied().max_by(|&a, &b| share(a).total_cmp(&share(b)));
            let Some(widest) = widest.filter(|&i| share(i) > POINT) else {
                if !bounds[0].is_defined() {
                    return Zero::Undecided;
                }
                let tidy = |i: usize| {
                    if area[i].mid().abs() < 1e-6 * whole[i].width() { 0.0 } else { area[i].mid() }
                };
                return Zero::At(self.variables.shown(read.iter().map(|&i| (i, tidy(i)))));
            };
            let mut parts = halves(area[widest], self.variables.values(widest)).map(|half| {
                let mut part = area.clone();
                part[widest] = half;
                let middle: Vec<f64> = part.iter().map(|side| side.mid()).collect();
                (value.at(&middle, &mut Vec::new()).sum::<f64>().abs(), part)
            });
            // The half that is nearer to zero goes on top.
            parts.sort_by(|a, b| b.0.total_cmp(&a.0));
            open.extend(parts.map(|(_, part)| part));
        }
        Zero::Nowhere
    }
}

/// Two parts of a side that hold all of its values, and whose ends are among them.
fn halves(side: Interval, values: Values) -> [Interval; 2] {
    let middle = side.mid();
    let (below, above) = match values {
        Values::Real => (middle, middle),
        Values::Integer => (middle.floor(), middle.floor() + 1.0),
        Values::Finite(list) => {
            let count = list.partition_point(|&value| value <= middle).clamp(1, list.len() - 1);
            (list[count - 1], list[count])
        }
    };
    [Interval::new(side.lo, below), Interval::new(above, side.hi)]
}
