//! A runner that keeps its controller alive.

use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::machine::{self, Saved};

type Borrowing<'a> = machine::Runner<'a>;

self_cell::self_cell!(
    struct Owning {
        owner: Arc<Saved>,
        #[covariant]
        dependent: Borrowing,
    }
);

#[pyclass(module = "ctlc._native")]
pub struct Runner(Owning);

impl Runner {
    pub fn new(saved: Arc<Saved>) -> Self {
        Self(Owning::new(saved, |saved| machine::Runner::new(&saved.controller)))
    }

    fn blank_input(&self) -> Vec<f64> {
        vec![0.0; self.0.borrow_owner().controller.ports().inputs]
    }
}

#[pymethods]
impl Runner {
    fn start(&mut self, x: Vec<f64>, r: Vec<f64>) -> i32 {
        self.0.with_dependent_mut(|_, runner| runner.start_with(&x, &r)) as i32
    }

    fn step(&mut self, x: Vec<f64>, r: Vec<f64>) -> (i32, Option<Vec<f64>>) {
        let mut u = self.blank_input();
        let status = self.0.with_dependent_mut(|_, runner| runner.step_with(&x, &r, &mut u));
        (status as i32, status.has_input().then_some(u))
    }

    fn recover(&mut self, x: Vec<f64>, r: Vec<f64>) -> Option<Vec<f64>> {
        let mut u = self.blank_input();
        self.0.with_dependent_mut(|_, runner| runner.recover_with(&x, &r, &mut u)).then_some(u)
    }

    fn overruled(&self) -> bool {
        self.0.borrow_dependent().overruled()
    }

    fn numbers(&self) -> Vec<f64> {
        self.0.borrow_dependent().numbers()
    }

    fn restore(&mut self, numbers: Vec<f64>) -> PyResult<()> {
        let restored = self.0.with_dependent_mut(|_, runner| runner.restore(&numbers));
        restored.ok_or_else(|| PyValueError::new_err("this is no state of the controller; start from zeros"))
    }
}
