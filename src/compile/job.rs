//! What synthesis is asked, and what it answers.

use crate::controller::{Controller, Method};
use crate::diagnostic::Diagnostic;
use crate::grid::Real;
use crate::model::Model;
use crate::progress::Monitor;

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub model: &'a Model,
    /// `None` lets synthesis pick.
    pub method: Option<Method>,
    pub real: Real,
    pub allow_unproved: bool,
    /// The bytes of memory that synthesis may plan to use.
    pub memory: u64,
    pub monitor: &'a Monitor,
}

#[derive(Clone, Debug)]
pub struct Synthesis {
    pub controller: Controller,
    pub counts: Counts,
    /// Why the method is not the default one.
    pub reason: Option<String>,
    pub warnings: Vec<Diagnostic>,
}

/// The sizes that the report gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The cells that touch `init`.
    pub initial_cells: u64,
    /// Those of them that the controller starts from.
    pub covered_cells: u64,
    pub states: u64,
    pub transitions: u64,
    pub classical: Option<Classical>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Classical {
    pub plant_transitions: u64,
    pub spec_transitions: u64,
    pub product_states: u64,
    pub product_transitions: u64,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub refusal: Refusal,
    /// At least one is an error.
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The model is wrong or too large: exit status 1.
    Model,
    /// No controller was found: exit status 3.
    Empty,
    /// The guarantee could not be proved: exit status 3.
    Unproved,
}

impl Failure {
    pub fn new(refusal: Refusal, error: Diagnostic) -> Self {
        Self { refusal, diagnostics: vec![error] }
    }
}
