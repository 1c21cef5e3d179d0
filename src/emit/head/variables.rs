//! What `x`, `r` and `u` hold, and what the controller is not told.

use crate::grid::InputAxis;
use crate::machine::{Law, Saved, Source, Table};
use crate::model::{Disturbance, Input, Signal};
use crate::numeric::{Interval, rounded};
use crate::problem::{InputValues, Measured, Range, StateValues};
use crate::wording::{exact, number};

pub fn ends(interval: Interval) -> String {
    format!("[{}, {}]", exact(interval.lo), exact(interval.hi))
}

fn range(range: Range) -> String {
    ends(Interval::new(range.lo.value, range.hi.value))
}

fn listed(values: &[f64]) -> String {
    format!("{{{}}}", values.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(", "))
}

fn values(values: &InputValues) -> String {
    match values {
        InputValues::Range { range: values, .. } => range(*values),
        InputValues::Finite(values) => listed(values),
    }
}

/// A line of parts with commas between them.
fn line(first: String, more: impl IntoIterator<Item = Option<String>>) -> String {
    std::iter::once(first).chain(more.into_iter().flatten()).collect::<Vec<_>>().join(", ")
}

pub fn measured(saved: &Saved) -> Vec<String> {
    let plant = &saved.model.plant;
    let entry = |(i, &measured): (usize, &Measured)| {
        let (what, noise, is_periodic) = match measured {
            Measured::State(state) => {
                let state = &plant.states[state];
                let values = match &state.values {
                    StateValues::Real => range(state.range),
                    StateValues::Integer => range(state.range) + ", a whole number",
                    StateValues::Finite(values) => listed(values),
                };
                (format!("{} in {values}", state.name), state.noise, state.periodic)
            }
            Measured::Sensor(k) => {
                (format!("{}, a sensor", plant.sensors[k].name), plant.sensors[k].noise, false)
            }
        };
        let noise = (noise > 0.0).then(|| format!("measured to within {}", exact(noise)));
        let details = match &saved.controller.law {
            Law::Table(table) => [
                table.axis_of(i).map(|axis| format!("pitch {}", number(axis.pitch))),
                noise,
                is_periodic
                    .then(|| format!("periodic, up to {} turns either way", table.inputs.real.turns())),
            ],
            Law::Affine(law) => {
                let Interval { lo, hi } = law.measurements[i].start;
                let start = Some(format!("starts in [{}, {}]", exact(rounded(lo, 7)), exact(rounded(hi, 7))));
                [
                    noise,
                    start,
                    is_periodic.then(|| format!("periodic, up to {} turns either way", law.real.turns())),
                ]
            }
        };
        line(format!("x[{i}]  {what}"), details)
    };
    plant.measured.iter().enumerate().map(entry).collect()
}

pub fn hidden(saved: &Saved) -> Vec<String> {
    let hidden = saved.model.plant.states.iter().filter(|state| state.hidden);
    hidden.map(|state| format!("{} in {}", state.name, range(state.range))).collect()
}

pub fn signals(saved: &Saved) -> Vec<String> {
    let entry = |(j, signal): (usize, &Signal)| {
        let slew =
            signal.slew.map(|slew| format!("moving by at most {} in a unit of time", exact(slew.value)));
        let noise = (signal.noise > 0.0).then(|| format!("passed to within {}", exact(signal.noise)));
        let is_clamped = saved.controller.table().is_some_and(|table| table.wiring.signals[j].is_clamped);
        let clamped = is_clamped.then(|| "clamped to that range".to_owned());
        line(format!("r[{j}]  {} in {}", signal.name, values(&signal.values)), [slew, noise, clamped])
    };
    saved.model.plant.signals.iter().enumerate().map(entry).collect()
}

pub fn inputs(saved: &Saved) -> Vec<String> {
    let entry = |(i, input): (usize, &Input)| {
        let pitch = saved.controller.table().and_then(|table| match table.inputs.axes[i] {
            InputAxis::Steps { has_spans: true, .. } => Some("any value".to_owned()),
            InputAxis::Steps { pitch, .. } => Some(format!("pitch {}", number(pitch))),
            InputAxis::Listed(_) => None,
        });
        let delay = match input.delay {
            0 => None,
            1 => Some("acting 1 period after it is written".to_owned()),
            periods => Some(format!("acting {periods} periods after it is written")),
        };
        let slew =
            input.slew.map(|slew| format!("moving by at most {} in a unit of time", exact(slew.value)));
        line(format!("u[{i}]  {} in {}", input.name, values(&input.values)), [pitch, delay, slew])
    };
    saved.model.plant.inputs.iter().enumerate().map(entry).collect()
}

pub fn disturbances(saved: &Saved) -> Vec<String> {
    let entry = |w: &Disturbance| {
        let constant = w.is_constant.then(|| "unknown but constant".to_owned());
        line(format!("by {} in {}", w.name, range(w.range)), [constant])
    };
    saved.model.plant.disturbances.iter().map(entry).collect()
}

/// What each axis of a table's grid reads.
pub fn axis_names(saved: &Saved, table: &Table) -> Vec<String> {
    let (plant, measured) = (&saved.model.plant, saved.model.measured_names().collect::<Vec<_>>());
    let name = |source: &Source| match *source {
        Source::Measured(i) => measured[i].to_owned(),
        Source::Signal(j) => plant.signals[j].name.clone(),
        Source::Written { input, age, .. } => {
            format!("the position of {}, {age} back", plant.inputs[input].name)
        }
        Source::Curve(entry) => format!("curve[{entry}]"),
        Source::Error { measured: i, curve, gain } => {
            let factor = if gain == 1.0 { String::new() } else { format!("{}*", number(gain)) };
            format!("{} - {factor}curve[{curve}]", measured[i])
        }
    };
    table.wiring.sources.iter().map(name).collect()
}
