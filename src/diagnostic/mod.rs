//! Mistakes and warnings as data. The command line and the language server render them.

mod lines;
mod plain;
mod spelling;

pub use lines::Lines;
pub use plain::{harmless, visible};
pub use spelling::{listed, nearest};

/// The most reports shown for one file. Whoever has more has most likely given the wrong file.
pub const MAX_REPORTS: usize = 100;

/// Adds a report, unless there are far more than will be shown. Warnings get less room than
/// errors, so they can never crowd out the error that decides whether there is a model.
pub fn keep(reports: &mut Vec<Diagnostic>, report: Diagnostic) {
    if reports.len() < if report.is_error() { 6 } else { 2 } * MAX_REPORTS {
        reports.push(report);
    }
}

/// A range of bytes in the decoded text of a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// The empty span at an offset, where a fix inserts text.
    pub fn at(offset: usize) -> Self {
        Self { start: offset, end: offset }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    /// The text that the span covers.
    pub fn of(self, text: &str) -> &str {
        text.get(self.start..self.end).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    pub fn word(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

/// A place in the text, and what to say about it.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub span: Span,
    pub text: String,
}

/// An edit that mends the mistake.
#[derive(Clone, Debug, PartialEq)]
pub struct Fix {
    pub span: Span,
    pub replacement: String,
}

/// One report. Its first label is its place.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// Stable, in kebab case, and listed in `docs/errors.md`.
    pub code: &'static str,
    pub message: String,
    pub labels: Vec<Label>,
    pub help: String,
    pub fixes: Vec<Fix>,
}

impl Diagnostic {
    pub fn error(code: &'static str, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            code,
            message: message.into(),
            labels: Vec::new(),
            help: String::new(),
            fixes: Vec::new(),
        }
    }

    pub fn warning(code: &'static str, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, message) }
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push(Label { span, text: text.into() });
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = help.into();
        self
    }

    pub fn fix(mut self, span: Span, replacement: impl Into<String>) -> Self {
        self.fixes.push(Fix { span, replacement: replacement.into() });
        self
    }

    /// Offers `word` in place of the text at `span`, or else gives the help `otherwise`.
    pub fn suggest(self, span: Span, word: Option<&str>, otherwise: impl Into<String>) -> Self {
        match word {
            Some(word) => self.help(format!("did you mean `{word}`?")).fix(span, word),
            None => self.help(otherwise),
        }
    }

    /// Its place, unless it concerns the file as a whole.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }

    /// The same report, for a run that goes on in spite of it.
    pub fn into_warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}
