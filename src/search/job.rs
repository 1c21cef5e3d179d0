//! What synthesis is asked, and what it answers.

use crate::diagnostic::Diagnostic;
use crate::machine::{Controller, Counts, Method};
use crate::model::Model;
use crate::numeric::Real;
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

#[derive(Clone, Debug)]
pub struct Failure {
    pub refusal: Refusal,
    /// At least one is an error.
    pub diagnostics: Vec<Diagnostic>,
    /// The controller that starts from none of `init`, if the search got that far. It is only for
    /// explaining why.
    pub remains: Option<Box<Synthesis>>,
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
        Self { refusal, diagnostics: vec![error], remains: None }
    }
}
