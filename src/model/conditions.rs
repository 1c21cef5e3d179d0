//! Predicates: comparisons, ranges, and their combinations.

use super::algebra::{Truth, Value};
use super::matrices::{Operand, mismatch};
use super::reads::Reader;
use super::{Checker, Spanned, all};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Id, Number};
use crate::numeric::is_tie;
use crate::problem::{Predicate, Values};
use crate::syntax::ast::{Domain, Expr, Form, Relation};
use crate::wording;

/// The most terms and levels of a predicate, with the sets that it names written out.
const MAX_TERMS: u64 = 100_000;
const MAX_DEPTH: usize = 256;
/// The most rounding, relative or absolute, that two numbers may have and still count as equal.
const MAX_BLUR: f64 = 1e-12;

impl Checker<'_> {
    pub(super) fn set(&mut self, expr: &Expr, reader: Reader) -> Option<Truth> {
        let truth = self.truth(expr)?;
        self.confine(expr, truth.reads, reader).map(|()| truth)
    }

    pub(super) fn predicate(
        &mut self,
        expr: &Expr,
        reader: Reader,
        span: Span,
    ) -> Option<Spanned<Predicate>> {
        let truth = self.set(expr, reader)?;
        self.terms = self.terms.saturating_add(truth.size);
        Some(Spanned { value: self.settled(&truth, span)?, span })
    }

    pub(super) fn truth(&mut self, expr: &Expr) -> Option<Truth> {
        match self.value(expr)? {
            Value::Truth(truth) => Some(truth),
            Value::Numbers(matrix) => self.fail(
                Diagnostic::error(
                    "expected-predicate",
                    format!("{} is {}, but a predicate is needed", self.quote(expr.span), matrix.shape()),
                )
                .label(expr.span, "neither true nor false")
                .help("compare it, as in `x <= 1` or `x, y in [0, 1]`"),
            ),
        }
    }

    pub(super) fn logic(&mut self, expr: &Expr) -> Option<Truth> {
        let outer = std::mem::take(&mut self.bounds);
        let truth = self.combination(expr);
        let own = std::mem::replace(&mut self.bounds, outer);
        self.check_arcs(own);
        truth
    }

    /// The bounds on periodic states that it requires are left in `self.bounds`.
    fn combination(&mut self, expr: &Expr) -> Option<Truth> {
        self.depth += 1;
        let truth = self.combination_of_form(expr);
        self.depth -= 1;
        truth
    }

    fn combination_of_form(&mut self, expr: &Expr) -> Option<Truth> {
        let truth = match &expr.form {
            Form::All(parts) => {
                Truth::joined(&all(parts.iter().map(|part| self.combination(part)))?, Predicate::All)
            }
            Form::Any(parts) => {
                Truth::joined(&all(parts.iter().map(|part| self.truth(part)))?, Predicate::Any)
            }
            Form::Not(inner) => self.truth(inner)?.negated(),
            Form::Compare(first, links) => {
                let sides: Vec<&Expr> =
                    [&**first].into_iter().chain(links.iter().map(|link| &link.1)).collect();
                let values = all(sides.iter().map(|side| self.numbers(side)))?;
                let side = |at: usize| (&values[at], sides[at].span);
                let parts =
                    links.iter().enumerate().map(|(at, link)| self.compare(link.0, side(at), side(at + 1)));
                conjunction(all(parts)?)
            }
            Form::Member(subjects, domain) => self.member(subjects, domain)?,
            _ => self.truth(expr)?,
        };
        if truth.size > MAX_TERMS || truth.depth > MAX_DEPTH {
            let message = format!(
                "this predicate has more than {} terms or {MAX_DEPTH} levels",
                wording::count(MAX_TERMS)
            );
            let error = Diagnostic::error("too-large", message).label(expr.span, "the limit is passed here");
            return self.fail(error.help(
                "a set counts in full wherever it is named; look for one that grows from the one before it",
            ));
        }
        Some(truth)
    }

    fn member(&mut self, subjects: &[Expr], domain: &Domain) -> Option<Truth> {
        let (values, entries) = (self.each_numbers(subjects), self.each_numbers(&domain.entries));
        let (values, entries) = (values?, entries?);
        let entries: Vec<Operand> =
            entries.iter().zip(&domain.entries).map(|(value, expr)| (value, expr.span)).collect();
        if !domain.finite {
            self.check_ends(domain)?;
            self.check_reversed_arc(values[0].entries[0], [entries[0], entries[1]])?;
            self.check_order(entries[0], entries[1])?;
        }
        if domain.open
            && values.iter().any(|value| {
                self.algebra.graph.variables(&value.entries).iter().any(|&variable| {
                    self.variables.input(variable).is_some()
                        || !matches!(self.variables.values(variable), Values::Real)
                })
            })
        {
            self.report(
                Diagnostic::warning(
                    "open-range",
                    "this range is read as closed, so it holds at its ends too",
                )
                .label(domain.span, "a round bracket does not leave its end out")
                .help("list the values, as in `mode in {0, 1}`, or compare, as in `0 <= mode < 2`"),
            );
        }
        let mut parts = Vec::new();
        for subject in values.iter().zip(subjects).map(|(value, expr)| (value, expr.span)) {
            if let Some(&bound) = entries.iter().find(|bound| subject.0.is_scalar() && !bound.0.is_scalar()) {
                return self.fail(
                    mismatch("compare", subject, bound)
                        .help("give each its own range: `x in [0, 1] and y in [2, 3]`"),
                );
            }
            if domain.finite {
                let cases = entries.iter().map(|&entry| self.compare(Relation::Equal, subject, entry));
                parts.push(Truth::joined(&all(cases)?, Predicate::Any));
            } else {
                parts.push(self.compare(Relation::AtMost, entries[0], subject)?);
                parts.push(self.compare(Relation::AtMost, subject, entries[1])?);
            }
        }
        Some(conjunction(parts))
    }

    /// A comparison of vectors holds if it holds of every entry; `!=` denies `==`.
    fn compare(&mut self, relation: Relation, left: Operand, right: Operand) -> Option<Truth> {
        let length = self.common_shape("compare", left, right)?.entries.len();
        self.spend(length, left.1.to(right.1))?;
        let mut parts = Vec::new();
        for (a, b) in (0..length).map(|i| (left.0.spread(i), right.0.spread(i))) {
            if !matches!(relation, Relation::Greater | Relation::AtLeast) {
                self.note_bound((a, left.1), (b, right.1));
            }
            if !matches!(relation, Relation::Less | Relation::AtMost) {
                self.note_bound((b, right.1), (a, left.1));
            }
            match relation {
                Relation::Less | Relation::AtMost => {
                    parts.push(self.at_most(a, b, relation == Relation::Less))
                }
                Relation::Greater | Relation::AtLeast => {
                    parts.push(self.at_most(b, a, relation == Relation::Greater))
                }
                Relation::Equal | Relation::Unequal => {
                    parts.extend([self.at_most(a, b, false), self.at_most(b, a, false)])
                }
            }
        }
        Some(if relation == Relation::Unequal { conjunction(parts).negated() } else { conjunction(parts) })
    }

    pub(super) fn at_most(&mut self, left: Id, right: Id, strict: bool) -> Truth {
        if let (Some(a), Some(b)) =
            (self.algebra.graph.as_constant(left), self.algebra.graph.as_constant(right))
            && let Some(holds) = is_at_most(a, b, strict)
        {
            return Truth::constant(holds);
        }
        let (a, b) = (self.algebra.facts(left), self.algebra.facts(right));
        let size = (a.written + b.written).min(self.algebra.graph.size() as u64);
        Truth {
            predicate: Predicate::AtMost { left, right, strict },
            reads: a.reads | b.reads,
            size,
            depth: 1,
        }
    }
}

fn conjunction(mut parts: Vec<Truth>) -> Truth {
    if parts.len() == 1 { parts.remove(0) } else { Truth::joined(&parts, Predicate::All) }
}

/// Two numbers that differ only by rounding are equal. `None` if one is not finite, or has lost so
/// many digits to cancellation that their order is not known.
pub fn is_at_most(a: Number, b: Number, strict: bool) -> Option<bool> {
    let overlap = a.bounds.lo <= b.bounds.hi && b.bounds.lo <= a.bounds.hi;
    let is_blurred = a.bounds.width() + b.bounds.width() > MAX_BLUR * a.value.abs().max(1.0);
    let holds = if overlap || is_tie(a.value, b.value) { !strict } else { a.value < b.value };
    (a.value.is_finite() && b.value.is_finite() && !(overlap && is_blurred)).then_some(holds)
}
