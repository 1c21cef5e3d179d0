//! Diagnostics as people, editors and programs read them.

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, ThemeCharacters,
    ThemeStyles,
};
use serde_json::{Value, json};

use crate::diagnostic::{Diagnostic, Lines, Severity, Span, harmless, visible};
use crate::driver::source::Source;

/// The bytes of a line that are shown on each side of a label's ends.
const MARGIN: usize = 100;

/// What the place that shows a report can do. The default is plain ASCII, with no wrapping.
#[derive(Clone, Copy, Default)]
pub struct Style {
    pub unicode: bool,
    pub colour: bool,
    pub width: Option<usize>,
}

/// Each report in full, with the lines that it points at.
pub fn texts(source: Option<&Source>, diagnostics: &[Diagnostic], style: Style) -> Vec<String> {
    let theme = GraphicalTheme {
        characters: if style.unicode { ThemeCharacters::unicode() } else { ThemeCharacters::ascii() },
        styles: if style.colour { ThemeStyles::ansi() } else { ThemeStyles::none() },
    };
    let handler = GraphicalReportHandler::new_themed(theme)
        .with_width(style.width.unwrap_or(1 << 20))
        .with_break_words(false)
        .with_context_lines(1)
        .without_primary_span_start();
    let lines = Lines::new(source.map_or("", |source| &source.text));
    let text = |diagnostic: &Diagnostic| {
        let mut text = String::new();
        match handler.render_report(&mut text, report(source, &lines, diagnostic).as_ref()) {
            Ok(()) => text,
            Err(_) => diagnostic.line(source.map(Source::parts)) + "\n",
        }
    };
    diagnostics.iter().map(text).collect()
}

fn report(source: Option<&Source>, lines: &Lines, diagnostic: &Diagnostic) -> miette::Report {
    let severity = match diagnostic.severity {
        Severity::Error => miette::Severity::Error,
        Severity::Warning => miette::Severity::Warning,
    };
    let mut report = MietteDiagnostic::new(visible(&diagnostic.message))
        .with_code(format!("{}[{}]", diagnostic.severity.word(), diagnostic.code))
        .with_severity(severity);
    if !diagnostic.help.is_empty() {
        report = report.with_help(visible(&diagnostic.help));
    }
    let Some(source) = source else { return report.into() };
    let place = diagnostic.place(&source.path, lines);
    if diagnostic.labels.is_empty() {
        if !report.message.contains(&place) {
            report.message = format!("{place}: {}", report.message);
        }
        return report.into();
    }
    let spans: Vec<Span> = diagnostic.labels.iter().map(|label| label.span).collect();
    let (excerpt, spans) = excerpt(lines, &spans);
    let labels = diagnostic.labels.iter().zip(spans);
    let labels = labels.map(|(label, span)| LabeledSpan::at(span.start..span.end, visible(&label.text)));
    miette::Report::from(report.with_labels(labels)).with_source_code(NamedSource::new(place, excerpt))
}

/// A text with only the lines round the labels filled in, long ones cut short, and the labels'
/// places in it. A label ends with its first line.
fn excerpt(lines: &Lines, spans: &[Span]) -> (String, Vec<Span>) {
    let rows: Vec<usize> = spans.iter().map(|span| lines.before(span.start).0).collect();
    let (mut excerpt, mut moved) = (String::new(), vec![Span::default(); spans.len()]);
    for row in 0..=rows.iter().copied().max().unwrap_or(0) + 1 {
        if let Some((start, line)) =
            lines.line(row).filter(|_| rows.iter().any(|other| other.abs_diff(row) <= 1))
        {
            let clip = |offset: usize| line.floor_char_boundary(offset.saturating_sub(start));
            let here = (0..spans.len()).filter(|&i| rows[i] == row);
            let here: Vec<_> =
                here.map(|i| (i, clip(spans[i].start), clip(spans[i].end.max(spans[i].start)))).collect();
            let mut skipping = false;
            for (at, character) in line.char_indices().chain([(line.len(), ' ')]) {
                for &(i, from, to) in &here {
                    moved[i].start = if at == from { excerpt.len() } else { moved[i].start };
                    moved[i].end = if at == to { excerpt.len() } else { moved[i].end };
                }
                let near = at <= MARGIN
                    || here.iter().any(|&(_, from, to)| at.abs_diff(from).min(at.abs_diff(to)) <= MARGIN);
                match (near, std::mem::replace(&mut skipping, !near)) {
                    // The blank after the line gives a label at its end something to point at.
                    (true, _) if at < line.len() || here.iter().any(|label| label.1 == at) => {
                        excerpt.push(harmless(character))
                    }
                    (false, false) => excerpt.push_str("..."),
                    _ => {}
                }
            }
        }
        excerpt.push('\n');
    }
    excerpt.truncate(excerpt.trim_end_matches('\n').len() + 1);
    (excerpt, moved)
}

/// An array of objects. A diagnostic with no place has `null` for its lines and columns.
pub fn json(source: Option<&Source>, diagnostics: &[Diagnostic]) -> Value {
    let lines = source.map(|source| Lines::new(&source.text));
    let object = |diagnostic: &Diagnostic| {
        let ends = lines
            .as_ref()
            .zip(diagnostic.span())
            .map(|(lines, span)| (lines.place(span.start), lines.place(span.end)));
        let (start, end) = ends.unzip();
        json!({
            "severity": diagnostic.severity.word(),
            "code": diagnostic.code,
            "message": diagnostic.message,
            "help": diagnostic.help,
            "file": source.map(|source| source.path.to_string_lossy()),
            "line": start.map(|place| place.line),
            "column": start.map(|place| place.column),
            "end_line": end.map(|place| place.line),
            "end_column": end.map(|place| place.column),
        })
    };
    diagnostics.iter().map(object).collect()
}
