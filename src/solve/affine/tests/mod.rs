mod corruption;
mod runs;
mod worst_case;

use super::{Effort, Loss, Solution, solve};
use crate::check::affine::check;
use crate::expr::Number;
use crate::numeric::Real;
use crate::problem::Problem;
use crate::testing::checked;

fn problem(text: &str) -> (Problem, Number) {
    let problem = checked(text).problem();
    let tau = problem.params.tau.unwrap_or(Number::exact(1.0));
    (problem, tau)
}

/// A solution that the checker accepts.
#[track_caller]
fn proved(text: &str, real: Real) -> Result<Solution, Loss> {
    let (problem, tau) = problem(text);
    let solution = solve(&problem, tau, real, Effort::Full)?;
    assert_eq!(check(&problem, tau, &solution.law, &solution.certificate), Ok(()), "{text}");
    Ok(solution)
}
