//! The list of passes, from text to a controller. Every front end goes through here, and nothing
//! here prints.

mod memory;
pub mod source;
pub mod staging;
#[cfg(feature = "cli")]
pub mod verify;

use std::path::Path;

use crate::diagnostic::Diagnostic;
use crate::emit::identifier;
use crate::machine::{Method, Saved};
use crate::model::{self, Model};
use crate::numeric::Real;
use crate::progress::Monitor;
use crate::report::Reporter;
use crate::search::{self, Failure, Job};

pub use crate::search::Refusal;
pub use memory::available as available_memory;

/// What decides which controller comes of a model.
#[derive(Clone, Debug, Default)]
pub struct Recipe {
    /// The `-D name=value` pairs.
    pub overrides: Vec<(String, String)>,
    pub method: Option<Method>,
    pub real: Real,
    pub allow_unproved: bool,
    /// Whether a controller that starts from none of `init` is of use, as it is to `explain`.
    pub keeps_empty: bool,
    /// The bytes that are free, if the system is not to be asked.
    pub memory: Option<u64>,
}

/// A checked model, with its origin.
pub struct Draft {
    pub name: String,
    file: String,
    text: String,
    pub model: Model,
}

pub struct Built {
    pub saved: Saved,
    /// Why the method is not the one that was tried first.
    pub reason: Option<String>,
}

/// The identifier that the generated code of a model's file goes by.
pub fn name_of(path: &Path) -> String {
    identifier(&path.file_stem().unwrap_or_default().to_string_lossy())
}

impl Draft {
    /// Parses and checks the text of the file at `path`. With `None`, some diagnostic is an error.
    pub fn check(
        path: &Path,
        text: &str,
        recipe: &Recipe,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let checked = model::check(text, &recipe.overrides);
        diagnostics.extend(checked.diagnostics);
        let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Some(Self { name: name_of(path), file, text: text.to_owned(), model: checked.model? })
    }

    /// Lowers the model, searches for a controller that the checker accepts, and words the outcome.
    pub fn build(
        self,
        recipe: &Recipe,
        monitor: &Monitor,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Built, Refusal> {
        let Self { name, file, text, model } = self;
        let problem = model.problem();
        let job = Job {
            problem: &problem,
            method: recipe.method,
            real: recipe.real,
            allow_unproved: recipe.allow_unproved,
            memory: recipe.memory.unwrap_or_else(available_memory),
            monitor,
        };
        let reporter = Reporter { model: &model, problem: &problem };
        let solution = search::synthesise(job).or_else(|failure| {
            let (reports, refusal) = (reporter.failure(&failure), failure.refusal());
            let Failure { remains, .. } = failure;
            let kept = remains.filter(|_| recipe.keeps_empty);
            diagnostics
                .extend(reports.into_iter().map(|own| if kept.is_some() { own.into_warning() } else { own }));
            kept.map(|remains| *remains).ok_or(refusal)
        })?;
        diagnostics.extend(reporter.warnings(&solution.warnings));
        let reason = solution.reason.map(|reason| reporter.reason(reason));
        let (controller, counts, overrides) =
            (solution.controller, solution.counts, recipe.overrides.clone());
        Ok(Built {
            saved: Saved { name, file, source: text, overrides, problem, model, controller, counts },
            reason,
        })
    }
}
