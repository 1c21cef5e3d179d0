//! The variables that are declared so far, by their numbers in the graph.

use std::ops::Range as Places;

use rustc_hash::FxHashMap;

use super::reads::Reads;
use super::{Disturbance, Input, Signal, Spanned, State};
use crate::diagnostic::Span;
use crate::numeric::Interval;
use crate::problem::{InputValues, StateValues, Values, Variable};
use crate::syntax::ast::Role;
use crate::wording;

#[derive(Default)]
pub struct Variables {
    pub states: Vec<State>,
    pub inputs: Vec<Input>,
    pub disturbances: Vec<Disturbance>,
    pub signals: Vec<Signal>,
    /// The inputs that have a delay, and its time as it is written.
    pub delays: Vec<(usize, Spanned<f64>)>,
    /// The graph's variables for each symbol.
    pub places: FxHashMap<usize, Places<usize>>,
    /// Whether the lists are whole, with no stand-in.
    pub sound: bool,
}

impl Variables {
    fn counts(&self) -> [usize; 4] {
        [self.states.len(), self.inputs.len(), self.disturbances.len(), self.signals.len()]
    }

    pub fn kind(&self, variable: usize) -> Variable {
        Variable::numbered(variable, self.counts())
    }

    /// The variable that stands for the derivative of a state's curve.
    pub fn rate(&self, state: usize) -> usize {
        Variable::Rate(state).number(self.counts())
    }

    pub fn signal_bits(&self) -> Reads {
        Reads::of((0..self.signals.len()).map(|signal| Variable::Signal(signal).number(self.counts())))
    }

    pub fn input(&self, variable: usize) -> Option<&Input> {
        self.inputs.get(variable.checked_sub(self.states.len())?)
    }

    /// The values of a variable that is declared with a list of them.
    pub fn listed(&self, variable: usize) -> Option<&[f64]> {
        let values = match self.kind(variable) {
            Variable::State(i) => match &self.states[i].values {
                StateValues::Finite(values) => return Some(values),
                StateValues::Real | StateValues::Integer => return None,
            },
            Variable::Input(j) => &self.inputs[j].values,
            Variable::Signal(j) => &self.signals[j].values,
            Variable::Disturbance(_) | Variable::Rate(_) => return None,
        };
        if let InputValues::Finite(values) = values { Some(values) } else { None }
    }

    pub fn values(&self, variable: usize) -> Values<'_> {
        match self.listed(variable) {
            Some(list) => Values::Finite(list),
            None if self.states.get(variable).is_some_and(|state| state.values == StateValues::Integer) => {
                Values::Integer
            }
            None => Values::Real,
        }
    }

    /// An interval that holds every value of a variable. A rate has no range, and gets a wide one.
    pub fn range(&self, variable: usize) -> Interval {
        match self.kind(variable) {
            Variable::State(i) => self.states[i].range.outer(),
            Variable::Input(j) => self.inputs[j].values.outer(),
            Variable::Disturbance(j) => self.disturbances[j].range.outer(),
            Variable::Signal(j) => self.signals[j].values.outer(),
            Variable::Rate(i) => Interval::around(0.0, 1e3 * self.states[i].range.width()),
        }
    }

    /// The range of every variable.
    pub fn area(&self) -> Vec<Interval> {
        (0..self.rate(self.states.len())).map(|variable| self.range(variable)).collect()
    }

    /// Some variables with values, as in `x = 0.5, u = -1`.
    pub fn shown(&self, point: impl Iterator<Item = (usize, f64)>) -> String {
        let entry = |(variable, value): (usize, f64)| {
            let prime = if matches!(self.kind(variable), Variable::Rate(_)) { "'" } else { "" };
            format!("{}{prime} = {}", self.declared(variable).0, wording::number(value))
        };
        point.map(entry).collect::<Vec<_>>().join(", ")
    }

    /// Its name, and where it is declared. A rate has those of its state.
    pub fn declared(&self, variable: usize) -> (&str, Span) {
        match self.kind(variable) {
            Variable::State(i) | Variable::Rate(i) => (&self.states[i].name, self.states[i].span),
            Variable::Input(j) => (&self.inputs[j].name, self.inputs[j].span),
            Variable::Disturbance(j) => (&self.disturbances[j].name, self.disturbances[j].span),
            Variable::Signal(j) => (&self.signals[j].name, self.signals[j].span),
        }
    }

    /// As in "the input `u[2]`".
    pub fn describe(&self, variable: usize) -> String {
        let name = self.declared(variable).0;
        let role = match self.kind(variable) {
            Variable::State(_) => Role::State,
            Variable::Input(_) => Role::Input,
            Variable::Disturbance(j) if self.disturbances[j].is_constant => Role::UnknownConst,
            Variable::Disturbance(_) => Role::Disturbance,
            Variable::Signal(_) => Role::Signal,
            Variable::Rate(_) => return format!("the rate `{name}'`"),
        };
        format!("the {} `{name}`", role.noun())
    }
}
