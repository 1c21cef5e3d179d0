//! Bounds on a periodic state that are written as if they reached round its seam. The state is
//! read wrapped into its range, so they do not.

use super::matrices::Operand;
use super::{Checker, State};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Id, Node};
use crate::numeric::{is_tie, rounded};
use crate::wording;

/// A constant that a periodic state is compared with.
#[derive(Clone, Copy)]
pub struct Bound {
    state: usize,
    value: f64,
    is_upper: bool,
    span: Span,
}

impl Checker<'_> {
    fn periodic(&self, id: Id) -> Option<usize> {
        let Node::Var(state) = self.algebra.graph.node(id) else { return None };
        self.variables.states.get(state)?.periodic.then_some(state)
    }

    /// Notes `lower <= upper`, if that bounds a periodic state.
    pub(super) fn note_bound(&mut self, lower: (Id, Span), upper: (Id, Span)) {
        for ((subject, _), (limit, span), is_upper) in [(lower, upper, true), (upper, lower, false)] {
            if let (Some(state), Some(limit)) =
                (self.periodic(subject), self.algebra.graph.as_constant(limit))
            {
                self.bounds.push(Bound { state, value: limit.value, is_upper, span });
            }
        }
    }

    /// Warns of those that lie outside their ranges, among bounds that must all hold.
    pub(super) fn check_arcs(&mut self, mut bounds: Vec<Bound>) {
        // Two bounds on one state that face each other are an arc, so each state's are put together.
        bounds.sort_by_key(|bound| bound.state);
        let mut rest = &bounds[..];
        while let [first, after @ ..] = rest {
            let is_arc = after
                .first()
                .is_some_and(|next| next.state == first.state && next.is_upper != first.is_upper);
            let own;
            (own, rest) = rest.split_at(1 + usize::from(is_arc));
            let state = &self.variables.states[first.state];
            let Some(outside) = own.iter().find(|bound| !state.range.holds(bound.value)) else { continue };
            let wrapped = state.range.wrapped(outside.value);
            let end =
                |is_upper: bool| own.iter().find(|bound| bound.is_upper == is_upper).map(|bound| bound.value);
            let help = match (end(false), end(true)) {
                (Some(from), Some(to)) if to - from >= state.range.width() => {
                    "this arc is a whole turn or more, so it bounds nothing; remove it".to_owned()
                }
                (Some(from), Some(to)) => format!("write this as `{}`", arc(state, from, to)),
                _ => format!(
                    "an arc has two ends, both inside the range, and this one is at {}; across the seam, join them with `or`",
                    precise(wrapped)
                ),
            };
            let message = format!(
                "`{}` is read within {}, so the set stops there and does not wrap round",
                state.name,
                state.range.shown()
            );
            let label = format!("wrapped, this is {}", wording::number(wrapped));
            self.report(
                Diagnostic::warning("bound-past-seam", message).label(outside.span, label).help(help),
            );
        }
    }

    /// Refuses `a in [3, -3]`, where exchanging the ends would give the other side of the circle.
    pub(super) fn check_reversed_arc(&mut self, subject: Id, [from, to]: [Operand; 2]) -> Option<()> {
        let end = |(end, _): Operand| {
            Some(self.algebra.graph.as_constant(end.entries[0])?.value).filter(|_| end.is_scalar())
        };
        let (Some(state), Some(lo), Some(hi)) = (self.periodic(subject), end(from), end(to)) else {
            return Some(());
        };
        if lo <= hi || is_tie(lo, hi) {
            return Some(());
        }
        let message = format!("this range runs from {} down to {}", wording::number(lo), wording::number(hi));
        let arc = arc(&self.variables.states[state], lo, hi);
        self.fail(
            Diagnostic::error("reversed-range", message)
                .label(from.1.to(to.1), "the lower bound is the larger")
                .help(format!("for the arc across the seam, write `{arc}`; for the rest of the turn, exchange the bounds")),
        )
    }
}

/// The arc that runs upward from one value to another, with both wrapped into the range.
fn arc(State { name, range, .. }: &State, from: f64, to: f64) -> String {
    let [from, to] = [from, to].map(|end| if range.holds(end) { end } else { range.wrapped(end) });
    let [lo, hi] = [from, to].map(precise);
    if from <= to { format!("{name} in [{lo}, {hi}]") } else { format!("({name} >= {lo} or {name} <= {hi})") }
}

/// With enough digits to be pasted.
fn precise(value: f64) -> String {
    wording::exact(rounded(value, 6))
}
