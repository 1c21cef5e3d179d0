//! Groups tokens into the heads of blocks and into statements, and matches brackets.
//!
//! A statement never goes on into a line that starts a statement. That keeps an unclosed bracket
//! or a stray operator from swallowing the rest of the file.

use std::ops::Range;

use super::ast::BlockKind;
use super::token::{Class, Token};
use crate::diagnostic::{Diagnostic, MAX_REPORTS, Span};

/// The words that begin a statement, and are names anywhere else.
pub const LEADING: [&str; 15] = [
    "const",
    "set",
    "let",
    "state",
    "input",
    "disturbance",
    "signal",
    "sensor",
    "init",
    "next",
    "assume",
    "prefer",
    "start",
    "accept",
    "final",
];
pub const ATTRIBUTES: [&str; 8] =
    ["step", "noise", "periodic", "slew", "delay", "initially", "hidden", "integer"];
/// The attributes that take no value.
pub const FLAGS: [&str; 3] = ["periodic", "hidden", "integer"];
pub const TEMPORAL: [&str; 2] = ["always", "eventually"];
/// The words that are keywords after an operand, and names anywhere else.
pub const INFIX: [&str; 3] = ["until", "implies", "within"];

/// How many tokens round an `and` are searched for a deadline.
const NEAR: usize = 512;

/// Its numbers are places in the list of tokens.
#[derive(Clone, Debug)]
pub enum Piece {
    /// From the name of a block to its brace, if it has one.
    Open(Range<usize>),
    Close(usize),
    /// Never empty. Brackets that do not balance have been reported.
    Statement {
        tokens: Range<usize>,
        balanced: bool,
    },
}

/// Also marks the words that are keywords by their place.
pub fn split(tokens: &mut [Token], reports: &mut Vec<Diagnostic>) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut at = 0;
    // Whether the line has a `{` of a block, so that a `}` on it may close that block.
    let mut block_on_line = false;
    while at < tokens.len() && reports.len() <= MAX_REPORTS {
        block_on_line &= !tokens[at].starts_line;
        if tokens[at].class == Class::Semicolon {
            at += 1;
        } else if tokens[at].is("}") {
            pieces.push(Piece::Close(at));
            at += 1;
        } else if let Some(length) = header(&tokens[at..]) {
            tokens[at].class = Class::Keyword;
            pieces.push(Piece::Open(at..at + length));
            at += length;
            block_on_line = true;
        } else {
            let mut scan = Scan { tokens: &mut tokens[at..], open: Vec::new(), fault: None, block_on_line };
            let (length, skipped) = scan.statement(reports);
            pieces.push(Piece::Statement { tokens: at..at + length, balanced: scan.fault.is_none() });
            reports.extend(scan.fault);
            at += length + skipped;
        }
    }
    pieces
}

/// Whether a statement gives names a range. A `const` does so if `in` comes before any `=`.
pub fn is_declaration(tokens: &[Token]) -> bool {
    let ends_names =
        |token: &&Token| token.starts_line || matches!(token.class, Class::Equals | Class::Keyword);
    tokens[0].is_keyword(&["state", "input", "disturbance", "signal"])
        || tokens[0].is_keyword(&["const"])
            && tokens[1..].iter().take(256).find(ends_names).is_some_and(|token| token.is("in"))
}

/// Whether a statement is a temporal formula, alone or after `assume`.
pub fn is_clause(tokens: &[Token]) -> bool {
    let is_other = tokens[0].is_keyword(&LEADING) && !tokens[0].is("assume") || tokens[0].is("in");
    let decisive = |token: &&Token| {
        token.class == Class::Equals || token.is_keyword(&TEMPORAL) || token.is_keyword(&["until", "when"])
    };
    !is_other
        && tokens
            .iter()
            .find(decisive)
            .is_some_and(|token| token.class == Class::Keyword && !token.is("when"))
}

/// Whether attributes may follow the range or the value of a statement.
pub fn takes_attributes(tokens: &[Token]) -> bool {
    is_declaration(tokens) || tokens[0].is_keyword(&["sensor"])
}

