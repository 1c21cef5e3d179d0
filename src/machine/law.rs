//! What a controller is.

use super::affine::{self, Affine};
use super::{ErrorSet, Table};
use crate::numeric::Real;

#[derive(Clone, Debug, PartialEq)]
pub struct Controller {
    pub method: Method,
    pub guarantee: Guarantee,
    pub settings: Settings,
    pub law: Law,
    /// Absent where nothing is proved, and from a file of format 1.
    pub certificate: Option<Certificate>,
}

/// The machine: from its memory, a measurement and the signals to an input and its next memory.
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    Table(Table),
    Affine(Affine),
}

/// What the checker needs, besides the problem and the law. Running a controller never reads it.
#[derive(Clone, Debug, PartialEq)]
pub enum Certificate {
    Tracker {
        plant: ErrorSet,
        curve: ErrorSet,
    },
    /// Under tracking, the curve has a set of errors too.
    Strategy {
        game: super::StrategyCertificate,
        curve: Option<ErrorSet>,
    },
    Affine(affine::Certificate),
}

/// The lengths of what `step` takes and gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ports {
    pub measured: usize,
    pub signals: usize,
    pub inputs: usize,
}

/// How a controller is synthesised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The paper's integrated algorithm, which explores only what is reached.
    Integrated,
    /// The paper's classical algorithm, which builds both symbolic models first.
    Classical,
    /// A game on measured cells: for temporal specifications, and for tracking by plants that do
    /// not contract.
    Feedback,
    /// A linear law with an observer and integrators, and no grid.
    Affine,
}

/// What a controller's promise rests on, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Guarantee {
    /// Nothing: the promise may fail.
    Unproved,
    /// The model's `assume` lines.
    Assumed,
    /// Bounds that `ctlc` derived, with rounding and integration error counted.
    Proved,
}

/// The parameters, as given or as chosen. A vector that does not apply is empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    /// For each tracked state.
    pub epsilon: Vec<f64>,
    /// Absent in discrete time, unless the model gives it.
    pub tau: Option<f64>,
    /// For each state. Only a tracker has it.
    pub theta_p: Vec<f64>,
    /// For each tracked state, on a grid.
    pub theta_q: Vec<f64>,
}

impl Controller {
    /// The type that it computes in.
    pub fn real(&self) -> Real {
        match &self.law {
            Law::Table(table) => table.inputs.real,
            Law::Affine(law) => law.real,
        }
    }

    pub fn ports(&self) -> Ports {
        match &self.law {
            Law::Table(table) => Ports {
                measured: table.wiring.measured,
                signals: table.wiring.signals.len(),
                inputs: table.inputs.axes.len(),
            },
            Law::Affine(law) => Ports {
                measured: law.measurements.len(),
                signals: law.signals.len(),
                inputs: law.inputs.len(),
            },
        }
    }

    /// Whether a departure may start it afresh.
    pub fn restarts(&self) -> bool {
        match &self.law {
            Law::Table(table) => table.wiring.restarts,
            Law::Affine(law) => law.restarts,
        }
    }

    pub fn table(&self) -> Option<&Table> {
        match &self.law {
            Law::Table(table) => Some(table),
            Law::Affine(_) => None,
        }
    }
}
