//! The formatter. It changes the blanks between tokens and drops `;` between statements, and
//! nothing else. The author's line breaks inside a statement stay, as does the choice between
//! `a*b` and `a * b`, which engineers use to group terms.

use super::layout::{self, Piece};
use super::token::{self, Class, Token};
use crate::diagnostic::{Diagnostic, Lines, Span};

const INDENT: &str = "  ";

/// The tidy text, with LF line endings; or the mistakes of syntax that leave its layout unclear.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    let mut errors: Vec<Diagnostic> = super::parse(text).1.into_iter().filter(Diagnostic::is_error).collect();
    if !errors.is_empty() {
        errors.sort_by_key(Diagnostic::span);
        return Err(errors);
    }
    let (mut tokens, comments) = token::lex(text);
    let pieces = layout::split(&mut tokens, &mut Vec::new());
    let mut page = Page {
        text,
        places: Lines::new(text),
        comments: &comments,
        lines: Vec::new(),
        last_line: 0,
        gap: Gap::Never,
    };
    let mut depth = 0;
    for piece in pieces {
        match piece {
            Piece::Open(header) => {
                page.begin(tokens[header.start].span, depth);
                page.push(tokens[header.start].span, false);
                page.push(tokens[header.end - 1].span, true);
                (page.gap, depth) = (Gap::Never, depth + 1);
            }
            Piece::Close(brace) => {
                page.comments_before(tokens[brace].span.start, depth);
                (page.gap, depth) = (Gap::Never, depth - 1);
                page.begin(tokens[brace].span, depth);
                page.push(tokens[brace].span, false);
                page.gap = if depth == 0 { Gap::Always } else { Gap::AsWritten };
            }
            Piece::Statement { tokens: range, .. } => page.statement(&tokens[range], depth),
        }
    }
    page.comments_before(text.len(), 0);
    Ok(page.finish())
}

/// Whether a blank line comes before the next line.
#[derive(Clone, Copy)]
enum Gap {
    Never,
    AsWritten,
    Always,
}

#[derive(Default)]
struct Line<'a> {
    code: String,
    /// A comment after the code.
    remark: Option<&'a str>,
    is_comment: bool,
}

struct Page<'a> {
    text: &'a str,
    places: Lines<'a>,
    /// Those not yet placed.
    comments: &'a [Token<'a>],
    lines: Vec<Line<'a>>,
    /// The line of the source that the last token was on.
    last_line: usize,
    gap: Gap,
}

impl Page<'_> {
    fn statement(&mut self, tokens: &[Token], depth: usize) {
        let mut brackets = 0_usize;
        for (at, token) in tokens.iter().enumerate() {
            let closes = token.class == Class::Close;
            if at == 0 {
                self.begin(token.span, depth);
            } else if token.starts_line {
                self.comments_before(token.span.start, depth + brackets.max(1));
                self.new_line(token.span, depth + if closes { brackets - 1 } else { brackets.max(1) });
            }
            self.push(token.span, at > 0 && !token.starts_line && is_spaced(tokens, at));
            brackets = brackets + usize::from(token.class == Class::Open) - usize::from(closes);
        }
    }

    /// Starts the line of the token at `span`.
    fn begin(&mut self, span: Span, depth: usize) {
        self.comments_before(span.start, depth);
        self.new_line(span, depth);
    }

    fn new_line(&mut self, span: Span, depth: usize) {
        let blank = match std::mem::replace(&mut self.gap, Gap::AsWritten) {
            Gap::Never => false,
            Gap::AsWritten => self.places.before(span.start).0 > self.last_line + 1,
            Gap::Always => true,
        };
        self.lines.extend(blank.then(Line::default));
        self.lines.push(Line { code: INDENT.repeat(depth), ..Line::default() });
    }

    fn push(&mut self, span: Span, spaced: bool) {
        self.last_line = self.last_line.max(self.places.before(span.start).0);
        if let Some(line) = self.lines.last_mut() {
            line.code += if spaced { " " } else { "" };
            line.code += span.of(self.text).trim_ascii_end();
        }
    }

    fn comments_before(&mut self, offset: usize, depth: usize) {
        while let Some(comment) = self.comments.first().filter(|comment| comment.span.start < offset) {
            self.comments = &self.comments[1..];
            match self.lines.last_mut() {
                Some(line) if !comment.starts_line && line.remark.is_none() && !line.is_comment => {
                    line.remark = Some(comment.text.trim_ascii_end());
                }
                _ => {
                    self.new_line(comment.span, depth);
                    self.push(comment.span, false);
                    self.lines.last_mut().into_iter().for_each(|line| line.is_comment = true);
                }
            }
        }
    }

    /// The comments at the ends of neighbouring lines start in one column.
    fn finish(self) -> String {
        let mut text = String::new();
        for run in self.lines.chunk_by(|a, b| a.remark.is_some() && b.remark.is_some()) {
            let length = |line: &Line| line.code.chars().count();
            // One very long line must not push the comments of the others off the screen.
            let column = run.iter().map(length).filter(|&length| length <= 80).max().unwrap_or(0);
            for line in run {
                text += &line.code;
                if let Some(remark) = line.remark {
                    text += &" ".repeat(column.saturating_sub(length(line)) + 2);
                    text += remark;
                }
                text.push('\n');
            }
        }
        text
    }
}

/// Whether a blank goes before the token at `at`, which is not the first.
fn is_spaced(tokens: &[Token], at: usize) -> bool {
    let (before, token) = (tokens[at - 1], tokens[at]);
    let is_wide =
        |factor: usize| tokens[factor].spaced || tokens.get(factor + 1).is_some_and(|next| next.spaced);
    match (before.class, token.class) {
        (
            _,
            Class::Close | Class::Comma | Class::Semicolon | Class::Prime | Class::Superscript | Class::Caret,
        )
        | (Class::Open | Class::Caret, _)
        | (Class::Name | Class::Close, Class::Open) => false,
        (_, Class::Factor) => is_wide(at),
        (Class::Factor, _) => is_wide(at - 1),
        (Class::Sign, _) => at >= 2 && tokens[at - 2].ends_operand(),
        _ => true,
    }
}
