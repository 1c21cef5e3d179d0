//! An expression in the time `t`, as the command line gives one for a signal.

use super::symbols::Symbols;
use super::{Checker, Scope, overrides};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Graph, Id};
use crate::syntax::ast::{Kind, Name, Statement};
use crate::syntax::{parse, parse_value};

/// The graph of `text`, in which variable 0 is `t`. It may use the constants and functions of
/// `source`, a model with no mistake under `overrides`. An error has no place in that source.
pub fn expression_in_time(
    source: &str,
    overrides: &[(String, String)],
    text: &str,
) -> Result<(Graph, Id), Diagnostic> {
    let placeless = |error: Diagnostic| Diagnostic { labels: Vec::new(), fixes: Vec::new(), ..error };
    // The expression is read as if it stood after the model, so that a message can quote it.
    let whole = format!("{source}\n{text}");
    let span = Span { start: source.len() + 1, end: whole.len() };
    let expr = parse_value(text, span).map_err(placeless)?;
    let (file, mut reports) = parse(source);
    let mut file = file.unwrap_or_default();
    let overrides = overrides::apply(&mut file, overrides, &mut reports);
    let [name, time] = ["", "t"].map(|text| Name { text: text.to_owned(), span });
    let arguments = [time];
    file.statements.push(Statement {
        span,
        block: None,
        kind: Kind::Function(name, arguments.to_vec(), expr.clone()),
    });
    let symbols = Symbols::resolve(&file, &overrides.names, &mut reports);

    let mut checker = Checker::new(&whole, &file, &overrides, symbols, reports);
    let order = checker.symbols.order(&file, &mut checker.reports);
    checker.define(&order.constant);
    checker.scope = Scope::Function(&arguments);
    let value = checker.numbers(&expr).filter(|value| value.is_scalar());
    match (checker.reports.into_iter().find(Diagnostic::is_error), value) {
        (Some(error), _) => Err(placeless(error)),
        (None, Some(value)) => Ok((checker.algebra.graph, value.entries[0])),
        (None, None) => Err(Diagnostic::error("shape-mismatch", format!("`{text}` is not a scalar"))
            .help("give each entry of a vector an expression of its own")),
    }
}
