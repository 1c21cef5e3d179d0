//! Signs from other languages, and what this one has in their place.

use super::token::{Class, Token};
use crate::diagnostic::Diagnostic;

/// The report for the foreign token at `at`.
pub fn report(tokens: &[Token], at: usize) -> Option<Diagnostic> {
    let token = tokens[at];
    let named = |at: Option<usize>| tokens.get(at?).filter(|token| token.class == Class::Name);
    if let (".", Some(module), Some(member)) = (token.text, named(at.checked_sub(1)), named(Some(at + 1))) {
        return Some(
            Diagnostic::error("module-prefix", format!("`{}.{}` is not a name", module.text, member.text))
                .label(module.span.to(member.span), "the language has no modules or fields")
                .help(format!("write `{}` alone", member.text))
                .fix(module.span.to(token.span), ""),
        );
    }
    let spaced = |word: &str| {
        let after = tokens.get(at + 1).is_none_or(|next| next.spaced);
        format!("{}{word}{}", if token.spaced { "" } else { " " }, if after { "" } else { " " })
    };
    let instead = |word: &str| (format!("write `{word}`"), Some(spaced(word)));
    let advice = |help: &str| (help.to_owned(), None);
    let (help, replacement) = match token.text {
        "&&" | "&" => instead("and"),
        "||" => instead("or"),
        "!" | "~" => instead("not"),
        "~=" | "<>" => instead("!="),
        "=<" => instead("<="),
        ":=" => instead("="),
        "@" => instead("*"),
        "=>" | "⇒" | "⟹" => {
            advice("write `implies` or `->` for an implication, `->` for an edge, or `>=` to compare")
        }
        "|" => advice("write `abs(x)` for a magnitude, or `or` for a union"),
        ".*" | "./" | ".^" => (
            format!("write `{}`, and index a vector's entries", &token.text[1..]),
            Some(token.text[1..].into()),
        ),
        "..." | "\\" => (
            "a statement goes on by itself across an operator, and inside brackets".to_owned(),
            Some(String::new()),
        ),
        "\"" | "”" if at > 0 && !token.spaced && tokens[at - 1].ends_operand() => {
            ("a second derivative has two primes: `x''`".to_owned(), Some("''".to_owned()))
        }
        code if code.starts_with("\u{1b}[") => {
            ("remove it; the text was copied from a terminal".to_owned(), Some(String::new()))
        }
        "/*" => advice("a comment starts with `#` and ends with its line"),
        "°" => ("angles are in radians: write `*pi/180`".to_owned(), Some("*pi/180".to_owned())),
        "√" => advice("write `sqrt(x)`"),
        "±" => advice("write a range, such as `[-1, 1]`"),
        "∞" => advice("every number is finite; for a set with one bound, write `x >= 0`"),
        "?" => advice("write `if condition then a else b`"),
        ":" => advice("write a range as `[0, 1] step 0.1`, and give a value with `=`"),
        "\u{fffd}" => {
            advice("a character was lost when the file was saved: type it again, and save as UTF-8")
        }
        _ => advice("remove it; a comment starts with `#`"),
    };
    let shown = match token.text.chars().next()? {
        '\u{1b}' if token.text.len() > 1 => "a terminal's colour code".to_owned(),
        hidden if hidden.escape_debug().len() > 2 || hidden.is_control() => {
            format!("the character U+{:04X}", hidden as u32)
        }
        '\\' => "`\\` at the end of a line".to_owned(),
        _ => format!("`{}`", token.text),
    };
    let mut error = Diagnostic::error("foreign-symbol", format!("{shown} is not part of the language"))
        .label(token.span, "not understood")
        .help(help);
    if let Some(replacement) = replacement {
        error = error.fix(token.span, replacement);
    }
    Some(error)
}