/// The length of the head of a block, also of a misshapen one such as `plant:` or `plant Car {`.
fn header(tokens: &[Token]) -> Option<usize> {
    let first = tokens.first().filter(|first| first.class == Class::Name)?;
    if tokens.get(1).is_some_and(|next| next.is("{")) {
        return Some(2);
    }
    BlockKind::named(first.text)?;
    match tokens {
        [_, between, brace, ..] if brace.is("{") && !between.starts_line && !between.is("in") => Some(3),
        [_, colon, ..] if colon.is(":") => Some(2),
        [_, next, ..] if !next.starts_line => None,
        _ => Some(1),
    }
}

/// Whether these tokens can only be the start of a statement or a block.
fn starts_statement(tokens: &[Token]) -> bool {
    let [first, second, ..] = tokens else { return false };
    let same_line = !second.starts_line;
    match first.class {
        Class::Keyword if first.is("in") => second.class == Class::Name,
        Class::Keyword => first.is_keyword(&TEMPORAL),
        Class::Name if second.is("{") => true,
        Class::Name if same_line && second.class == Class::Name => {
            !ATTRIBUTES.contains(&second.text)
                || LEADING.contains(&first.text) && names_attribute(&tokens[2..])
        }
        Class::Name if first.is("init") && same_line => {
            matches!(second.class, Class::Number | Class::Sign | Class::Open) || second.is("not")
        }
        Class::Name if second.class == Class::Arrow => true,
        // `x =`, `x' =`, `x[1]' =`, and slips such as `dx/dt =`.
        Class::Name => gives_value(&tokens[1..]),
        _ => false,
    }
}

/// Whether a statement is written as `hidden state v in ...`, with an attribute in front.
pub fn leads_declaration(tokens: &[Token]) -> bool {
    matches!(tokens, [flag, keyword, name, ..] if FLAGS.contains(&flag.text) && keyword.is("state") && !keyword.starts_line && name.class == Class::Name)
}

/// Whether what follows a word such as `delay` shows it to be a name that is being declared.
fn names_attribute(rest: &[Token]) -> bool {
    rest.first().is_some_and(|next| next.class == Class::Equals || next.is("in") && !next.starts_line)
}

/// Whether the rest of a line begins as the rest of an equation's left side, up to its `=`.
fn gives_value(rest: &[Token]) -> bool {
    let line = rest.iter().take(16).take_while(|token| !token.starts_line);
    let mut head =
        line.take_while(|token| !matches!(token.class, Class::Keyword | Class::Semicolon) && !token.is("}"));
    head.any(|token| token.class == Class::Equals)
}

/// The search for the end of the statement that starts at the first token.
struct Scan<'s, 'a> {
    tokens: &'s mut [Token<'a>],
    open: Vec<usize>,
    /// The first mistake in its brackets.
    fault: Option<Diagnostic>,
    block_on_line: bool,
}

impl Scan<'_, '_> {
    /// The length of the statement, and that of a separator after it.
    fn statement(&mut self, reports: &mut Vec<Diagnostic>) -> (usize, usize) {
        let names_something = |next: &Token| {
            matches!(next.class, Class::Prime | Class::Equals | Class::Arrow)
                || next.is("[") && gives_value(&self.tokens[1..])
        };
        if LEADING.contains(&self.tokens[0].text) && !self.tokens.get(1).is_some_and(names_something) {
            self.tokens[0].class = Class::Keyword;
        }
        let declares = takes_attributes(self.tokens);
        let (mut at, mut skipped, mut in_body) = (0, 0, false);
        while at < self.tokens.len() {
            let token = self.tokens[at];
            if at > 0 {
                let before = self.tokens[at - 1];
                if self.is_infix_word(at) {
                    self.tokens[at].class = Class::Keyword;
                }
                let attribute = declares
                    && in_body
                    && ATTRIBUTES.contains(&token.text)
                    && (before.ends_operand() || before.is_keyword(&FLAGS) || before.is(","))
                    && self.tokens.get(at + 1).is_none_or(|next| next.class != Class::Prime)
                    && !(token.starts_line && leads_declaration(&self.tokens[at..]))
                    && !(token.starts_line && gives_value(&self.tokens[at + 1..]));
                if attribute && self.open.is_empty() {
                    self.tokens[at].class = Class::Keyword;
                } else if self.joins_clauses(at) {
                    skipped = 1;
                    break;
                } else if self.ends_before(at) {
                    break;
                } else if in_body && let Some(comma) = self.runs_into_another(at, reports) {
                    (at, skipped) = (at - comma, comma);
                    break;
                }
            }
            in_body |= token.class == Class::Equals || token.is("in");
            self.bracket(at);
            at += 1;
        }
        if let Some(&open) = self.open.last() {
            let (open, last) = (self.tokens[open], self.tokens[at - 1]);
            let close = closer(open.text);
            self.fault.get_or_insert_with(|| {
                Diagnostic::error("unclosed-bracket", format!("this `{}` is never closed", open.text))
                    .label(open.span, "opened here")
                    .help(format!("add a `{close}` before the end of the statement"))
                    .fix(Span::at(last.span.end), close)
            });
        }
        (at, skipped)
    }

