//! Making a controller, and the commands that take one.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;

use super::job::{self, Answer};
use super::runner::Runner;
use super::simulation::{self, Courses, Simulation};
use super::{chosen, parsed};
use crate::command::outputs::{self, Files, Kind};
use crate::command::{Outcome, Report, explain, load as loading, summary, verify};
use crate::driver::staging::Staging;
use crate::driver::{self, Built, Recipe};
use crate::emit::Format;
use crate::machine::affine::Row;
use crate::machine::{Law, Method, Saved, file};
use crate::numeric::Real;
use crate::progress::{Monitor, checkpoint};

#[pyclass(frozen, module = "ctlc._native")]
pub struct Controller {
    saved: Arc<Saved>,
}

/// A model's file, or its text and the name that it goes by.
#[derive(FromPyObject)]
pub struct Model(PathBuf, Option<String>, Vec<(String, String)>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    method: Option<String>,
    real: String,
    allow_unproved: bool,
    threads: usize,
    memory: Option<f64>,
    timings: bool,
    /// With no folder, nothing is written.
    output: Option<PathBuf>,
    emit: Vec<String>,
}

#[derive(IntoPyObject)]
pub struct Interface {
    states: Vec<String>,
    tracked: Vec<String>,
    measured: Vec<String>,
    signals: Vec<String>,
    inputs: Vec<String>,
    initially: Vec<f64>,
    prefers: bool,
    tau: Option<f64>,
    source: String,
}

type Matrix = Vec<Vec<f64>>;

#[pyfunction]
pub fn check(py: Python, model: Model) -> Answer<()> {
    let Model(path, text, overrides) = model;
    let recipe = Recipe { overrides, ..Recipe::default() };
    job::run(py, 1, move |report| loading::draft(&path, text.as_deref(), &recipe, report).map(drop))
}

#[pyfunction]
pub fn build(py: Python, model: Model, options: Options) -> Answer<Controller> {
    let Model(path, text, overrides) = model;
    let method = |word: &String| chosen("method", word, &Method::ALL, |method| method.word().to_owned());
    let recipe = Recipe {
        overrides,
        method: options.method.as_ref().map(method).transpose()?,
        real: chosen("real", &options.real, &[Real::Double, Real::Float], |real| real.word().to_owned())?,
        allow_unproved: options.allow_unproved,
        memory: options.memory.map(|gigabytes| (gigabytes * 1e9) as u64),
        ..Recipe::default()
    };
    let kinds = kinds(&options.emit)?;
    let build = move |monitor: &Monitor, report: &mut Report| {
        monitor.begin("checking", 0);
        let draft = loading::draft(&path, text.as_deref(), &recipe, report)?;
        let files = match &options.output {
            Some(folder) => outputs::plan(folder, &draft.name, &kinds, true, report)?,
            None => Files::new(),
        };
        report.check(files.iter().try_for_each(|(format, _)| format.suits(&draft.model)))?;
        let Built { saved, reason } = loading::build(draft, &recipe, monitor, report)?;
        monitor.begin("writing", 0);
        Controller::summarised(saved, reason.as_deref(), &files, report)
    };
    job::run(py, options.threads, move |report| {
        let monitor = Monitor::default();
        let outcome = build(&monitor, report);
        if options.timings {
            summary::timings(&monitor, report);
        }
        outcome
    })
}

#[pyfunction]
pub fn load(py: Python, path: PathBuf) -> Answer<Controller> {
    job::run(py, 0, move |report| {
        Controller::summarised(loading::read_saved(&path, report)?, None, &Files::new(), report)
    })
}

#[pyfunction]
pub fn from_bytes(py: Python, bytes: Vec<u8>) -> Answer<Controller> {
    job::run(py, 0, move |report| Ok(Controller { saved: Arc::new(report.check(file::read(&bytes))?) }))
}

fn kinds(words: &[String]) -> PyResult<Vec<Kind>> {
    words.iter().map(|word| parsed("a kind of file", word)).collect()
}

