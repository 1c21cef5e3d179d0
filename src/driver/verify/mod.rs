//! The passes of `verify`: the proof, the tables of generated code, and sampling.

#[cfg(test)]
mod tests;

use crate::analysis::trials::{Trials, closed_loops};
use crate::analysis::verify::{advised, sample_moves};
use crate::diagnostic::Diagnostic;
use crate::emit::Emitter;
use crate::machine::{Guarantee, Saved};
use crate::progress::Monitor;
use crate::report::Reporter;
use crate::search::certify;

pub struct Verification {
    pub proof: Proof,
    /// A counterexample comes before a refutation, since it says more.
    pub outcome: Result<Findings, Vec<Diagnostic>>,
}

/// What the checker made of a controller's certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    Checked {
        is_derived: bool,
    },
    Refuted,
    /// The controller does not claim to be proved.
    Absent,
}

pub struct Findings {
    /// The size of the packed table that was read back, if there is one.
    pub table_bytes: Option<u64>,
    /// The moves that were tried, if the controller has a list of them.
    pub transitions: Option<u64>,
    pub trials: Trials,
}

impl Proof {
    pub fn word(self) -> &'static str {
        match self {
            Self::Checked { .. } => "checked",
            Self::Refuted => "refuted",
            Self::Absent => "absent",
        }
    }
}

/// The result is the same for any number of threads. No machine code is made or run.
pub fn verify(saved: &Saved, runs: u32, seed: u64, monitor: &Monitor) -> Verification {
    let is_claimed = saved.controller.guarantee == Guarantee::Proved;
    let refutation =
        is_claimed.then(|| certify(&saved.problem, &mut saved.controller.clone(), monitor).err()).flatten();
    let proof = match refutation {
        Some(_) => Proof::Refuted,
        None if is_claimed => Proof::Checked { is_derived: saved.controller.certificate.is_none() },
        None => Proof::Absent,
    };
    let findings = || {
        let table_bytes = Emitter::new(saved).read_back()?;
        let transitions = sample_moves(saved, monitor)?;
        Ok(Findings { table_bytes, transitions, trials: closed_loops(saved, runs, seed, monitor)? })
    };
    let reporter = Reporter { model: &saved.model, problem: &saved.problem };
    let outcome = match (findings(), refutation.map(|refutation| reporter.refutation(&refutation))) {
        (Ok(findings), None) => Ok(findings),
        (found, refuted) => {
            Err(found.err().into_iter().chain(refuted).map(|error| advised(saved, error)).collect())
        }
    };
    Verification { proof, outcome }
}
