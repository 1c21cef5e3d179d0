//! The parts of a problem that not every method can take. A method refuses them, or handles them.

use super::{InputValues, Observation, Order, Problem, StateValues, Variable};

/// Each holds the place of the state, input, sensor, signal or clause that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    HiddenState(usize),
    Sensor(usize),
    /// An `integer` or finite state.
    WholeState(usize),
    FiniteInput(usize),
    Delay(usize),
    Slew(usize),
    Signal(usize),
    /// A place among the tracked states.
    SecondOrderCurve(usize),
    /// An `always` clause that reads an input.
    ClauseOverInputs(usize),
    /// A `prefer` line, by its first input.
    Preference(usize),
}

impl Problem {
    pub fn features(&self) -> Vec<Feature> {
        let mut found = Vec::new();
        for (i, state) in self.states.iter().enumerate() {
            found.extend((state.observation == Observation::Hidden).then_some(Feature::HiddenState(i)));
            found.extend((state.values != StateValues::Real).then_some(Feature::WholeState(i)));
        }
        found.extend((0..self.sensors.len()).map(Feature::Sensor));
        for (j, input) in self.inputs.iter().enumerate() {
            found.extend(matches!(input.values, InputValues::Finite(_)).then_some(Feature::FiniteInput(j)));
            found.extend((input.delay > 0).then_some(Feature::Delay(j)));
            found.extend(input.slew.map(|_| Feature::Slew(j)));
        }
        found.extend((0..self.signals.len()).map(Feature::Signal));
        for (k, tracked) in self.tracking().iter().flat_map(|tracking| &tracking.states).enumerate() {
            found.extend((tracked.order == Order::Second).then_some(Feature::SecondOrderCurve(k)));
        }
        for (k, clause) in self.always.iter().enumerate() {
            let mut read = self.graph.variables(&clause.sides()).into_iter();
            let reads_input = read.any(|index| matches!(self.variable(index), Variable::Input(_)));
            found.extend(reads_input.then_some(Feature::ClauseOverInputs(k)));
        }
        found.extend(self.preference.iter().map(|preference| Feature::Preference(preference.inputs[0])));
        found
    }
}
