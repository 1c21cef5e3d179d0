//! From bytes to a syntax tree with spans. It knows nothing of meaning.
//!
//! Every text within the limits gives a tree: a statement that cannot be parsed is reported, and stays in the tree
//! as [`ast::Broken`] with the names that it seems to declare.

mod ambiguity;
pub mod ast;
mod blocks;
mod comments;
mod decode;
mod foreign;
mod format;
mod layout;
mod pasted;
mod recover;
mod slips;
mod token;
mod tree;

pub use decode::{MAX_BYTES, decode, encode_like, line_ending};
pub use format::format;
pub use layout::{FLAGS, LEADING};
pub use pasted::prefix_meant;
pub use recover::derivative_of;
pub use token::{Class, Token};

use crate::diagnostic::{Diagnostic, MAX_REPORTS, Span};
use ast::{Expr, File, Statement};
use layout::Piece;

const MAX_STATEMENTS: usize = 10_000;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/ctl.pest"]
struct Grammar;

/// The tree of a text, and its mistakes of syntax. There is no tree past a limit.
pub fn parse(text: &str) -> (Option<File>, Vec<Diagnostic>) {
    if text.len() > MAX_BYTES {
        return (None, vec![decode::too_large()]);
    }
    let (mut tokens, comments) = token::lex(text);
    let mut reports = Vec::new();
    let pieces = layout::split(&mut tokens, &mut reports);
    let mut starts = pieces.iter().filter_map(|piece| match piece {
        Piece::Statement { tokens: range, .. } | Piece::Open(range) => Some(range.start),
        Piece::Close(_) => None,
    });
    if let Some(extra) = starts.nth(MAX_STATEMENTS).or(Some(token::MAX_TOKENS)).and_then(|at| tokens.get(at))
    {
        let error =
            Diagnostic::error("too-large", "the file has more than 10,000 statements or 150,000 tokens")
                .label(extra.span, "the limit is passed here")
                .help("check that this is the `.ctl` file; a model is seldom longer than a page");
        return (None, vec![error]);
    }
    let mut blocks = blocks::Nesting::default();
    let mut statements = Vec::new();
    for piece in pieces {
        match piece {
            Piece::Open(header) => blocks.open(&tokens[header], &mut reports),
            Piece::Close(brace) => blocks.close(tokens[brace].span, &mut reports),
            Piece::Statement { tokens: range, balanced } => {
                let tokens = &tokens[range];
                let parsed = balanced.then(|| statement(text, tokens, &mut reports)).flatten();
                let kind = parsed.unwrap_or_else(|| ast::Kind::Broken(recover::salvage(tokens)));

                statements.push(Statement { span: token::extent(tokens), block: blocks.current(), kind });
            }
        }
        if reports.iter().filter(|report| report.is_error()).count() > MAX_REPORTS {
            return (None, reports);
        }
    }
    let blocks = blocks.finish(text.len(), &mut reports);
    comments::check(&comments, &tokens, &mut reports);
    (Some(File { blocks, statements }), reports)
}

/// The tokens and comments in the order of the text, with keywords told from names.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let (mut tokens, comments) = token::lex(if text.len() > MAX_BYTES { "" } else { text });
    layout::split(&mut tokens, &mut Vec::new());
    tokens.extend(comments);
    tokens.sort_by_key(|token| token.span);
    tokens
}

/// An expression that is not in the file, such as that of `-D`. Every part of it has the span `place`.
pub fn parse_value(text: &str, place: Span) -> Result<Expr, Diagnostic> {
    let (mut tokens, _) = token::lex(text);
    let mut reports = Vec::new();
    layout::split(&mut tokens, &mut reports);
    slips::check_value(&tokens, &mut reports);
    match reports.into_iter().find(Diagnostic::is_error) {
        Some(error) => Err(error),
        None => {
            let whole = Span { start: 0, end: text.len() };
            let pair = tree::parse_at(Rule::lone_value, text, whole)
                .map_err(|failure| recover::explain(&failure, &tokens))?;
            ambiguity::find(&pair, text, 0).map_or_else(|| Ok(tree::value(pair, place)), Err)
        }
    }
}

fn statement(text: &str, tokens: &[Token], reports: &mut Vec<Diagnostic>) -> Option<ast::Kind> {
    let before = reports.len();
    match recover::wrong_head(tokens) {
        Some(error) => reports.push(error),
        None => slips::check(tokens, reports),
    }
    if !reports[before..].iter().any(Diagnostic::is_error) {
        let span = token::extent(tokens);
        let rule = if layout::is_clause(tokens) { Rule::clause } else { Rule::statement };
        let error = match tree::parse_at(rule, text, span) {
            Err(failure) => recover::explain(&failure, tokens),
            Ok(pair) => match ambiguity::find(&pair, text, span.start) {
                Some(error) => error,
                None => return Some(tree::statement(pair, span.start)),
            },
        };
        reports.push(error);
    }
    // The letters of other logics are legal names, so only a statement that fails is read for them.
    if let Some(error) = pasted::report(tokens) {
        reports.truncate(before);
        reports.push(error);
    }
    None
}
