//! Closed loops, kept so that they can be read and drawn.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::analysis::simulate::{Given, Sample, Trace};
use crate::command::signals::GivenSignals;
use crate::command::simulate::{self, Request, Upset, chosen_plane};
use crate::command::{Outcome, Report};
use crate::emit::Figure;
use crate::machine::Saved;

/// Signals as `--signal` takes them, and others by their place, as rows of a time and a value.
#[derive(FromPyObject)]
pub struct Courses(Vec<String>, Vec<(usize, Vec<(f64, f64)>)>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    starts: Vec<Vec<f64>>,
    signals: Courses,
    steps: Option<usize>,
    pub upset: String,
    seed: u64,
}

#[pyclass(frozen, module = "ctlc._native")]
pub struct Simulation {
    saved: Arc<Saved>,
    traces: Vec<Trace>,
}

/// One run. Each list holds the entries of one sample after another.
#[derive(IntoPyObject)]
pub struct Columns {
    x: Vec<f64>,
    spec: Vec<f64>,
    r: Vec<f64>,
    /// NaN where the status brings no input.
    u: Vec<f64>,
    status: Vec<i32>,
    overruled: Vec<bool>,
}

impl Courses {
    pub fn read(self, saved: &Saved, report: &mut Report) -> Outcome<GivenSignals> {
        let mut given = GivenSignals::read(&self.0, saved, report)?;
        given.0.extend(self.1.into_iter().map(|(place, rows)| (place, Given::Rows(rows))));
        Ok(given)
    }
}

impl Simulation {
    /// A run that breaks the promise is a result too. The report says so.
    pub fn run(saved: &Arc<Saved>, options: Options, upset: Upset, report: &mut Report) -> Outcome<Self> {
        let Options { starts, signals, steps, seed, .. } = options;
        let (file, signals) = (PathBuf::from(&saved.file), signals.read(saved, report)?);
        let request = Request { file: &file, starts, signals, steps, upset, seed, is_plotted: true };
        let traces = simulate::traces(saved, request, report)?;
        simulate::describe(saved, &traces, report);
        simulate::step_responses(saved, &traces, report);
        simulate::verdict(saved, &traces, report).ok();
        Ok(Self { saved: Arc::clone(saved), traces })
    }
}

#[pymethods]
impl Simulation {
    fn runs(&self) -> Vec<Columns> {
        let no_input = vec![f64::NAN; self.saved.controller.ports().inputs];
        let columns = |trace: &Trace| {
            let all = |part: fn(&Sample) -> &[f64]| trace.samples.iter().flat_map(part).copied().collect();
            let inputs = trace.samples.iter().map(|at| if at.u.is_empty() { &no_input } else { &at.u });
            Columns {
                x: all(|sample| &sample.x),
                spec: all(|sample| &sample.spec),
                r: all(|sample| &sample.r),
                u: inputs.flatten().copied().collect(),
                status: trace.samples.iter().map(|sample| sample.status as i32).collect(),
                overruled: trace.samples.iter().map(|sample| sample.overruled).collect(),
            }
        };
        self.traces.iter().map(columns).collect()
    }

    fn svg(&self, py: Python, plane: Vec<String>) -> PyResult<Vec<u8>> {
        let plane = chosen_plane(&plane, &self.saved.model).map_err(|error| {
            PyValueError::new_err(format!("plane needs the names of two different states; {}", error.help))
        })?;
        let mut svg = Vec::new();
        py.detach(|| Figure { saved: &self.saved, traces: &self.traces, plane }.write(&mut svg))?;
        Ok(svg)
    }
}
