//! From a temporal specification to the winning strategy of its game.

mod causes;
mod conflict;
mod diagnosis;
mod edges;
mod formulas;
mod game;
mod ladder;
mod necessary;
mod pitches;
mod sets;
mod survey;
#[cfg(test)]
mod tests;

pub use game::{Candidate, play, sizes};

use super::method::admit;
use super::{Failure, Job, Loss, Pitches, Solution};
use crate::check::{self, Tools};
use crate::machine::Method;
use crate::problem::Problem;

pub fn synthesise(job: Job) -> Result<Solution, Failure> {
    admit(job.problem, Method::Feedback)?;
    formulas::check_assumptions(job.problem)?;
    let problem = job.problem.with_signal_states(game::period(job.problem), job.real);
    let of_game = Job { problem: &problem, ..job };
    let Candidate { mut solution, handover } = match given_pitches(&problem) {
        Some(pitches) => ladder::on_given_grid(of_game, job.problem, &pitches)?,
        None => ladder::on_chosen_grid(of_game, job.problem)?,
    };
    let tools = Tools { handover: Some(&handover), ..Tools::new(job.monitor) };
    solution.controller.guarantee =
        check::check(job.problem, &solution.controller, tools).map_err(Loss::Refuted)?.into();
    Ok(solution)
}

/// `None` if the model leaves any out.
fn given_pitches(problem: &Problem) -> Option<Pitches> {
    let of_state = |i: usize| if problem.has_pitch(i) { problem.states[i].pitch } else { Some(1.0) };
    let of_input =
        |j: usize| (!problem.is_input_pitch_open(j)).then(|| problem.input_pitch(j).unwrap_or(1.0));
    Some(Pitches {
        states: (0..problem.states.len()).map(of_state).collect::<Option<_>>()?,
        inputs: (0..problem.inputs.len()).map(of_input).collect::<Option<_>>()?,
    })
}
