//! What a command has to say, gathered so that it can be given as text or as one JSON object.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::{Map, Value};

use super::render;
use super::source::Source;
use crate::diagnostic::Diagnostic;
use crate::emit::printable;

/// The width of the titles of a summary.
const TITLES: usize = 12;

/// The exit status of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// An error in the model or a file.
    Error = 1,
    Usage = 2,
    /// No controller exists, or its guarantee cannot be proved or verified.
    Refused = 3,
}

/// By the time of an `Err`, the report holds a diagnostic that says why.
pub type Outcome<T = ()> = Result<T, Exit>;

#[derive(Default)]
pub struct Report {
    /// The file that the diagnostics are about.
    pub source: Option<Source>,
    pub diagnostics: Vec<Diagnostic>,
    fields: Map<String, Value>,
    text: String,
}

impl Report {
    /// Runs a command, and prints what it has reported.
    pub fn of(json: bool, command: impl FnOnce(&mut Self) -> Outcome) -> ExitCode {
        let mut report = Self::default();
        let outcome = command(&mut report);
        let Self { source, diagnostics, mut fields, mut text } = report;
        if json {
            fields.insert("diagnostics".to_owned(), render::json(source.as_ref(), &diagnostics));
            text = format!("{:#}\n", Value::Object(fields));
        } else {
            render::print(source.as_ref(), &diagnostics);
        }
        let mut stdout = std::io::stdout().lock();
        match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
            // A reader that has seen enough, such as `head`, is no failure.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                render::print(None, &[super::staging::unwritable("standard output".as_ref(), &error)]);
                ExitCode::from(Exit::Error as u8)
            }
            _ => outcome.map_or_else(|exit| ExitCode::from(exit as u8), |()| ExitCode::SUCCESS),
        }
    }

    pub fn fail(&mut self, exit: Exit, diagnostic: Diagnostic) -> Exit {
        self.diagnostics.push(diagnostic);
        exit
    }

    /// Passes a value on, or reports an error in the model or a file.
    pub fn check<T>(&mut self, result: Result<T, Diagnostic>) -> Outcome<T> {
        result.map_err(|diagnostic| self.fail(Exit::Error, diagnostic))
    }

    /// Sets a field of the JSON object.
    pub fn field(&mut self, name: &str, value: impl Into<Value>) {
        self.fields.insert(name.to_owned(), value.into());
    }

    /// Names the files that were written.
    pub fn files<'a>(&mut self, paths: impl Iterator<Item = &'a PathBuf>) {
        let files: Vec<String> = paths.map(|path| path.display().to_string()).collect();
        if !files.is_empty() {
            self.item("Wrote", &files.join(", "));
        }
        self.field("files", files);
    }

    /// Text that must keep its lines.
    pub fn verbatim(&mut self, text: &str) {
        self.text += text;
    }

    pub fn paragraph(&mut self, text: &str) {
        self.wrapped("", text);
    }

    /// One line of a summary.
    pub fn item(&mut self, title: &str, text: &str) {
        self.wrapped(&format!("{title:TITLES$}"), text);
    }

    /// Only a terminal has a width. In a pipe each item stays on one line, for `grep`.
    fn wrapped(&mut self, title: &str, text: &str) {
        let width = terminal_size::terminal_size_of(std::io::stdout())
            .map(|(width, _)| usize::from(width.0).min(100));
        let indent = " ".repeat(title.len());
        let options = textwrap::Options::new(width.unwrap_or(1 << 20)).break_words(false);
        let options = options.word_separator(textwrap::WordSeparator::AsciiSpace);
        let options = options.word_splitter(textwrap::WordSplitter::NoHyphenation);
        self.text +=
            &textwrap::fill(&printable(text), options.initial_indent(title).subsequent_indent(&indent));
        self.text.push('\n');
    }

    /// Rows with their columns aligned to the right.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        let size = |cell: &String| cell.chars().count();
        let width =
            |column: usize| rows.iter().filter_map(|row| row.get(column)).map(size).max().unwrap_or(0);
        let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
        for row in rows {
            let line: String =
                row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:>width$}")).collect();
            self.text += printable(&line).trim_end();
            self.text.push('\n');
        }
    }
}
