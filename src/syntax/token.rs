//! The tokens of a text.

use pest::Parser;

use super::{Grammar, Rule};
use crate::diagnostic::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Name,
    /// A reserved word. The layout adds the words that are keywords by their place.
    Keyword,
    Number,
    Sign,
    /// `*`, `/` or `\`.
    Factor,
    Caret,
    Superscript,
    Relation,
    Equals,
    Prime,
    Arrow,
    Comma,
    Semicolon,
    Open,
    Close,
    Comment,
    /// No part of the language.
    Foreign,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub class: Class,
    /// As written, but `in`, `and`, `or` and `not` for their mathematical signs.
    pub text: &'a str,
    pub span: Span,
    pub starts_line: bool,
    /// Whether a blank or a line ending comes just before it.
    pub spaced: bool,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text == text
    }

    pub fn is_keyword(&self, words: &[&str]) -> bool {
        self.class == Class::Keyword && words.contains(&self.text)
    }

    pub fn ends_operand(&self) -> bool {
        matches!(self.class, Class::Name | Class::Number | Class::Close | Class::Superscript | Class::Prime)
    }

    /// Whether it stands between two operands.
    pub fn is_infix(&self) -> bool {
        matches!(self.class, Class::Sign | Class::Factor | Class::Caret | Class::Relation | Class::Equals)
            || self.is_keyword(&["and", "or", "until", "implies", "within"])
    }
}

/// The span from the first token to the last.
pub fn extent(tokens: &[Token]) -> Span {
    tokens.first().zip(tokens.last()).map_or_else(Span::default, |(first, last)| first.span.to(last.span))
}

/// The most tokens of code in a file.
pub const MAX_TOKENS: usize = 150_000;

/// The tokens of the code, and the comments. It stops one token past the limit.
pub fn lex(text: &str) -> (Vec<Token<'_>>, Vec<Token<'_>>) {
    // DOS ends a file with Ctrl-Z, and an editor passes that on.
    let text = text.trim_end_matches('\u{1a}');
    let (mut code, mut comments) = (Vec::new(), Vec::new());
    let (mut start, mut starts_line, mut spaced) = (0, true, true);
    // One token at a time, since pest would hold about a hundred bytes for each.
    while code.len() <= MAX_TOKENS
        && let Some(pair) =
            Grammar::parse(Rule::token, &text[start..]).ok().and_then(|mut pairs| pairs.next())
    {
        let span = Span { start, end: start + pair.as_str().len() };
        start = span.end;
        let Some(class) = class_of(pair.as_rule()) else {
            starts_line |= pair.as_rule() == Rule::line_end;
            spaced = true;
            continue;
        };
        let text = match pair.as_str() {
            "∈" => "in",
            "∧" => "and",
            "∨" => "or",
            "¬" => "not",
            written => written,
        };
        let list = if class == Class::Comment { &mut comments } else { &mut code };
        list.push(Token { class, text, span, starts_line, spaced });
        (starts_line, spaced) = (false, false);
    }
    (code, comments)
}

fn class_of(rule: Rule) -> Option<Class> {
    Some(match rule {
        Rule::blanks | Rule::line_end => return None,
        Rule::name => Class::Name,
        Rule::reserved => Class::Keyword,
        Rule::number => Class::Number,
        Rule::sign => Class::Sign,
        Rule::times | Rule::divide | Rule::backslash => Class::Factor,
        Rule::caret => Class::Caret,
        Rule::superscript => Class::Superscript,
        Rule::relation => Class::Relation,
        Rule::equals => Class::Equals,
        Rule::prime | Rule::double_prime => Class::Prime,
        Rule::arrow => Class::Arrow,
        Rule::comma => Class::Comma,
        Rule::semicolon => Class::Semicolon,
        Rule::open_round | Rule::open_square | Rule::open_curly => Class::Open,
        Rule::close_round | Rule::close_square | Rule::close_curly => Class::Close,
        Rule::comment => Class::Comment,
        _ => Class::Foreign,
    })
}
