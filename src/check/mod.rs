//! The checker: the only code that can say that a controller keeps its promise.
//!
//! It takes a problem, and a machine with its certificate. It trusts nothing of how they were
//! found, and it does not read the machine's own word on its guarantee. A certificate is a set of
//! hints: a wrong one can make the check fail, but never pass. `docs/guarantee.md` has the
//! theorems, and lists all else that a proof rests on.

pub mod affine;
mod clauses;
mod fit;
pub mod on_board;
pub mod strategy;
pub mod theta;
pub mod tracking;
mod transitions;

pub use clauses::{Breach, Clauses};
pub use fit::{Misfit, sampling_time};
pub use theta::Role;
pub use transitions::{Grids, SymbolicModel, Transition};

use crate::flow::Kernel;
use crate::machine::{Certificate, Controller, Form, Guarantee, Law, Policy};
use crate::problem::Problem;
use crate::progress::Monitor;

/// That [`check`] accepted a controller. Its field is private, so no other code can make one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proved(());

impl From<Proved> for Guarantee {
    fn from(_: Proved) -> Self {
        Self::Proved
    }
}

/// The first obligation that could not be shown. The controller may be right all the same.
#[derive(Clone, Debug, PartialEq)]
pub enum Refutation {
    /// The machine has no certificate of its own kind.
    NoCertificate,
    /// The machine is not one for this problem.
    Misfit(Misfit),
    /// The θ inequality fails for the plant, for the curve, or for each.
    Theta(Vec<theta::Shortfall>),
    Tracking(tracking::Flaw),
    Affine(affine::Flaw),
    Strategy(strategy::Flaw),
}

/// What the checker works with.
#[derive(Clone, Copy)]
pub struct Tools<'a> {
    pub monitor: &'a Monitor,
    /// Machine code for this problem's plant and curve, at this controller's sampling time. It only
    /// saves time: without it the same operations are interpreted.
    pub plant_kernel: Option<&'a Kernel>,
    pub curve_kernel: Option<&'a Kernel>,
    pub handover: Option<&'a strategy::Handover>,
}

impl<'a> Tools<'a> {
    /// With no machine code.
    pub fn new(monitor: &'a Monitor) -> Self {
        Self { monitor, plant_kernel: None, curve_kernel: None, handover: None }
    }
}

/// Proves that a controller keeps the promise of a problem, from every measurement that it starts
/// from. The answer is the same for any number of threads.
pub fn check(problem: &Problem, controller: &Controller, tools: Tools) -> Result<Proved, Refutation> {
    let (settings, certificate) = (&controller.settings, controller.certificate.as_ref());
    let tau = sampling_time(problem, settings).map_err(Refutation::Misfit)?;
    // The proof is of the problem's epsilon, and generated code states the controller's.
    if settings.epsilon != problem.params.epsilon {
        return Err(Refutation::Misfit(Misfit::Epsilon));
    }
    match &controller.law {
        Law::Table(table) => {
            fit::table(problem, table).map_err(Refutation::Misfit)?;
            let subject = tracking::Subject { problem, tau, settings, table };
            match (&table.policy, certificate) {
                (Policy::Tracker(tracker), Some(Certificate::Tracker { plant, curve })) => {
                    subject.check_tracker(tracker, [plant, curve], tools)?;
                }
                (Policy::Strategy(strategy), Some(Certificate::Strategy { game, curve })) => {
                    if let Form::Feedback { starts } = &strategy.form {
                        subject.check_curve(
                            strategy,
                            starts,
                            curve.as_ref().ok_or(Refutation::NoCertificate)?,
                            tools,
                        )?;
                    }
                    let claim = strategy::Claim { table, strategy, settings };
                    strategy::check(problem, claim, game, tools).map_err(Refutation::Strategy)?;
                }
                _ => return Err(Refutation::NoCertificate),
            }
        }
        Law::Affine(law) => {
            let Some(Certificate::Affine(certificate)) = certificate else {
                return Err(Refutation::NoCertificate);
            };
            affine::check(problem, tau, law, certificate).map_err(Refutation::Affine)?;
        }
    }
    Ok(Proved(()))
}
