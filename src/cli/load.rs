//! The controller that a command is about.

use std::path::Path;

use super::options::Common;
use super::progress;
use crate::command::load::{build, draft, read_saved};
use crate::command::{Exit, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver::source;
use crate::machine::Saved;
use crate::model::Model;
use crate::progress::Monitor;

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
        let draft = draft(path, None, &recipe, report)?;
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