    /// Whether the token is `until`, `implies` or `within`, and no name. At the start of a line it
    /// is a name if an equation or an edge follows.
    fn is_infix_word(&self, at: usize) -> bool {
        let (token, rest) = (self.tokens[at], &self.tokens[at + 1..]);
        let is_subject = |next: &Token| {
            matches!(next.class, Class::Prime | Class::Equals | Class::Arrow)
                || next.is("[") && gives_value(rest)
        };
        INFIX.contains(&token.text)
            && self.tokens[at - 1].ends_operand()
            && !(token.starts_line && rest.first().is_some_and(is_subject))
    }

    /// Whether a line that looks like a new statement is the operand that a formula still needs.
    fn continues_formula(&self, at: usize) -> bool {
        let (first, before, token) = (self.tokens[0], self.tokens[at - 1], self.tokens[at]);
        let is_formula = first.is_keyword(&TEMPORAL) || first.is_keyword(&["assume", "not"]) || first.is("(");
        let needs_operand = before.class == Class::Arrow
            || before.is_keyword(&["until", "implies"])
            || is_formula && (before.is("(") || before.is_keyword(&["and", "or", "not", "assume"]));
        let joins = |next: &Token| next.class == Class::Arrow || INFIX.contains(&next.text);
        needs_operand
            && (token.is_keyword(&TEMPORAL)
                || !LEADING.contains(&token.text) && self.tokens.get(at + 1).is_some_and(joins))
    }

    /// The `and` of `always A and eventually B`.
    fn joins_clauses(&self, at: usize) -> bool {
        self.open.is_empty()
            && self.tokens[0].is_keyword(&TEMPORAL)
            && self.tokens[at].is("and")
            && self.tokens.get(at + 1).is_some_and(|next| next.is_keyword(&TEMPORAL))
            && !self.has_deadline_near(at)
    }

    /// Whether the clauses round a token have a `within`. A deadline ends its clause, so an `or` may follow that
    /// reads two ways. Such clauses stay one statement, for the parser to judge.
    fn has_deadline_near(&self, at: usize) -> bool {
        let goes_on = |pair: &&[Token]| {
            let is_joined = !pair[1].starts_line || pair.iter().any(Token::is_infix) || pair[1].is("within");
            is_joined && !pair[1].is(";") && !pair[1].is("}")
        };
        let before = self.tokens[..at].windows(2).rev().take(NEAR);
        let after = self.tokens[at..].windows(2).take(NEAR).take_while(goes_on);
        before.chain(after).any(|pair| pair[0].ends_operand() && pair[1].is("within"))
    }

