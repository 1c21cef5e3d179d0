//! The warning for an `else` that takes in more of a sum than it seems to.

use rustc_hash::FxHashSet;

use super::{Checker, Scope};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::ast::{Expr, Form, Operator, Role};

impl Checker<'_> {
    pub(super) fn check_else_branches(&mut self) {
        for root in self.file.statements.iter().flat_map(|statement| statement.kind.expressions()) {
            // A walk meets an `if` after the operation, or the other `if`, that it is a part of.
            let (mut operands, mut chained) = (FxHashSet::default(), FxHashSet::default());
            root.walk(&mut |expr| match &expr.form {
                Form::Arithmetic(_, links) => operands.extend(links.last().map(|(_, last)| last.span.end)),
                Form::Negative(inner) => operands.extend([inner.span.end]),
                Form::If(_) if !chained.contains(&expr.span) => {
                    let (mut last, mut branches) = (expr, Vec::new());
                    while let Form::If(parts) = &last.form
                        && last.span.of(self.text).starts_with("if")
                    {
                        chained.insert(last.span);
                        branches.push(&parts[1]);
                        last = &parts[2];
                    }
                    self.check_else(expr.span, &branches, last, operands.contains(&expr.span.end));
                }
                _ => {}
            });
        }
    }

    /// `whole` is an `if` with no brackets round it, and `last` follows its last `else`.
    fn check_else(&mut self, whole: Span, branches: &[&Expr], last: &Expr, is_operand: bool) {
        let is_number = |expr: &Expr| match &expr.form {
            Form::Negative(inner) => matches!(inner.form, Form::Number { .. }),
            form => matches!(form, Form::Number { .. }),
        };
        let Some(kept) = branches.iter().map(|branch| parts(branch, SUM).len()).max() else { return };
        let (terms, factors) = (parts(last, SUM), parts(last, PRODUCT));
        let inside = if terms.len() > kept {
            let is_lopsided = terms[kept..].iter().any(|term| self.disturbs(term))
                && !terms[..kept].iter().chain(branches).any(|part| self.disturbs(part));
            let picks_numbers = is_number(terms[0]) && branches.iter().all(|branch| is_number(branch));
            if !(is_operand || is_lopsided || picks_numbers) {
                return;
            }
            terms[kept - 1]
        } else if factors.len() > 1
            && is_number(factors[0])
            && branches.iter().all(|branch| is_number(branch))
        {
            // In `else 2*k` the product is plainly meant, as is `1/k`; nobody means `0*u` or `1*u`.
            let size = if let Form::Negative(inner) = &factors[0].form { inner } else { factors[0] };
            if !matches!(size.form, Form::Number { value: 0.0 | 1.0, .. }) || is_quotient(last) {
                return;
            }
            factors[0]
        } else {
            return;
        };
        let rest = Span { start: inside.span.end, end: last.span.end };
        let shown = |span: Span| {
            let words = span.of(self.text).split_whitespace().collect::<Vec<_>>().join(" ");
            if words.chars().count() > 40 {
                words.chars().take(12).collect::<String>() + "..."
            } else {
                words
            }
        };
        let (first, tail) = (shown(last.span.to(inside.span)), shown(rest));
        self.report(
            Diagnostic::warning("ambiguous-else", format!("`{tail}` belongs to the `else` branch alone"))
                .label(last.span, "all of this is the `else` branch")
                .help(format!("write `(if ... else {first}) {tail}` for every branch, or `if ... else ({first} {tail})` for the last alone"))
                .fix(Span::at(whole.start), "(")
                .fix(Span::at(inside.span.end), ")"),
        );
    }

    fn disturbs(&self, expr: &Expr) -> bool {
        let mut symbols =
            expr.names().into_iter().filter_map(|name| self.symbols.find(&name.text, Scope::Model));
        symbols.any(|symbol| self.symbols.list[symbol].role == Role::Disturbance)
    }
}

const SUM: [Operator; 2] = [Operator::Add, Operator::Subtract];
const PRODUCT: [Operator; 2] = [Operator::Multiply, Operator::Divide];

/// The operands of a run of these operators that has no brackets round it, or else the expression.
fn parts(expr: &Expr, operators: [Operator; 2]) -> Vec<&Expr> {
    match &expr.form {
        Form::Arithmetic(first, links)
            if operators.contains(&links[0].0) && first.span.start == expr.span.start =>
        {
            [&**first].into_iter().chain(links.iter().map(|link| &link.1)).collect()
        }
        _ => vec![expr],
    }
}

fn is_quotient(expr: &Expr) -> bool {
    matches!(&expr.form, Form::Arithmetic(_, links) if links[0].0 == Operator::Divide)
}
