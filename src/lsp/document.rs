//! An open file: its positions, its diagnostics, and the edits that mend or format it.

use gen_lsp_types as lsp;
use gen_lsp_types::{Position, Range, TextDocumentContentChangeEvent as Change, TextEdit, Uri};

use crate::diagnostic::{Diagnostic, Lines, Severity, Span};
use crate::model::{self, Checked};
use crate::syntax;

pub struct Document {
    uri: Uri,
    version: i32,
    pub text: String,
    pub checked: Checked,
}

/// Between byte offsets and the protocol's positions, which count UTF-16 code units.
pub struct Map<'a> {
    text: &'a str,
    lines: Lines<'a>,
}

impl<'a> Map<'a> {
    fn new(text: &'a str) -> Self {
        Self { text, lines: Lines::new(text) }
    }

    /// A position past the end of its line, or of the text, is that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some((start, line)) = self.lines.line(position.line as usize) else { return self.text.len() };
        let mut units = 0;
        let found = line.char_indices().find(|(_, character)| {
            units += character.len_utf16();
            units > position.character as usize
        });
        start + found.map_or(line.len(), |(at, _)| at)
    }

    pub fn range(&self, span: Span) -> Range {
        let [start, end] = [span.start, span.end].map(|offset| {
            let (line, before) = self.lines.before(offset);
            let units = if before.is_ascii() { before.len() } else { before.encode_utf16().count() };
            Position { line: line as u32, character: units as u32 }
        });
        Range { start, end }
    }

    pub fn edit(&self, span: Span, text: &str) -> TextEdit {
        TextEdit { range: self.range(span), new_text: text.to_owned() }
    }
}

impl Document {
    pub fn new(uri: Uri, version: i32, text: String) -> Self {
        Self { uri, version, checked: model::check(&text, &[]), text }
    }

    pub fn edited(mut self, version: i32, changes: Vec<Change>) -> Self {
        for change in changes {
            match change {
                Change::TextDocumentContentChangeWholeDocument(whole) => self.text = whole.text,
                Change::TextDocumentContentChangePartial(part) => {
                    let map = self.map();
                    let (start, end) = (map.offset(part.range.start), map.offset(part.range.end));
                    self.text.replace_range(start.min(end)..end.max(start), &part.text);
                }
            }
        }
        Self::new(self.uri, version, self.text)
    }

    pub fn map(&self) -> Map<'_> {
        Map::new(&self.text)
    }

    pub fn location(&self, map: &Map, span: Span) -> lsp::Location {
        lsp::Location { uri: self.uri.clone(), range: map.range(span) }
    }

    pub fn workspace_edit(&self, edits: Vec<TextEdit>) -> lsp::WorkspaceEdit {
        lsp::WorkspaceEdit { changes: Some([(self.uri.clone(), edits)].into()), ..Default::default() }
    }

    pub fn diagnostics(&self) -> lsp::PublishDiagnosticsParams {
        let map = self.map();
        let diagnostics =
            self.checked.diagnostics.iter().map(|report| self.diagnostic(&map, report)).collect();
        lsp::PublishDiagnosticsParams { uri: self.uri.clone(), version: Some(self.version), diagnostics }
    }

    fn diagnostic(&self, map: &Map, report: &Diagnostic) -> lsp::Diagnostic {
        let related = report.labels.iter().skip(1).map(|label| lsp::DiagnosticRelatedInformation {
            location: self.location(map, label.span),
            message: label.text.clone(),
        });
        lsp::Diagnostic {
            range: map.range(report.span().unwrap_or_default()),
            severity: Some(match report.severity {
                Severity::Error => lsp::DiagnosticSeverity::Error,
                Severity::Warning => lsp::DiagnosticSeverity::Warning,
            }),
            code: Some(lsp::Code::String(report.code.to_owned())),
            source: Some("ctlc".to_owned()),
            message: lsp::Message::String(format!("{}\nhelp: {}", report.message, report.help)),
            tags: (report.code == "unused-name").then(|| vec![lsp::DiagnosticTag::Unnecessary]),
            related_information: (report.labels.len() > 1).then(|| related.collect()),
            ..Default::default()
        }
    }

    /// The fixes of the diagnostics on these lines. All the edits of one diagnostic make one fix.
    pub fn quick_fixes(&self, range: Range) -> Vec<lsp::CodeAction> {
        let map = self.map();
        let is_here = |report: &&Diagnostic| {
            let place = map.range(report.span().unwrap_or_default());
            !report.fixes.is_empty()
                && place.start.line <= range.end.line
                && range.start.line <= place.end.line
        };
        let action = |report: &Diagnostic| lsp::CodeAction {
            title: self.title(report),
            kind: Some(lsp::CodeActionKind::QuickFix),
            diagnostics: Some(vec![self.diagnostic(&map, report)]),
            is_preferred: Some(report.is_error()),
            edit: Some(self.workspace_edit(
                report.fixes.iter().map(|fix| map.edit(fix.span, &fix.replacement)).collect(),
            )),
            ..Default::default()
        };
        self.checked.diagnostics.iter().filter(is_here).map(action).collect()
    }

    fn title(&self, report: &Diagnostic) -> String {
        let [fix] = &report.fixes[..] else { return format!("Fix: {}", report.help) };
        let first_line =
            |text: &str| text.trim().lines().next().unwrap_or_default().chars().take(40).collect::<String>();
        match (first_line(fix.span.of(&self.text)), first_line(&fix.replacement)) {
            (old, new) if old.is_empty() => format!("Insert `{new}`"),
            (old, new) if new.is_empty() => format!("Remove `{old}`"),
            (old, new) => format!("Replace `{old}` with `{new}`"),
        }
    }

    /// `None` while the file has a mistake of syntax.
    pub fn formatting(&self) -> Option<Vec<TextEdit>> {
        let tidy = syntax::format(&self.text).ok()?.replace('\n', syntax::line_ending(&self.text));
        let whole = Span { start: 0, end: self.text.len() };
        Some((tidy != self.text).then(|| self.map().edit(whole, &tidy)).into_iter().collect())
    }
}
