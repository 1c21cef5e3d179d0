//! What an editor shows of each variable: its values, its cells, and how it is known or acts.

use super::{Checker, Model, State};
use crate::expr::Number;
use crate::grid::{Axis, InputGrid};
use crate::numeric::Real;
use crate::problem::{InputValues, Range, StateValues, Variable};
use crate::wording::{count, number};

impl Checker<'_> {
    pub(super) fn describe_variables(&mut self, model: &Model) {
        for (&symbol, places) in self.variables.places.iter().filter(|_| self.variables.sound) {
            let line = |variable: usize| {
                format!(
                    "`{}`{}",
                    self.variables.declared(variable).0,
                    describe(model, self.variables.kind(variable))
                )
            };
            self.symbols.list[symbol].summary = places.clone().map(line).collect::<Vec<_>>().join("\n\n");
        }
    }
}

fn describe(model: &Model, variable: Variable) -> String {
    let plant = &model.plant;
    match variable {
        Variable::State(i) | Variable::Rate(i) => state(&plant.states[i], model.state_pitch(i)),
        Variable::Input(j) => {
            let input = &plant.inputs[j];
            let size = |pitch| {
                Some((InputGrid::from_values([&input.values], &[pitch], Real::Double).ok()?.size(), pitch))
            };
            let mut text = match &input.values {
                InputValues::Range { range, .. } => {
                    gridded(*range, model.input_pitch(j).and_then(size), "values")
                }
                InputValues::Finite(values) => listed(values),
            };
            if input.delay > 0 {
                text += &format!(
                    ", acting {} period{} late",
                    input.delay,
                    if input.delay == 1 { "" } else { "s" }
                );
            }
            text += &slewed(input.slew);
            if input.delay > 0 || input.slew.is_some() {
                text += &format!(", and {} at first", number(input.initially));
            }
            text
        }
        Variable::Disturbance(j) if plant.disturbances[j].is_constant => {
            format!(": one unknown value in {}", plant.disturbances[j].range.shown())
        }
        Variable::Disturbance(j) => format!(": any course within {}", plant.disturbances[j].range.shown()),
        Variable::Signal(j) => {
            let signal = &plant.signals[j];
            let values = match &signal.values {
                InputValues::Range { range, step: None } => format!(" in {}", range.shown()),
                InputValues::Range { range, step: Some(step) } => {
                    format!(" in {} at a pitch of {}", range.shown(), number(*step))
                }
                InputValues::Finite(values) => listed(values),
            };
            let pace = if signal.slew.is_some() {
                slewed(signal.slew)
            } else {
                ", changing only at samples".to_owned()
            };
            format!("{values}, passed as `r[{j}]`{}{pace}", within(" to within", signal.noise))
        }
    }
}

fn state(state: &State, pitch: Option<f64>) -> String {
    match &state.values {
        StateValues::Finite(values) => listed(values),
        StateValues::Integer => {
            format!(" in {}: {} whole numbers", state.range.shown(), count(state.range.width() as u64 + 1))
        }
        StateValues::Real => {
            let axis = pitch.and_then(|pitch| Axis::new(state.range, pitch, state.periodic));
            gridded(state.range, axis.map(|axis| (axis.count, axis.pitch)), "cells")
                + if state.periodic { ", periodic" } else { "" }
                + if state.hidden { ", not measured" } else { "" }
                + &within(", measured to within", state.noise)
        }
    }
}

fn gridded(range: Range, grid: Option<(u32, f64)>, units: &str) -> String {
    match grid {
        Some((size, pitch)) => {
            format!(" in {}: {} {units} at a pitch of {}", range.shown(), count(size.into()), number(pitch))
        }
        None => format!(" in {}, with no pitch given", range.shown()),
    }
}

fn listed(values: &[f64]) -> String {
    let shown: Vec<String> = values.iter().take(12).map(|&value| number(value)).collect();
    format!(
        " in {{{}{}}}: {} values",
        shown.join(", "),
        if values.len() > 12 { ", ..." } else { "" },
        values.len()
    )
}

fn slewed(slew: Option<Number>) -> String {
    slew.map_or(String::new(), |slew| {
        format!(", changing by at most {} in a unit of time", number(slew.value))
    })
}

fn within(words: &str, noise: f64) -> String {
    if noise > 0.0 { format!("{words} {}", number(noise)) } else { String::new() }
}
