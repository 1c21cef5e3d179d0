//! Stability bounds, and the choice of parameters that they lead to. `docs/method.md` has the
//! theorem that they serve.
//!
//! Samples of the flow only *suggest* a bound. It is proved afterwards, over the transitions that
//! the controller really has, by a check that takes nothing from the search on trust.

mod assume;
mod bounds;
mod pilot;
mod pitches;
mod prove;
mod response;
mod sampling_time;
mod stability;

pub use assume::Refutation;
pub use pilot::{pilot_runs, spec_runs};
pub use pitches::{Plan, Planner, Squeeze, start_errors};
pub use prove::{Claim, Flow, Shortfall, Terms, Transition};
pub use sampling_time::sampling_times;
pub use stability::{Role, Stability, Verdict};
