//! Which pitches a problem fixes, and which it leaves to be chosen.

use super::{InputValues, Problem};

impl Problem {
    /// The pitch of an input, if it has a range and the problem fixes it.
    pub fn input_pitch(&self, input: usize) -> Option<f64> {
        match self.inputs[input].values {
            InputValues::Range { step, .. } => step,
            InputValues::Finite(_) => None,
        }
    }

    /// Whether an input has a range, and its pitch is left to be chosen.
    pub fn is_input_pitch_open(&self, input: usize) -> bool {
        matches!(self.inputs[input].values, InputValues::Range { step: None, .. })
    }

    /// Whether a state needs a pitch. Any other has a cell for each of its values.
    pub fn has_pitch(&self, state: usize) -> bool {
        self.states[state].values == super::StateValues::Real
    }

    /// Whether the problem fixes the pitch of every state.
    pub fn is_grid_given(&self) -> bool {
        self.states.iter().all(|state| state.pitch.is_some())
    }

    /// Whether it fixes the pitch of some state.
    pub fn has_state_pitch(&self) -> bool {
        self.states.iter().any(|state| state.pitch.is_some())
    }
}
