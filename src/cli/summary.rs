//! The account of a controller that `build` and `emit` give, for people and as JSON.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::report::Report;
use crate::emit::Format;
use crate::grid::InputAxis;
use crate::machine::{Saved, SavedTable};
use crate::numeric::Real;
use crate::problem::InputValues;
use crate::wording::{count, share, vector};

pub fn write(
    saved: &Saved,
    reason: Option<&str>,
    files: &[(Format, PathBuf)],
    bytes: Option<u64>,
    report: &mut Report,
) {
    let Some(saved) = saved.as_table() else { return };
    as_json(saved, reason, bytes, report);
    as_text(saved, reason, bytes, report);
    report.files(files.iter().map(|(_, path)| path));

    as_block(saved, report);
}

/// The parameters as they would be written in the model.
fn as_block(saved: SavedTable, report: &mut Report) {
    // Where every variable has its own `step`, `eta` or `mu` would have no effect.
    let plant = &saved.model.plant;
    let has_effect = |name: &str| match name {
        "eta" => plant.states.iter().any(|state| state.step.is_none()),
        "mu" => {
            plant.inputs.iter().any(|input| matches!(input.values, InputValues::Range { step: None, .. }))
        }
        _ => true,
    };
    let lines = parameters(saved).into_iter().filter(|(name, _)| has_effect(name));
    let lines = lines.map(|(name, values)| format!("  {name} = {}\n", vector(&values)));
    let between = saved.model.params.between_samples.then(|| "  between_samples = true\n".to_owned());
    let lines: String = lines.chain(between).collect();
    if !lines.is_empty() {
        report.verbatim(&format!("\nparams {{\n{lines}}}\n"));
    }
}

/// The parameters that apply. A vector with equal entries is one number.
fn parameters(saved: SavedTable) -> Vec<(&'static str, Vec<f64>)> {
    let settings = &saved.controller.settings;
    let mus = saved.table.inputs.axes.iter().map(|axis| match axis {
        InputAxis::Steps { pitch, .. } => Some(pitch / 2.0),
        InputAxis::Listed(_) => None,
    });
    // A finite input's entry is not used, so it repeats another's.
    let filler = mus.clone().flatten().next();
    let mut parameters = vec![
        ("epsilon", settings.epsilon.clone()),
        ("tau", settings.tau.into_iter().collect()),
        ("eta", saved.table.grid.axes.iter().map(|axis| axis.pitch / 2.0).collect()),
        ("mu", mus.filter_map(|mu| mu.or(filler)).collect()),
        ("theta_p", settings.theta_p.clone()),
        ("theta_q", settings.theta_q.clone()),
    ];
    parameters.retain(|(_, values)| !values.is_empty());
    for (_, values) in &mut parameters {
        if values.iter().all(|&value| value == values[0]) {
            values.truncate(1);
        }
    }
    parameters
}

fn as_json(saved: SavedTable, reason: Option<&str>, bytes: Option<u64>, report: &mut Report) {
    let (controller, counts) = (&saved.controller, &saved.counts);
    report.field("method", controller.method.word());
    if let Some(reason) = reason {
        report.field("reason", reason);
    }
    report.field("guarantee", controller.guarantee.word());
    report.field("real", if saved.table.inputs.real == Real::Double { "double" } else { "float" });
    let value = |values: Vec<f64>| if let [value] = values[..] { value.into() } else { Value::from(values) };
    let mut params: Value =
        parameters(saved).into_iter().map(|(name, values)| (name, value(values))).collect();
    if saved.model.params.between_samples {
        params["between_samples"] = true.into();
    }
    report.field("params", params);
    let (states, inputs) = (saved.table.grid.size(), saved.table.inputs.size());
    report.field("grid", json!({ "states": states, "inputs": inputs, "initial": counts.initial_cells }));
    report.field(
        "controller",
        json!({ "states": counts.states, "transitions": counts.transitions, "initial": counts.covered_cells }),
    );
    if let Some(classical) = counts.classical {
        let sizes = json!({
            "plant_transitions": classical.plant_transitions,
            "spec_transitions": classical.spec_transitions,
            "product_states": classical.product_states,
            "product_transitions": classical.product_transitions,
        });
        report.field("classical", sizes);
    }
    report.field("coverage", counts.coverage());
    if let Some(bytes) = bytes {
        report.field("table_bytes", bytes);
    }
}

fn as_text(saved: SavedTable, reason: Option<&str>, bytes: Option<u64>, report: &mut Report) {
    let (controller, counts) = (&saved.controller, &saved.counts);
    report.item("Guarantee", &format!("{}: {}", controller.guarantee.word(), controller.guarantee.meaning()));
    report
        .item("Method", &[controller.method.word()].into_iter().chain(reason).collect::<Vec<_>>().join(": "));
    let (cells, inputs) = (count(saved.table.grid.size()), count(saved.table.inputs.size().into()));
    report.item("Grid", &format!("{cells} cells, {inputs} inputs"));
    if let Some(classical) = counts.classical {
        let (plant, spec) = (count(classical.plant_transitions), count(classical.spec_transitions));
        let (states, transitions) = (count(classical.product_states), count(classical.product_transitions));
        report.item("Models", &format!("{plant} transitions of the plant, {spec} of the specification"));
        report.item("Product", &format!("{states} states, {transitions} transitions"));
    }
    let table = bytes.map(|bytes| format!(", a table of {} bytes", count(bytes))).unwrap_or_default();
    report.item(
        "Controller",
        &format!("{} states, {} transitions{table}", count(counts.states), count(counts.transitions)),
    );
    let (covered, initial) = (counts.covered_cells, counts.initial_cells);
    let of = if saved.model.init().is_some() { "init" } else { "the range" };
    report.item(
        "Coverage",
        &format!("{} of {of}: {} of {} cells", share(covered, initial), count(covered), count(initial)),
    );
}
