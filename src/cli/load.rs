//! From a file to a controller: by checking a model and synthesising, or by reading a saved one.

use std::path::Path;

use super::options::Common;
use super::progress;
use super::report::{Exit, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver::source::{self, Source};
use crate::driver::{self, Built, Draft, Recipe, Refusal};
use crate::machine::Saved;
use crate::model::Model;
use crate::progress::Monitor;

pub fn draft(path: &Path, recipe: &Recipe, report: &mut Report) -> Outcome<Draft> {
    report.field("name", driver::name_of(path));
    report.source = Some(Source::unread(path));
    let source = report.check(Source::load_model(path))?;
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
    report.source = Some(Source { path: (&saved.file).into(), text: saved.source.clone() });
    report.field("name", saved.name.as_str());
    Ok(saved)
}

/// The controller of a `.ctrl` or a `.ctl` file. `vet` sees the model ahead of any synthesis.
pub fn either(
    path: &Path,
    common: &Common,
    report: &mut Report,
    vet: impl FnOnce(&Model, &mut Report) -> Outcome,
) -> Outcome<Saved> {
    progress::start_threads(common.threads, report)?;
    if !source::is_saved(path) {
        let (recipe, monitor) = (common.recipe.for_driver(), Monitor::default());
        let draft = draft(path, &recipe, report)?;
        vet(&draft.model, report)?;
        return Ok(progress::shown(&monitor, || build(draft, &recipe, &monitor, report))?.saved);
    }
    let recipe = &common.recipe;
    if !recipe.overrides.is_empty() || recipe.method.is_some() || recipe.real.is_some() {
        let error =
            Diagnostic::error("usage", "`-D`, `--method` and `--real` cannot change a saved controller");
        return Err(report.fail(Exit::Usage, error.help("give the model's .ctl file in its place")));
    }
    let saved = read_saved(path, report)?;
    vet(&saved.model, report)?;
    Ok(saved)
}
