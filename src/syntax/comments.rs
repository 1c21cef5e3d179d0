//! Comments that may be meant as arithmetic: `%` and `//` are operators in other languages.

use rustc_hash::FxHashSet;

use super::token::{Class, Token};
use crate::diagnostic::{Diagnostic, MAX_REPORTS, Span};

pub fn check(comments: &[Token], code: &[Token], reports: &mut Vec<Diagnostic>) {
    let names = code.iter().filter(|token| token.class == Class::Name).map(|token| token.text);
    let known: FxHashSet<&str> = names.chain(["pi", "π"]).collect();
    let suspects = comments.iter().filter_map(|comment| {
        let marker = ["%", "//"].into_iter().find(|marker| comment.text.starts_with(marker))?;
        let before = code[..code.partition_point(|token| token.span.start < comment.span.start)].last()?;
        let rest = &comment.text[marker.len()..];
        let is_percentage = marker == "%" && before.class == Class::Number && !comment.spaced;
        (is_percentage || !comment.starts_line && before.ends_operand() && is_arithmetic(rest, &known))
            .then_some((comment, marker))
    });
    for (comment, marker) in suspects.take(MAX_REPORTS) {
        let start = comment.span.start;
        let operation = if marker == "%" { "remainder or percentage" } else { "whole-number division" };
        reports.push(
            Diagnostic::warning(
                "comment-or-operator",
                format!("`{marker}` starts a comment; it is not an operator"),
            )
            .label(comment.span, "this is ignored")
            .help(format!("the language has no {operation}; if this is a comment, start it with `#`"))
            .fix(Span { start, end: start + marker.len() }, "#"),
        );
    }
}

/// Whether a text is an expression over names of the file. A unit such as `1/s` is not.
fn is_arithmetic(text: &str, known: &FxHashSet<&str>) -> bool {
    super::parse_value(text, Span::default())
        .is_ok_and(|value| value.names().iter().all(|name| known.contains(name.text.as_str())))
}
