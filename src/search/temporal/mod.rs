//! From a temporal specification to the winning strategy of its game.

mod diagnosis;
mod game;
mod sets;

pub use game::sizes;

use super::method::admit;
use super::{Failure, Job, Loss, Pitches, Solution};
use crate::machine::{Guarantee, Method};
use crate::problem::{Problem, Variable};

pub fn synthesise(job: Job) -> Result<Solution, Failure> {
    admit(job.problem, Method::Feedback)?;
    let mut solution = game::play(job, &given_pitches(job.problem)?)?;
    solution.controller.guarantee = Guarantee::Proved;
    Ok(solution)
}

fn given_pitches(problem: &Problem) -> Result<Pitches, Loss> {
    let of_state = |i: usize| problem.states[i].pitch.ok_or(Loss::MissingStep(Variable::State(i)));
    let of_input = |j: usize| match problem.is_input_pitch_open(j) {
        true => Err(Loss::MissingStep(Variable::Input(j))),
        false => Ok(problem.input_pitch(j).unwrap_or(1.0)),
    };
    Ok(Pitches {
        states: (0..problem.states.len()).map(of_state).collect::<Result<_, _>>()?,
        inputs: (0..problem.inputs.len()).map(of_input).collect::<Result<_, _>>()?,
    })
}
