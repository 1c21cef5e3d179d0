//! From a file to a controller: by checking a model and synthesising, or by reading a saved one.

use std::io::Read;
use std::path::Path;

use super::options::{Common, Recipe};
use super::report::{Exit, Outcome, Report};
use super::source::{Source, unreadable};
use super::{memory, progress};
use crate::diagnostic::Diagnostic;
use crate::emit::{MARK, identifier};
use crate::machine::{Saved, file};
use crate::model::{self, Model};
use crate::progress::Monitor;
use crate::search::{self, Failure, Job, Refusal};

/// A checked model, with its origin.
pub struct Draft {
    pub name: String,
    file: String,
    text: String,
    pub model: Model,
}

impl Draft {
    pub fn check(path: &Path, recipe: &Recipe, report: &mut Report) -> Outcome<Self> {
        let name = identifier(&path.file_stem().unwrap_or_default().to_string_lossy());
        report.field("name", name.as_str());
        report.source = Some(Source::unread(path));
        report.check(expect_model(path))?;
        let source = report.check(Source::load(path))?;
        let text = report.source.insert(source).text.clone();
        let checked = model::check(&text, &recipe.overrides);
        report.diagnostics.extend(checked.diagnostics);
        let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, file, text, model: checked.model.ok_or(Exit::Error)? })
    }

    /// The controller, and why its method is not the default one.
    pub fn synthesise(
        self,
        recipe: &Recipe,
        monitor: &Monitor,
        report: &mut Report,
    ) -> Outcome<(Saved, Option<String>)> {
        let Self { name, file, text, model } = self;
        let job = Job {
            model: &model,
            method: recipe.method,
            real: recipe.real.unwrap_or_default(),
            allow_unproved: recipe.allow_unproved,
            memory: recipe.memory.unwrap_or_else(memory::available),
            monitor,
        };
        let synthesis = match search::synthesise(job) {
            Ok(synthesis) => synthesis,
            Err(Failure { remains: Some(remains), diagnostics, .. }) if recipe.keeps_empty => {
                report.diagnostics.extend(diagnostics.into_iter().map(Diagnostic::into_warning));
                *remains
            }
            Err(failure) => {
                report.diagnostics.extend(failure.diagnostics);
                if failure.refusal == Refusal::Unproved {
                    report.field("guarantee", "unproved");
                }
                return Err(if failure.refusal == Refusal::Model { Exit::Error } else { Exit::Refused });
            }
        };
        report.diagnostics.extend(synthesis.warnings);
        let (controller, counts, overrides) =
            (synthesis.controller, synthesis.counts, recipe.overrides.clone());
        Ok((
            Saved {
                name,
                file,
                source: text,
                overrides,
                problem: model.problem(),
                model,
                controller,
                counts,
            },
            synthesis.reason,
        ))
    }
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
        let draft = Draft::check(path, &common.recipe, report)?;
        vet(&draft.model, report)?;
        let monitor = Monitor::default();
        return Ok(progress::shown(&monitor, || draft.synthesise(&common.recipe, &monitor, report))?.0);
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
