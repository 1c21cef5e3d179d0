//! Which method takes which problem.

use super::{Failure, Loss};
use crate::check::strategy;
use crate::check::tracking::tracker_takes;
use crate::machine::Method;
use crate::problem::{Feature, InputValues, Problem};

/// Whether a problem asks for the grid methods: by a pitch, a θ, a stability bound, a finite input or `prefer`.
pub fn gives_grid(problem: &Problem) -> bool {
    let is_gridded = |values: &InputValues| !matches!(values, InputValues::Range { step: None, .. });
    let mut assumptions =
        [Some(problem.assume), problem.tracking().map(|tracking| tracking.assume)].into_iter().flatten();
    problem.has_state_pitch()
        || problem.preference.is_some()
        || problem.inputs.iter().any(|input| is_gridded(&input.values))
        || problem
            .signals
            .iter()
            .any(|signal| matches!(signal.values, InputValues::Range { step: Some(_), .. }))
        || problem.params.theta_p.is_some()
        || problem.params.theta_q.is_some()
        || assumptions.any(|assume| assume.beta.is_some() || assume.gamma.is_some())
}

/// Whether a method takes a feature of this problem.
pub fn takes(problem: &Problem, method: Method, feature: Feature) -> bool {
    match method {
        Method::Integrated | Method::Classical => problem.tracking().is_some() && tracker_takes(feature),
        Method::Feedback => strategy::takes(feature),
        Method::Affine => {
            !matches!(feature, Feature::WholeState(_) | Feature::FiniteInput(_) | Feature::Preference(_))
        }
    }
}

/// Refuses a problem for the first feature of each kind that a method does not take.
pub fn admit(problem: &Problem, method: Method) -> Result<(), Failure> {
    let (mut kinds, mut refused) = (Vec::new(), Vec::new());
    for feature in problem.features().into_iter().filter(|&feature| !takes(problem, method, feature)) {
        if !kinds.contains(&std::mem::discriminant(&feature)) {
            kinds.push(std::mem::discriminant(&feature));
            refused.push(Loss::Unsupported { method, feature });
        }
    }
    if refused.is_empty() { Ok(()) } else { Err(Failure::new(refused)) }
}
