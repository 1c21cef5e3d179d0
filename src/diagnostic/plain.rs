//! A diagnostic as one line of plain text.

use std::path::Path;

use super::{Diagnostic, Lines};

/// A file must not be able to send commands to the terminal, or to reorder what it shows.
pub fn harmless(character: char) -> char {
    if crate::wording::is_hidden(character) && character != '\t' { '\u{fffd}' } else { character }
}

pub fn visible(text: &str) -> String {
    text.chars().map(|character| if character == '\n' { character } else { harmless(character) }).collect()
}

impl Diagnostic {
    /// `file:line:column`, or the file alone.
    pub fn place(&self, file: &Path, lines: &Lines) -> String {
        let file = visible(&file.display().to_string());
        match self.span().map(|span| lines.place(span.start)) {
            Some(place) => format!("{file}:{}:{}", place.line, place.column),
            None => file,
        }
    }

    /// `file:line:column: error: message`, with no line ending. `source` is a path and its text.
    pub fn line(&self, source: Option<(&Path, &str)>) -> String {
        let place = source.map_or("ctlc".to_owned(), |(file, text)| self.place(file, &Lines::new(text)));
        format!("{place}: {}: {}", self.severity.word(), visible(&self.message)).replace('\n', " ")
    }
}
