//! From a file to a controller: by checking a model and synthesising, or by reading a saved one.

use std::path::Path;

use super::{Exit, Outcome, Report};
use crate::driver::source::{self, Source};
use crate::driver::{self, Built, Draft, Recipe, Refusal};
use crate::machine::Saved;
use crate::progress::Monitor;

/// Checks the model at `path`; or `text`, which then goes by that name.
pub fn draft(path: &Path, text: Option<&str>, recipe: &Recipe, report: &mut Report) -> Outcome<Draft> {
    report.field("name", driver::name_of(path));
    report.source = Some(Source::unread(path));
    let source = report.check(Source::model(path, text))?;
    Draft::check(path, &report.source.insert(source).text, recipe, &mut report.diagnostics).ok_or(Exit::Error)
}

pub fn build(draft: Draft, recipe: &Recipe, monitor: &Monitor, report: &mut Report) -> Outcome<Built> {
    draft.build(recipe, monitor, &mut report.diagnostics).map_err(|refusal| {
        if refusal == Refusal::Unproved {
            report.field("guarantee", "unproved");
        }
        if refusal == Refusal::Model { Exit::Error } else { Exit::Refused }
    })
}

pub fn read_saved(path: &Path, report: &mut Report) -> Outcome<Saved> {
    report.source = Some(Source::unread(path));
    let saved = report.check(source::read_saved(path))?;
    introduce(&saved, report);
    Ok(saved)
}

/// Makes the report one about this controller and its model.
pub fn introduce(saved: &Saved, report: &mut Report) {
    report.source = Some(Source { path: (&saved.file).into(), text: saved.source.clone() });
    report.field("name", saved.name.as_str());
}
