//! Errors and warnings, as a caller of the library gets them.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::diagnostic::{self, Lines};
use crate::driver::source::Source;

/// An error or a warning. It displays as `file:line:column: error: message`.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    own: diagnostic::Diagnostic,
    file: Option<PathBuf>,
    line_and_column: Option<(usize, usize)>,
    shown: String,
}

impl Diagnostic {
    pub(super) fn all(source: Option<&Source>, diagnostics: Vec<diagnostic::Diagnostic>) -> Vec<Self> {
        let lines = source.map(|source| Lines::new(&source.text));
        let one = |own: diagnostic::Diagnostic| {
            let place = lines.as_ref().zip(own.span()).map(|(lines, span)| lines.place(span.start));
            Self {
                file: source.map(|source| source.path.clone()),
                line_and_column: place.map(|place| (place.line, place.column)),
                shown: own.line(source.map(Source::parts)),
                own,
            }
        };
        diagnostics.into_iter().map(one).collect()
    }

    /// Whether it is an error, and not a warning.
    pub fn is_error(&self) -> bool {
        self.own.is_error()
    }

    /// Its kind, such as `unknown-name`. The manual's page of errors lists them all.
    pub fn code(&self) -> &str {
        self.own.code
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.own.message
    }

    /// What to do about it.
    pub fn help(&self) -> &str {
        &self.own.help
    }

    /// The file that it is about, if any.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// Where it begins, if it has a place. Both count from 1, and the column counts characters.
    pub fn line_and_column(&self) -> Option<(usize, usize)> {
        self.line_and_column
    }

    /// Each part of the model's text that it points at, with a note on that part. The first is its
    /// place. Bytes count the text in UTF-8, with LF line endings and no byte-order mark.
    pub fn labels(&self) -> impl Iterator<Item = (Range<usize>, &str)> {
        self.own.labels.iter().map(|label| (label.span.start..label.span.end, label.text.as_str()))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown)
    }
}

/// Why there is no controller, or no file. It shows each report with its place and its help.
#[derive(Clone)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(super) fn new(source: Option<&Source>, diagnostics: Vec<diagnostic::Diagnostic>) -> Self {
        Self { diagnostics: Diagnostic::all(source, diagnostics) }
    }

    /// Every report. At least one is an error.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reports = self.diagnostics.iter().map(|own| format!("{own}\n  help: {}", own.help()));
        f.write_str(&reports.collect::<Vec<_>>().join("\n"))
    }
}

/// The same as `Display`, because this is what a `main` that fails prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