/// Writes all of the files or none, and gives the size of the table in generated code.
fn write(saved: &Saved, files: &Files, report: &mut Report) -> Outcome<Option<u64>> {
    let emitter = outputs::prepare(saved, files, report)?;
    report.check(emitter.prepare(Format::CSource))?;
    // Unwinding from the checkpoint removes what is staged.
    report.check(
        Staging::default().write(|staging| outputs::stage(&emitter, files, staging).map(|()| checkpoint())),
    )?;
    Ok(emitter.table_bytes())
}

impl Controller {
    fn summarised(saved: Saved, reason: Option<&str>, files: &Files, report: &mut Report) -> Outcome<Self> {
        let bytes = write(&saved, files, report)?;
        summary::write(&saved, reason, files, bytes, report);
        Ok(Self { saved: Arc::new(saved) })
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        job: impl FnOnce(&Arc<Saved>, &mut Report) -> Outcome<T> + Send + 'static,
    ) -> Answer<T> {
        let saved = Arc::clone(&self.saved);
        job::run(py, 0, move |report| {
            loading::introduce(&saved, report);
            job(&saved, report)
        })
    }
}

#[pymethods]
impl Controller {
    fn interface(&self) -> Interface {
        let (saved, model) = (&self.saved, &self.saved.model);
        Interface {
            states: model.state_names().map(String::from).collect(),
            tracked: saved.tracked().iter().map(|&state| model.plant.states[state].name.clone()).collect(),
            measured: model.measured_names().map(String::from).collect(),
            signals: model.signal_names().map(String::from).collect(),
            inputs: model.input_names().map(String::from).collect(),
            initially: model.plant.inputs.iter().map(|input| input.initially).collect(),
            prefers: saved.problem.preference.is_some(),
            tau: saved.controller.settings.tau,
            source: saved.source.clone(),
        }
    }

    /// The inputs and the next memory of an affine law with no schedule, as rows over the
    /// measurement, the signals, the memory and the inputs.
    fn gains(&self) -> Option<(Matrix, Matrix)> {
        let Law::Affine(law) = &self.saved.controller.law else { return None };
        let dense = |row: &Row| {
            let mut gains = vec![0.0; law.columns().end];
            row.iter().for_each(|term| gains[usize::from(term.column)] += term.gain);
            gains.split_off(law.columns().measurements)
        };
        let [output, update] = [&law.output, &law.update].map(|rows| rows.iter().map(dense).collect());
        law.schedules.is_empty().then_some((output, update))
    }

    fn runner(&self) -> Runner {
        Runner::new(Arc::clone(&self.saved))
    }

    fn to_bytes(&self) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        file::write(&self.saved, &mut bytes)?;
        Ok(bytes)
    }

    fn save(&self, py: Python, path: PathBuf) -> Answer<()> {
        self.run(py, move |saved, report| write(saved, &vec![(Format::Saved, path)], report).map(drop))
    }

    fn emit(&self, py: Python, folder: PathBuf, words: Vec<String>) -> Answer<Vec<PathBuf>> {
        let kinds = kinds(&words)?;
        self.run(py, move |saved, report| {
            let files = outputs::plan(&folder, &saved.name, &kinds, false, report)?;
            write(saved, &files, report)?;
            Ok(files.into_iter().map(|(_, path)| path).collect())
        })
    }

    fn simulate(&self, py: Python, options: simulation::Options) -> Answer<Simulation> {
        let upset = parsed("upset", &options.upset)?;
        self.run(py, move |saved, report| Simulation::run(saved, options, upset, report))
    }

    fn verify(&self, py: Python, runs: u32, seed: u64) -> Answer<()> {
        self.run(py, move |saved, report| {
            verify::describe(saved, driver::verify::verify(saved, runs, seed, &Monitor::default()), report)
        })
    }

    fn explain(&self, py: Python, at: Vec<f64>, steps: Option<usize>, signals: Courses) -> Answer<()> {
        self.run(py, move |saved, report| {
            explain::describe(saved, &at, steps, &signals.read(saved, report)?, report)
        })
    }
}
