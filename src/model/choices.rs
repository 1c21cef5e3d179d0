//! `if` and `sign`.
//!
//! A condition that reads only finite variables is decided here for each of their values, as the
//! decimals say. Any other becomes a switch on the difference of its sides.

use super::algebra::{Matrix, Truth};
use super::conditions::is_at_most;
use super::matrices::{Operand, mismatch};
use super::reads::Reads;
use super::{Checker, Scope};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Binary, Id, Number, Tape};
use crate::numeric::Interval;
use crate::problem::Predicate;
use crate::syntax::ast::Expr;
use crate::wording;

/// The most combinations of finite values that one condition may tell apart.
const MAX_CASES: usize = 4096;

enum Condition {
    Cases(Cases),
    Switch(Truth),
}

struct Cases {
    /// The variables that are read, each with its values.
    variables: Vec<(usize, Vec<f64>)>,
    /// One for each combination of the values. The first variable runs fastest.
    verdicts: Vec<bool>,
}

impl Checker<'_> {
    pub(super) fn conditional(&mut self, [condition, yes, no]: &[Expr; 3], span: Span) -> Option<Matrix> {
        let condition = self.truth(condition).and_then(|truth| self.condition(truth, condition.span));
        // A branch that is never taken may divide by zero.
        match &condition {
            Some(Condition::Cases(cases)) if !cases.verdicts.contains(&false) => return self.numbers(yes),
            Some(Condition::Cases(cases)) if !cases.verdicts.contains(&true) => return self.numbers(no),
            _ => {}
        }
        self.branches += 1;
        let (a, b) = (self.numbers(yes), self.numbers(no));
        self.branches -= 1;
        let (a, b) = (a?, b?);
        if a.size() != b.size() {
            return self.fail(
                mismatch("choose between", (&a, yes.span), (&b, no.span))
                    .help("give both branches the same shape"),
            );
        }
        let condition = condition?;
        let entries =
            a.entries.iter().zip(b.entries.iter()).map(|(&a, &b)| self.choose(&condition, a, b, span));
        Some(a.with(entries.collect::<Option<Vec<Id>>>()?))
    }

    pub(super) fn sign(&mut self, (x, span): Operand) -> Option<Matrix> {
        let [negative, zero, positive] = [-1.0, 0.0, 1.0].map(|value| self.algebra.graph.exact(value));
        let mut signs = Vec::new();
        for &entry in x.entries.iter() {
            let (above, below) = (self.at_most(zero, entry, true), self.at_most(entry, zero, true));
            let (above, below) = (self.condition(above, span)?, self.condition(below, span)?);
            let rest = self.choose(&above, positive, zero, span)?;
            signs.push(self.choose(&below, negative, rest, span)?);
        }
        Some(x.with(signs))
    }

    fn condition(&mut self, truth: Truth, span: Span) -> Option<Condition> {
        if matches!(self.scope, Scope::Assume(_)) && !truth.reads.is_empty() {
            return self.fail(
                Diagnostic::error("continuous-condition", "a bound cannot switch on its arguments")
                    .label(span, "only constants may be read here")
                    .help("a bound is continuous; use `min`, `max`, `abs`, `clamp` or `interp`"),
            );
        }
        let Some(count) = self.combinations(truth.reads) else {
            return Some(Condition::Switch(Truth { predicate: self.settled(&truth, span)?, ..truth }));
        };
        if count > MAX_CASES {
            let message = format!(
                "this condition reads more than {} combinations of inputs",
                wording::count(MAX_CASES as u64)
            );
            let error = Diagnostic::error("too-large", message).label(span, "the limit is passed here");
            return self.fail(error.help("split it into conditions that each read fewer inputs"));
        }
        self.spend(count * truth.size as usize / 4, span)?;
        self.cases(&truth.predicate, truth.reads).map(Condition::Cases).or_else(|| {
            self.fail(
                Diagnostic::error(
                    "not-finite",
                    "this condition is undefined, or lost to rounding, for some value of the inputs",
                )
                .label(span, "neither true nor false")
                .help("compare the input itself, as in `mode == 1`"),
            )
        })
    }

    /// How many combinations of values some variables have, if all of them are finite.
    fn combinations(&self, reads: Reads) -> Option<usize> {
        reads.iter().try_fold(1_usize, |count, variable| {
            Some(count.saturating_mul(self.variables.listed(variable)?.len()))
        })
    }

    fn choose(&mut self, condition: &Condition, yes: Id, no: Id, span: Span) -> Option<Id> {
        match condition {
            Condition::Cases(cases) => {
                self.spend(cases.verdicts.len(), span)?;
                Some(self.by_cases(cases, yes, no))
            }
            Condition::Switch(truth) => {
                // Each branch is rewritten in the light of each comparison.
                let branches = self.algebra.graph.reachable(&[yes, no]).len();
                self.spend(
                    truth.size as usize / 4 + branches * truth.predicate.sides().len() / 64 + 1,
                    span,
                )?;
                let variables = &self.variables;
                Some(
                    truth
                        .predicate
                        .choose(&mut self.algebra.graph, yes, no, &|variable| variables.values(variable)),
                )
            }
        }
    }

    fn by_cases(&mut self, Cases { variables, verdicts }: &Cases, yes: Id, no: Id) -> Id {
        let leaves = verdicts.iter().map(|&holds| if holds { yes } else { no }).collect();
        variables.iter().fold(leaves, |leaves: Vec<Id>, (variable, values)| {
            leaves.chunks(values.len()).map(|leaves| self.select(*variable, values, leaves)).collect()
        })[0]
    }

    /// `leaves[i]` where the variable is `values[i]`. Each threshold lies midway between two
    /// values, so that no rounding of the variable can cross it.
    fn select(&mut self, variable: usize, values: &[f64], leaves: &[Id]) -> Id {
        let variable = self.algebra.graph.var(variable);
        let changes = (1..values.len()).filter(|&i| leaves[i] != leaves[i - 1]);
        changes.fold(leaves[0], |below, i| {
            let threshold = self.algebra.graph.exact(values[i - 1].midpoint(values[i]));
            let on = self.algebra.binary(Binary::Sub, variable, threshold);
            self.algebra.graph.switch(on, below, leaves[i])
        })
    }

    /// `None` if a verdict rests on sides that cannot be compared. `reads` are all finite.
    fn cases(&self, predicate: &Predicate, reads: Reads) -> Option<Cases> {
        let listed = reads.iter().map(|variable| Some((variable, self.variables.listed(variable)?.to_vec())));
        let variables: Vec<(usize, Vec<f64>)> = listed.collect::<Option<_>>()?;
        let tape = Tape::new(&self.algebra.graph, &predicate.sides());
        let width = variables.last().map_or(0, |(variable, _)| variable + 1);
        let (mut point, mut area) = (vec![0.0; width], vec![Interval::ZERO; width]);
        let mut verdicts = Vec::new();
        for mut case in 0..self.combinations(reads)? {
            for (variable, values) in &variables {
                point[*variable] = values[case % values.len()];
                area[*variable] = Number::decimal(point[*variable]).bounds;
                case /= values.len();
            }
            let (mut values, mut bounds) = (Vec::new(), Vec::new());
            let mut sides = tape
                .at(&point, &mut values)
                .zip(tape.over(&area, &mut bounds))
                .map(|(value, bounds)| Number { value, bounds });
            verdicts.push(decide(predicate, &mut sides)?);
        }
        Some(Cases { variables, verdicts })
    }

    /// The same set, in which no rounding can decide a comparison of finite variables. As it is
    /// written, `gain == 0.1` could never be proved, since neither side is exact.
    pub(super) fn settled(&mut self, truth: &Truth, span: Span) -> Option<Predicate> {
        if truth.reads.iter().all(|variable| self.variables.listed(variable).is_none()) {
            return Some(truth.predicate.clone());
        }
        self.spend(truth.size as usize / 16, span)?;
        Some(self.settled_parts(&truth.predicate, span))
    }

    fn settled_parts(&mut self, predicate: &Predicate, span: Span) -> Predicate {
        match predicate {
            &Predicate::AtMost { left, right, .. } => {
                self.settled_comparison(predicate, [left, right], span).unwrap_or_else(|| predicate.clone())
            }
            Predicate::Not(inner) => Predicate::Not(self.settled_parts(inner, span).into()),
            Predicate::All(parts) => {
                Predicate::All(parts.iter().map(|part| self.settled_parts(part, span)).collect())
            }
            Predicate::Any(parts) => {
                Predicate::Any(parts.iter().map(|part| self.settled_parts(part, span)).collect())
            }
        }
    }

    fn settled_comparison(
        &mut self,
        comparison: &Predicate,
        sides: [Id; 2],
        span: Span,
    ) -> Option<Predicate> {
        let reads = self.algebra.reads(&sides);
        let count = self.combinations(reads).filter(|&count| count <= MAX_CASES && !reads.is_empty())?;
        let size = sides
            .iter()
            .map(|&side| self.algebra.facts(side).written)
            .sum::<u64>()
            .min(self.algebra.graph.size() as u64);
        self.spend(count * size as usize / 4, span)?;
        let cases = self.cases(comparison, reads)?;
        let [zero, half, one] = [0.0, 0.5, 1.0].map(|value| self.algebra.graph.exact(value));
        let flag = self.by_cases(&cases, one, zero);
        let graph = &mut self.algebra.graph;
        let at_most = |left, right| Predicate::AtMost { left, right, strict: false };
        let mut changes = (1..count).filter(|&i| cases.verdicts[i] != cases.verdicts[i - 1]);
        Some(match (&cases.variables[..], changes.next(), changes.next()) {
            (_, None, _) => Truth::constant(cases.verdicts[0]).predicate,
            ([(variable, values)], Some(i), None) => {
                let (variable, threshold) =
                    (graph.var(*variable), graph.exact(values[i - 1].midpoint(values[i])));
                if cases.verdicts[0] { at_most(variable, threshold) } else { at_most(threshold, variable) }
            }
            _ => at_most(half, flag),
        })
    }
}

/// `sides` gives values in the order of [`Predicate::sides`]. `None` if the verdict rests on one
/// that cannot be compared.
fn decide(predicate: &Predicate, sides: &mut impl Iterator<Item = Number>) -> Option<bool> {
    let (parts, decisive) = match predicate {
        Predicate::AtMost { strict, .. } => {
            let (a, b) = (sides.next()?, sides.next()?);
            return is_at_most(a, b, *strict);
        }
        Predicate::Not(inner) => return decide(inner, sides).map(|holds| !holds),
        Predicate::All(parts) => (parts, false),
        Predicate::Any(parts) => (parts, true),
    };
    let verdicts: Vec<Option<bool>> = parts.iter().map(|part| decide(part, sides)).collect();
    if verdicts.contains(&Some(decisive)) {
        Some(decisive)
    } else {
        (!verdicts.contains(&None)).then_some(!decisive)
    }
}
