//! Formulas in the notations of other tools and of print: `G`, `F`, `U`, `[]`, `<>`, `□`, `◇`, `=>`.

use super::layout::{LEADING, TEMPORAL};
use super::token::{Class, Token};
use crate::diagnostic::{Diagnostic, Span};

/// An operator of another notation.
struct Pasted {
    span: Span,
    written: String,
    meant: Meant,
}

enum Meant {
    Words(&'static str),
    /// No word stands for it.
    Advice(&'static str),
}

/// The words for an operator that comes before its operand.
pub fn prefix_meant(operator: &str) -> Option<&'static str> {
    Some(match operator {
        "G" | "[]" | "□" | "◻" | "☐" => "always",
        "F" | "<>" | "◇" | "◊" | "⋄" | "♢" => "eventually",
        "GF" => "always eventually",
        "FG" => "eventually always",
        _ => return None,
    })
}

/// The report on a statement that could not be read, if it has such operators.
pub fn report(tokens: &[Token]) -> Option<Diagnostic> {
    let gives_value = tokens
        .iter()
        .take_while(|token| token.class != Class::Keyword)
        .any(|token| token.class == Class::Equals);
    if gives_value || tokens[0].is_keyword(&LEADING) && !tokens[0].is("assume") {
        return None;
    }
    let mut found: Vec<Pasted> = Vec::new();
    for at in 0..tokens.len() {
        let follows_operand = at > 0
            && tokens[at - 1].ends_operand()
            && found.last().is_none_or(|last| last.span.end != tokens[at - 1].span.end);
        found.extend(if follows_operand { infix(&tokens[at..]) } else { prefix(&tokens[at..]) });
    }
    // Alone, `=>` may as well be a comparison or an edge, and `&&` has a report of its own.
    let is_formula =
        found.iter().any(|own| !matches!(own.meant, Meant::Words("implies" | "and" | "or" | "not")))
            || found.iter().any(|own| matches!(own.meant, Meant::Words("implies")))
                && tokens[1..].iter().any(|token| token.is_keyword(&TEMPORAL));
    let first = found.first().filter(|_| is_formula)?;

    let mut advice: Vec<String> = Vec::new();
    let message = format!("`{}` is another notation's operator", first.written);
    let mut error = Diagnostic::error("foreign-symbol", message).label(first.span, "not understood");
    for Pasted { span, written, meant } in &found {
        let part = match meant {
            Meant::Words(words) => {
                let is_touched = |place: fn(&Token) -> usize, edge: usize| {
                    tokens
                        .get(tokens.partition_point(|token| place(token) < edge))
                        .filter(|token| place(token) == edge)
                };
                let before = is_touched(|token| token.span.end, span.start).is_some_and(Token::ends_operand);
                let after = is_touched(|token| token.span.start, span.end).is_some();
                let blank = |is_needed: bool| if is_needed { " " } else { "" };
                error = error.fix(*span, format!("{}{words}{}", blank(before), blank(after)));
                format!("write `{words}` for `{written}`")
            }
            Meant::Advice(advice) => (*advice).to_owned(),
        };
        if !advice.contains(&part) {
            advice.push(part);
        }
    }
    Some(error.help(advice.join("; ")))
}

fn starts_operand(token: &Token) -> bool {
    matches!(token.class, Class::Name | Class::Number)
        || token.is("(")
        || token.is_keyword(&["not", "always", "eventually"])
        || ["!", "~"].contains(&token.text)
        || prefix_meant(token.text).is_some()
}

fn prefix(tokens: &[Token]) -> Option<Pasted> {
    let (span, written, rest) = match tokens {
        [open, close, rest @ ..] if open.is("[") && close.is("]") => (open.span.to(close.span), "[]", rest),
        [first, rest @ ..] => (first.span, first.text, rest),
        [] => return None,
    };
    let is_box = matches!(rest, [open, close, ..] if open.is("[") && close.is("]"));
    if !is_box && !rest.first().is_some_and(starts_operand) {
        return None;
    }
    let meant = match written {
        "!" | "~" => Meant::Words("not"),
        "X" | "○" | "◯" => Meant::Advice(
            "there is no operator for the next sample; `eventually S within` one period means now or then",
        ),
        _ => Meant::Words(prefix_meant(written)?),
    };
    Some(Pasted { span, written: written.to_owned(), meant })
}

fn infix(tokens: &[Token]) -> Option<Pasted> {
    let [first, second, ..] = tokens else { return None };
    let meant = match first.text {
        "<" if second.class == Class::Arrow || second.is("=>") => {
            let advice = "write `A <-> B` as `(A implies B) and (B implies A)`";
            return Some(Pasted {
                span: first.span.to(second.span),
                written: "<->".to_owned(),
                meant: Meant::Advice(advice),
            });
        }
        "=>" | "⇒" | "⟹" => Meant::Words("implies"),
        "&&" | "&" => Meant::Words("and"),
        "||" | "|" => Meant::Words("or"),
        _ if !starts_operand(second) => return None,
        "U" => Meant::Words("until"),
        "W" => Meant::Advice("write `A W B` as `(A until B) or (always A)`"),
        "R" | "V" => Meant::Advice("write `A R B` as `not ((not A) until (not B))`"),
        _ => return None,
    };
    Some(Pasted { span: first.span, written: first.text.to_owned(), meant })
}