    fn ends_before(&self, at: usize) -> bool {
        let (before, token) = (self.tokens[at - 1], self.tokens[at]);
        if token.starts_line && starts_statement(&self.tokens[at..]) && !self.continues_formula(at) {
            return true;
        }
        match self.open.last().map(|&open| self.tokens[open].text) {
            Some("{") if token.is("}") => false,
            Some(_) if token.is("}") => token.starts_line || self.block_on_line,
            Some("[") if token.is(";") => starts_statement(&self.tokens[at + 1..]),
            _ if token.is(";") || token.is("}") => true,
            Some(_) => false,
            None => {
                let goes_on = before.is_infix()
                    || matches!(before.class, Class::Comma | Class::Arrow)
                    || before.class == Class::Keyword && !before.is_keyword(&FLAGS)
                    || before.is("...")
                    || before.is("\\");
                let resumes = token.is_infix()
                    || token.class == Class::Arrow
                    || token.is_keyword(&["then", "else", "when", "in"]);
                token.starts_line && !goes_on && !resumes
            }
        }
    }

    /// Reports `tau = 1, eta = 2` and the like, and gives the number of commas between the two.
    fn runs_into_another(&self, at: usize, reports: &mut Vec<Diagnostic>) -> Option<usize> {
        let (before, token, next) = (self.tokens[at - 1], self.tokens[at], self.tokens.get(at + 1)?);
        let comma = before.is(",") && self.tokens[0].class == Class::Name;
        let starts = matches!(next.class, Class::Equals | Class::Prime)
            && starts_statement(&self.tokens[at..])
            || LEADING.contains(&token.text) && next.class == Class::Name && !next.starts_line;
        if !(self.open.is_empty() && token.class == Class::Name && (comma || before.ends_operand()) && starts)
        {
            return None;
        }
        reports.push(
            Diagnostic::error("missing-separator", "two statements on one line need a `;` between them")
                .label(token.span, "a second statement starts here")
                .help("write `;` before it, or give it a line of its own")
                .fix(if comma { before.span } else { Span::at(before.span.end) }, ";"),
        );
        Some(usize::from(comma))
    }

    fn bracket(&mut self, at: usize) {
        let token = self.tokens[at];
        let follows_in = |place: usize| place > 0 && self.tokens[place - 1].is("in");
        let in_range = self.open.last().is_some_and(|&open| follows_in(open) && !self.tokens[open].is("{"));
        let continues_index = |token: &Token| {
            token.is_infix() || token.is("]") || token.is(",") || token.class == Class::Open && !token.spaced
        };
        let nothing_inside = self.tokens.get(at + 1).is_none_or(|next| {
            next.starts_line
                || next.class == Class::Keyword
                || next.is(";")
                || ATTRIBUTES.contains(&next.text) && !self.tokens.get(at + 2).is_some_and(continues_index)
        });
        let outward = |inward: &str| {
            Diagnostic::error("outward-bracket", "a range is written with its brackets facing inward")
                .label(token.span, "this faces outward")
                .help("write `[a, b]`; every range is read as closed")
                .fix(token.span, inward)
        };
        let fault = match token.class {
            Class::Open
                if token.is("[") && in_range && self.tokens[at - 1].ends_operand() && nothing_inside =>
            {
                self.open.pop();
                outward("]")
            }
            Class::Close if token.is("]") && follows_in(at) => {
                self.open.push(at);
                outward("[")
            }
            Class::Open => return self.open.push(at),
            Class::Close => match self.open.pop().map(|open| self.tokens[open]) {
                Some(open) if token.is(closer(open.text)) || in_range && !token.is("}") => return,
                Some(open) => {
                    let close = closer(open.text);
                    Diagnostic::error("unclosed-bracket", format!("this `{}` is never closed", open.text))
                        .label(open.span, "opened here")
                        .label(token.span, format!("`{}` does not match it", token.text))
                        .help(format!("close it with `{close}`"))
                }
                None => unopened(token.text, token.span),
            },
            _ => return,
        };
        self.fault.get_or_insert(fault);
    }
}

pub fn unopened(bracket: &str, span: Span) -> Diagnostic {
    Diagnostic::error("unopened-bracket", format!("this `{bracket}` closes nothing"))
        .label(span, "no bracket is open here")
        .help("remove it, or add the bracket that it should close")
        .fix(span, "")
}

fn closer(open: &str) -> &'static str {
    match open {
        "(" => ")",
        "{" => "}",
        _ => "]",
    }
}
