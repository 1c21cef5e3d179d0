//! `ctlc._native`, the private module under the Python package in `ctlc/` beside this file.
//!
//! It only carries data across. The package checks arguments, and makes arrays and exceptions.

mod controller;
mod job;
mod runner;
mod simulation;

use std::ffi::OsString;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<controller::Controller>()?;
    module.add_class::<runner::Runner>()?;
    module.add_class::<simulation::Simulation>()?;
    module.add_function(wrap_pyfunction!(controller::check, module)?)?;
    module.add_function(wrap_pyfunction!(controller::build, module)?)?;
    module.add_function(wrap_pyfunction!(controller::load, module)?)?;
    module.add_function(wrap_pyfunction!(controller::from_bytes, module)?)?;
    module.add_function(wrap_pyfunction!(command_line, module)?)
}

#[pyfunction]
fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::run_with(&arguments))
}

/// The choice that a word of the command line stands for.
fn chosen<T: Copy>(what: &str, word: &str, choices: &[T], name: impl Fn(T) -> String) -> PyResult<T> {
    choices.iter().copied().find(|&choice| name(choice) == word).ok_or_else(|| {
        let names: Vec<String> = choices.iter().map(|&choice| format!("'{}'", name(choice))).collect();
        PyValueError::new_err(format!("{what} must be one of {}, not '{word}'", names.join(", ")))
    })
}

/// As [`chosen`], for a type that lists its own words.
fn parsed<T: clap::ValueEnum + Copy>(what: &str, word: &str) -> PyResult<T> {
    let name = |choice: T| choice.to_possible_value().map(|value| value.get_name().to_owned());
    chosen(what, word, T::value_variants(), |choice| name(choice).unwrap_or_default())
}
