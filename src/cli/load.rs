//! From a file to a controller: by checking a model and synthesising, or by reading a saved one.

use std::io::Read;
use std::path::Path;

use super::options::Common;
use super::progress;
use super::report::{Exit, Outcome, Report};
use super::source::{Source, unreadable};
use crate::diagnostic::Diagnostic;
use crate::driver::{self, Built, Draft, Recipe, Refusal};
use crate::emit::MARK;
use crate::machine::{Saved, file};
use crate::model::Model;
use crate::progress::Monitor;

pub fn draft(path: &Path, recipe: &Recipe, report: &mut Report) -> Outcome<Draft> {
    report.field("name", driver::name_of(path));
    report.source = Some(Source::unread(path));
    report.check(expect_model(path))?;
    let source = report.check(Source::load(path))?;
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

/// Refuses a file that `ctlc` itself wrote.
pub fn expect_model(path: &Path) -> Result<(), Diagnostic> {
    let (kind, help) = if is_saved(path) {
        ("a saved controller", "`ctlc emit` writes source from a saved controller")
    } else if head(path).get(3..).is_some_and(|comment| comment.starts_with(MARK.as_bytes())) {
        ("generated code", "give the .ctl file that it was built from")
    } else {
        return Ok(());
    };
    Err(Diagnostic::error("not-a-model", format!("{} is {kind}, not a model", path.display())).help(help))
}

/// The first bytes of a plain file. Any other kind might not bear being read twice.
pub fn head(path: &Path) -> Vec<u8> {
    let mut head = Vec::new();
    if path.is_file() {
        // Whoever goes on to use the file reports why it cannot be read.
        std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).ok();
    }
    head
}

fn is_saved(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "ctrl") || file::has_magic(&head(path))
}

pub fn read_saved(path: &Path, report: &mut Report) -> Outcome<Saved> {
    report.source = Some(Source::unread(path));
    // The head comes first, so that a file of another kind is not read whole.
    let bytes = std::fs::File::open(path).and_then(|mut opened| {
        let mut bytes = Vec::new();
        opened.by_ref().take(8).read_to_end(&mut bytes)?;
        if file::has_magic(&bytes) {
            opened.read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    });
    let bytes = report.check(bytes.map_err(|error| {
        unreadable(path, &error).help("check the path; `ctlc build MODEL.ctl` writes MODEL.ctrl")
    }))?;

    let saved = report.check(file::read(&bytes))?;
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
    if !is_saved(path) {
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
