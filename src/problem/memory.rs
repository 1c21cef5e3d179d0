//! The pass that turns the delay and the slew of inputs into states and clauses.

use super::{InputValues, Observation, Predicate, Problem, Range, State, StateValues, Variable};
use crate::expr::{Id, Number, Unary};

impl Problem {
    /// The same problem with no `delay` and no `slew`, at the sampling time `tau`.
    ///
    /// After the plant's own states come the values that were written for each input, the newest
    /// first, and they start at `initially`. Equations and clauses read the one that is as old as
    /// the delay. After the model's own `always` clauses comes one for each input with a slew.
    pub fn with_input_memory(&self, tau: Number) -> Self {
        let mut lowered = self.clone();
        if self.inputs.iter().all(|input| input.delay == 0 && input.slew.is_none()) {
            return lowered;
        }
        let mut newest = Vec::new();
        for (j, input) in self.inputs.iter().enumerate() {
            newest.push(lowered.states.len());
            let ages = 1..=input.delay.max(input.slew.is_some().into());
            lowered.states.extend(ages.map(|age| self.memory_state(j, age)));
            (lowered.inputs[j].delay, lowered.inputs[j].slew) = (0, None);
        }

        let acting = |variable: Variable| match variable {
            Variable::Input(j) if self.inputs[j].delay > 0 => {
                Variable::State(newest[j] + self.inputs[j].delay as usize - 1)
            }
            other => other,
        };
        let variables = self.index(Variable::Rate(self.states.len()));
        let images: Vec<usize> =
            (0..variables).map(|index| lowered.index(acting(self.variable(index)))).collect();
        let mut graph = self.graph.clone();
        lowered
            .map_expressions(&mut |id| graph.substitute(&[id], |graph, index| graph.var(images[index]))[0]);

        let mut starts: Vec<Predicate> = lowered.init.take().into_iter().collect();
        for i in self.states.len()..lowered.states.len() {
            let Observation::Memory { input, age } = lowered.states[i].observation else { continue };
            let before = if age == 1 { lowered.index(Variable::Input(input)) } else { i - 1 };
            lowered.equations.push(graph.var(before));
            let (state, initially) = (graph.var(i), graph.exact(self.inputs[input].initially));
            starts.extend([at_most(state, initially), at_most(initially, state)]);
        }
        lowered.init = if starts.len() > 1 { Some(Predicate::all(&starts)) } else { starts.pop() };

        for (j, slew) in self.inputs.iter().enumerate().filter_map(|(j, input)| Some((j, input.slew?))) {
            let (written, last) = (graph.var(lowered.index(Variable::Input(j))), graph.var(newest[j]));
            let (change, slew, tau) = (graph.sub(written, last), graph.constant(slew), graph.constant(tau));
            lowered.always.push(at_most(graph.unary(Unary::Abs, change), graph.mul(slew, tau)));
        }
        lowered.graph = graph;
        lowered
    }

    fn memory_state(&self, input: usize, age: u32) -> State {
        let (range, values) = match &self.inputs[input].values {
            InputValues::Range { range, .. } => (*range, StateValues::Real),
            InputValues::Finite(values) => {
                let [lo, hi] = [values[0], values[values.len() - 1]].map(Number::exact);
                (Range { lo, hi }, StateValues::Finite(values.clone()))
            }
        };
        let observation = Observation::Memory { input, age };
        State { range, pitch: None, noise: 0.0, periodic: false, values, observation }
    }

    /// Replaces each expression that reads the problem's variables.
    pub fn map_expressions(&mut self, image: &mut impl FnMut(Id) -> Id) {
        let (mut values, mut sets): (Vec<&mut Id>, Vec<&mut Predicate>) = (Vec::new(), Vec::new());
        values
            .extend(self.equations.iter_mut().chain(self.sensors.iter_mut().map(|sensor| &mut sensor.value)));
        sets.extend(self.init.iter_mut().chain(&mut self.always));
        match &mut self.task {
            super::Task::Tracking(tracking) => {
                values.extend(tracking.states.iter_mut().map(|tracked| &mut tracked.equation));
                sets.extend(&mut tracking.init);
            }
            super::Task::Goals(goals) => {
                sets.extend(goals.eventually.iter_mut().chain(&mut goals.eventually_always));
                sets.extend(&mut goals.always_eventually);
            }
            super::Task::Formula(logic) => {
                debug_assert!(logic.guide.is_none(), "`with_formulas` is the last pass");
                sets.extend(&mut logic.atoms);
            }
            super::Task::Automaton(automaton) => {
                sets.extend(automaton.states.iter_mut().flat_map(|state| &mut state.always));
                sets.extend(automaton.edges.iter_mut().map(|edge| &mut edge.guard));
                sets.extend(&mut automaton.assumed.atoms);
            }
        }
        values.into_iter().for_each(|value| *value = image(*value));
        sets.into_iter().for_each(|set| *set = set.map(image));
    }
}

fn at_most(left: Id, right: Id) -> Predicate {
    Predicate::AtMost { left, right, strict: false }
}
