//! From a checked model to its problem: the same parts in the same order, without names or spans.

use super::{Assume, Logic, Model, Spanned, Task};
use crate::expr::{Id, Tape};
use crate::problem::{self, Formula, InputValues, Observation, Predicate, Problem, StateValues};

impl Model {
    pub fn problem(&self) -> Problem {
        let (plant, params) = (&self.plant, &self.params);
        let given = |values: &Option<Spanned<Vec<f64>>>| values.as_ref().map(|values| values.value.clone());
        Problem {
            graph: self.graph.clone(),
            time: self.time,
            states: (0..plant.states.len()).map(|i| self.lowered_state(i)).collect(),
            inputs: (0..plant.inputs.len()).map(|j| self.lowered_input(j)).collect(),
            disturbances: (plant.disturbances.iter())
                .map(|disturbance| problem::Disturbance {
                    range: disturbance.range,
                    is_constant: disturbance.is_constant,
                })
                .collect(),
            signals: (plant.signals.iter())
                .map(|signal| problem::Signal {
                    values: signal.values.clone(),
                    slew: signal.slew,
                    noise: signal.noise,
                })
                .collect(),
            sensors: (plant.sensors.iter())
                .map(|sensor| problem::Sensor { value: sensor.value, noise: sensor.noise })
                .collect(),
            measured: plant.measured.clone(),
            equations: plant.equations.iter().map(|equation| equation.value).collect(),
            init: plant.init.as_ref().map(|init| init.value.clone()),
            assume: assume(plant.assume),
            always: sets(&self.spec.always),
            task: task(&self.spec.task),
            preference: self.preference(),
            params: problem::Params {
                epsilon: self.epsilon().to_vec(),
                tau: params.tau.map(|tau| tau.value),
                theta_p: given(&params.theta_p),
                theta_q: given(&params.theta_q),
                between_samples: params.between_samples,
            },
        }
    }

    fn lowered_state(&self, i: usize) -> problem::State {
        let state = &self.plant.states[i];
        problem::State {
            range: state.range,
            pitch: self.state_pitch(i),
            noise: state.noise,
            periodic: state.periodic,
            values: state.values.clone(),
            observation: if state.hidden { Observation::Hidden } else { Observation::Measured },
        }
    }

    fn lowered_input(&self, j: usize) -> problem::Input {
        let input = &self.plant.inputs[j];
        let values = match input.values {
            InputValues::Range { range, .. } => InputValues::Range { range, step: self.input_pitch(j) },
            ref finite => finite.clone(),
        };
        let has_spans = self.has_spans(j);
        problem::Input { values, delay: input.delay, slew: input.slew, initially: input.initially, has_spans }
    }

    /// See [`problem::Input::has_spans`]. A whole state may be whole only because an input keeps to its step.
    pub(super) fn has_spans(&self, input: usize) -> bool {
        let equations = self.plant.equations.iter().zip(&self.plant.states);
        let of_whole = equations
            .filter(|(_, state)| state.values != StateValues::Real)
            .map(|(equation, _)| equation.value);
        self.spec.preferred.iter().any(|&(j, _)| j == input)
            && matches!(self.plant.inputs[input].values, InputValues::Range { .. })
            && !self
                .graph
                .variables(&of_whole.collect::<Vec<_>>())
                .contains(&(self.plant.states.len() + input))
    }

    fn preference(&self) -> Option<problem::Preference> {
        let plant = &self.plant;
        let (inputs, values): (Vec<usize>, Vec<Id>) =
            self.spec.preferred.iter().map(|(input, value)| (*input, value.value)).unzip();
        inputs.first()?;
        let (mut graph, unread) = (self.graph.clone(), plant.inputs.len() + plant.disturbances.len());
        let values = graph.substitute(&values, |graph, index| {
            graph.var(if index < plant.states.len() { index } else { index - unread })
        });
        Some(problem::Preference { inputs, law: Tape::new(&graph, &values), states: plant.states.len() })
    }
}

fn sets(clauses: &[Spanned<Predicate>]) -> Vec<Predicate> {
    clauses.iter().map(|clause| clause.value.clone()).collect()
}

fn assume(Assume { beta, gamma }: Assume) -> problem::Assume {
    problem::Assume { beta: beta.map(|line| line.value), gamma: gamma.map(|line| line.value) }
}

fn logic(logic: &Logic) -> problem::Logic {
    let formulas =
        |formulas: &[Spanned<Formula>]| formulas.iter().map(|formula| formula.value.clone()).collect();
    problem::Logic {
        atoms: sets(&logic.atoms),
        clauses: formulas(&logic.clauses),
        breaches: formulas(&logic.breaches),
        guide: None,
    }
}

fn task(task: &Task) -> problem::Task {
    match task {
        Task::Tracking(tracking) => problem::Task::Tracking(problem::Tracking {
            states: (tracking.states.iter())
                .map(|tracked| problem::Tracked {
                    state: tracked.state,
                    order: tracked.order,
                    equation: tracked.equation.value,
                    range: tracked.range,
                })
                .collect(),
            init: tracking.init.as_ref().map(|init| init.value.clone()),
            assume: assume(tracking.assume),
        }),
        Task::Goals(goals) => problem::Task::Goals(problem::Goals {
            eventually: sets(&goals.eventually),
            eventually_always: sets(&goals.eventually_always),
            always_eventually: sets(&goals.always_eventually),
            reach_by: goals.reach_by.clone(),
            settle_by: goals.settle_by.clone(),
        }),
        Task::Formula(own) => problem::Task::Formula(logic(own)),
        Task::Automaton(automaton) => problem::Task::Automaton(problem::Automaton {
            states: (automaton.states.iter())
                .map(|state| problem::AutomatonState {
                    name: state.name.clone(),
                    always: sets(&state.always),
                    accepting: state.accepting,
                    is_final: state.is_final,
                })
                .collect(),
            start: automaton.start,
            assumed: Box::new(logic(&automaton.assumed)),
            edges: (automaton.edges.iter())
                .map(|edge| problem::Edge { from: edge.from, to: edge.to, guard: edge.guard.value.clone() })
                .collect(),
        }),
    }
}
