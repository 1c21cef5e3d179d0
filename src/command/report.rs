//! What a command has to say, gathered so that it can be given as text or as one JSON object.

use std::path::PathBuf;

use serde_json::{Map, Value};

use super::render;
use crate::diagnostic::Diagnostic;
use crate::driver::source::Source;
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

pub struct Report {
    /// The file that the diagnostics are about.
    pub source: Option<Source>,
    pub diagnostics: Vec<Diagnostic>,
    fields: Map<String, Value>,
    text: String,
    width: Option<usize>,
}

impl Report {
    /// Its text is wrapped at `width`. With none, each item stays on one line.
    pub fn new(width: Option<usize>) -> Self {
        Self { source: None, diagnostics: Vec::new(), fields: Map::new(), text: String::new(), width }
    }

    /// The results as people read them, without the diagnostics.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The results and the diagnostics as one object.
    pub fn json(&self) -> Value {
        let mut fields = self.fields.clone();
        fields.insert("diagnostics".to_owned(), render::json(self.source.as_ref(), &self.diagnostics));
        Value::Object(fields)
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

    fn wrapped(&mut self, title: &str, text: &str) {
        let indent = " ".repeat(title.len());
        let options = textwrap::Options::new(self.width.unwrap_or(1 << 20)).break_words(false);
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
