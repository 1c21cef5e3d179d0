//! The library's public interface.

mod diagnostic;

use std::fmt;
use std::path::{Path, PathBuf};

pub use diagnostic::{Diagnostic, Error};

use crate::driver::source::{Source, read_saved};
use crate::driver::staging::Staging;
use crate::driver::{Draft, Recipe};
use crate::emit::{Emitter, Format};
use crate::machine::{Guarantee, Method, Runner, Saved};
use crate::numeric::Real;
use crate::progress::Monitor;

/// Builds a controller from a model, as `ctlc build` does.
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    path: PathBuf,
    /// What the file holds, if it is not to be read.
    text: Option<String>,
    recipe: Recipe,
}

impl Builder {
    /// For the `.ctl` file at `path`.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().to_owned(), text: None, recipe: Recipe::default() }
    }

    /// For the text of a model. No file is read: `name`, such as `motor.ctl`, stands for one in
    /// diagnostics, and names the generated code.
    pub fn from_text(name: impl AsRef<Path>, text: &str) -> Self {
        Self { text: Some(text.to_owned()), ..Self::new(name) }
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
        let source = Source::model(&self.path, self.text.as_deref());
        let source = source.map_err(|error| Error::new(Some(&Source::unread(&self.path)), vec![error]))?;
        let mut reports = Vec::new();
        let draft = Draft::check(&source.path, &source.text, &self.recipe, &mut reports);
        match draft.and_then(|draft| draft.build(&self.recipe, &Monitor::default(), &mut reports).ok()) {
            Some(built) => Ok(Controller::new(built.saved, Diagnostic::all(Some(&source), reports))),
            None => Err(Error::new(Some(&source), reports)),
        }
    }
}

/// A controller, with the model that it came from.
#[derive(Clone)]
pub struct Controller {
    saved: Saved,
    diagnostics: Vec<Diagnostic>,
    warnings: Vec<String>,
}

impl Controller {
    fn new(saved: Saved, diagnostics: Vec<Diagnostic>) -> Self {
        Self { saved, warnings: diagnostics.iter().map(Diagnostic::to_string).collect(), diagnostics }
    }

    /// Reads a `.ctrl` file.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is damaged, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let saved = read_saved(path).map_err(|error| Error::new(Some(&Source::unread(path)), vec![error]))?;
        Ok(Self::new(saved, Vec::new()))
    }

    /// What the controller's promise rests on. Of one that was loaded, this is the file's own word,
    /// which `ctlc verify` checks.
    pub fn guarantee(&self) -> Guarantee {
        self.saved.controller.guarantee
    }

    /// The warnings of the build, one line each, such as that part of `init` is not covered.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same warnings, as data.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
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
        written.map_err(|error| Error::new(None, vec![error]))
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Controller").field("name", &self.saved.name).finish_non_exhaustive()
    }
}
