//! The cause of a loss, found by experiment: does the search win without the disturbance, without
//! the noise, without this clause?

mod motion;
mod variants;

pub use motion::{escapes_unsteered, has_no_rest, overpowered};

use super::loss::Cause;
use super::tuning::{CLAUSES_TRIED, DISTURBANCE_HALVINGS};
use crate::expr::Number;
use crate::problem::Problem;

/// Tells whether a changed problem is won, or `None` once the budget for advice is spent.
pub type Trial<'a> = &'a mut dyn FnMut(&Problem) -> Option<bool>;

pub struct Experiments<'a> {
    pub problem: &'a Problem,
    pub tau: Number,
    pub trial: Trial<'a>,
}

impl Experiments<'_> {
    /// The first of the disturbance, the noise and the `always` clauses without which it is won.
    pub fn uncertainty_or_clause(&mut self) -> Option<Cause> {
        self.disturbance().or_else(|| self.noise()).or_else(|| self.clause())
    }

    fn disturbance(&mut self) -> Option<Cause> {
        let problem = self.problem;
        if problem.disturbances.is_empty() || !(self.trial)(&variants::calmer(problem, 0.0))? {
            return None;
        }
        // A bisection on how often its range must be halved.
        let (mut loses, mut wins, mut share) = (0, DISTURBANCE_HALVINGS + 1, 0.0);
        while wins - loses > 1 {
            let halvings = (loses + wins) / 2;
            match (self.trial)(&variants::calmer(problem, 0.5_f64.powi(halvings))) {
                Some(true) => (wins, share) = (halvings, 0.5_f64.powi(halvings)),
                Some(false) => loses = halvings,
                None => break,
            }
        }
        Some(Cause::Disturbance { share, overpowered: overpowered(problem, self.tau) })
    }

    fn noise(&mut self) -> Option<Cause> {
        let mut quiet = self.problem.clone();
        quiet.states.iter_mut().for_each(|state| state.noise = 0.0);
        (quiet.noises() != self.problem.noises() && (self.trial)(&quiet)?).then_some(Cause::Noise)
    }

    /// With no goal, a lone clause is all that is asked, and it says nothing to win without it.
    fn clause(&mut self) -> Option<Cause> {
        if self.problem.always.len() == 1 && self.problem.is_safety() {
            return None;
        }
        for k in 0..self.problem.always.len().min(CLAUSES_TRIED) {
            let mut freer = self.problem.clone();
            freer.always.remove(k);
            if (self.trial)(&freer)? {
                return Some(Cause::Clause(k));
            }
        }
        None
    }
}
