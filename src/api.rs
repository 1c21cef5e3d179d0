//! The library's public interface.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::cli::{Report, Staging, build, draft, read_saved};
use crate::driver::Recipe;
use crate::emit::{Emitter, Format};
use crate::machine::{Guarantee, Method, Runner, Saved};
use crate::numeric::Real;
use crate::progress::Monitor;

/// Builds a controller from a model's file, as `ctlc build` does.
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    path: PathBuf,
    recipe: Recipe,
}

impl Builder {
    /// For the `.ctl` file at `path`.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().to_owned(), recipe: Recipe::default() }
    }

    /// Overrides a constant or a parameter, as `-D name=value` does.
    pub fn define(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.recipe.overrides.push((name.to_owned(), value.to_string()));
        self
    }

    /// Asks for one method. Otherwise synthesis picks.
    pub fn method(mut self, method: Method) -> Self {
        self.recipe.method = Some(method);
        self
    }

    /// Sets the type of numbers in generated code. Its rounding is counted in the guarantee.
    pub fn real(mut self, real: Real) -> Self {
        self.recipe.real = real;
        self
    }

    /// Gives a controller even if its promise cannot be proved.
    pub fn allow_unproved(mut self) -> Self {
        self.recipe.allow_unproved = true;
        self
    }

    /// Synthesises the controller, on all cores. It prints and writes nothing.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, the model has a mistake, no controller exists, or its promise
    /// cannot be proved.
    pub fn build(&self) -> Result<Controller, Error> {
        let mut report = Report::default();
        let draft = draft(&self.path, &self.recipe, &mut report);
        let built = draft.and_then(|draft| build(draft, &self.recipe, &Monitor::default(), &mut report));
        let saved = built.map_err(|_| Error::new(&report))?.saved;
        Ok(Controller { saved, warnings: report.lines() })
    }
}

/// A controller, with the model that it came from.
#[derive(Clone)]
pub struct Controller {
    saved: Saved,
    warnings: Vec<String>,
}

impl Controller {
    /// Reads a `.ctrl` file.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is damaged, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut report = Report::default();
        let saved = read_saved(path.as_ref(), &mut report).map_err(|_| Error::new(&report))?;
        Ok(Self { saved, warnings: Vec::new() })
    }

    /// What the controller's promise rests on.
    pub fn guarantee(&self) -> Guarantee {
        self.saved.controller.guarantee
    }

    /// The warnings of the build, one line each, such as that part of `init` is not covered.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A fresh copy of the controller's memory, to run it in this process.
    pub fn runner(&self) -> Runner<'_> {
        Runner::new(&self.saved.controller)
    }

    /// Writes the `no_std` Rust module to `path`, whole or not at all.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn write_rust(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let emitter = Emitter::new(&self.saved);
        let written = Staging::default()
            .write(|files| files.add(path.as_ref(), |out| emitter.write(Format::Rust, out)));
        let mut report = Report::default();
        report.check(written).map_err(|_| Error::new(&report))
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller").field("name", &self.saved.name).finish_non_exhaustive()
    }
}

/// Why there is no controller, or no file. It shows each report with its place and its help.
#[derive(Clone)]
pub struct Error {
    text: String,
}

impl Error {
    fn new(report: &Report) -> Self {
        let reports = report.lines().into_iter().zip(&report.diagnostics);
        let reports = reports.map(|(line, diagnostic)| format!("{line}\n  help: {}", diagnostic.help));
        Self { text: reports.collect::<Vec<_>>().join("\n") }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The same as `Display`, because this is what a `main` that fails prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
