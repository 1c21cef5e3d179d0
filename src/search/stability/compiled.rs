//! A plant or a curve with its machine code.

use super::Stability;
use crate::abstraction::{Integrator, MOST_STIFFNESS};
use crate::flow::Kernel;
use crate::grid::{Grid, InputGrid};
use crate::progress::Monitor;
use crate::search::loss::ThetaCause;
use crate::search::{Loss, Warning};

pub struct Compiled {
    pub stability: Stability,
    pub kernel: Kernel,
}

impl Compiled {
    pub fn new(stability: Stability) -> Result<Self, Loss> {
        let role = stability.role;
        let kernel = Kernel::new(&stability.system).map_err(|message| Loss::JitFailed { role, message })?;
        Ok(Self { stability, kernel })
    }

    pub fn integrator<'a>(&'a self, grid: &'a Grid, monitor: &'a Monitor) -> Integrator<'a> {
        Integrator::new(&self.stability.system, &self.kernel, grid, monitor, self.stability.least_steps)
    }

    /// Refuses a field that no affordable number of steps can integrate.
    pub fn check_stiffness(&self) -> Result<(), Loss> {
        let stiffness = self.stability.system.stiffness();
        if stiffness > MOST_STIFFNESS && !self.kernel.is_exact() {
            return Err(self.stability.loss(ThetaCause::TooStiff(stiffness)));
        }
        Ok(())
    }

    /// Refuses `assume` lines that some pair of runs contradicts.
    pub fn check_assumption(&self, integrator: &Integrator, inputs: Option<&InputGrid>) -> Result<(), Loss> {
        let Stability { role, ref assumption, .. } = self.stability;
        match assumption.as_ref().and_then(|assumption| assumption.refute(integrator, inputs)) {
            Some(counterexample) => Err(Loss::AssumptionRefuted { role, counterexample }),
            None => Ok(()),
        }
    }

    /// The warning for a path from `start` that is not finite.
    pub fn undefined(&self, start: Vec<f64>) -> Warning {
        let (equation, at) = self.stability.system.fault(&start);
        Warning::UndefinedPath { role: self.stability.role, equation, start, at }
    }
}
