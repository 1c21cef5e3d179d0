//! The account of a controller that `build` and `emit` give, for people and as JSON.

mod bounds;

use std::path::PathBuf;

use serde_json::{Value, json};

use super::Report;
use crate::emit::Format;
use crate::grid::InputAxis;
use crate::machine::affine::Affine;
use crate::machine::{Certificate, Guarantee, Law, Policy, Saved, Table};
use crate::problem::{InputValues, StateValues};
use crate::progress::Monitor;
use crate::wording::{count, share, vector};

pub fn write(
    saved: &Saved,
    reason: Option<&str>,
    files: &[(Format, PathBuf)],
    bytes: Option<u64>,
    report: &mut Report,
) {
    let controller = &saved.controller;
    as_json(saved, reason, bytes, report);
    report.item("Guarantee", &format!("{}: {}", controller.guarantee.word(), controller.guarantee.meaning()));
    report
        .item("Method", &[controller.method.word()].into_iter().chain(reason).collect::<Vec<_>>().join(": "));
    match &controller.law {
        Law::Table(table) => table_as_text(saved, table, bytes, report),
        Law::Affine(law) => law_as_text(saved, law, bytes, report),
    }
    let certificate = match (&controller.law, &controller.certificate) {
        (Law::Affine(_), Some(Certificate::Affine(certificate))) => Some(certificate),
        _ => None,
    };
    if let Some(certificate) = certificate {
        bounds::as_json(saved, certificate, report);
        bounds::as_text(saved, certificate, report);
    }
    report.files(files.iter().map(|(_, path)| path));
    if let Some(certificate) = certificate.filter(|certificate| !certificate.excursions.is_empty()) {
        let mut table = bounds::table(saved, certificate);
        table[0][1] =
            if controller.guarantee == Guarantee::Proved { "proved peak" } else { "peak, NOT PROVED" }
                .to_owned();
        report.verbatim("\n");
        report.table(&table);
    }
    as_block(saved, report);
}

/// The parameters as they would be written in the model.
fn as_block(saved: &Saved, report: &mut Report) {
    // Where every variable has its own `step`, `eta` or `mu` would have no effect.
    let plant = &saved.model.plant;
    let has_effect = |name: &str| match name {
        "eta" => plant.states.iter().any(|state| state.step.is_none() && state.values == StateValues::Real),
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
fn parameters(saved: &Saved) -> Vec<(&'static str, Vec<f64>)> {
    let (table, settings) = (saved.controller.table(), &saved.controller.settings);
    let mus = table.iter().flat_map(|table| &table.inputs.axes).map(|axis| match axis {
        InputAxis::Steps { pitch, .. } => Some(pitch / 2.0),
        InputAxis::Listed(_) => None,
    });
    // A finite input's entry is not used, so it repeats another's.
    let filler = mus.clone().flatten().next();
    let etas = (0..saved.problem.states.len()).filter_map(|state| Some(table?.axis_of(state)?.pitch / 2.0));
    let mut parameters = vec![
        ("epsilon", settings.epsilon.clone()),
        ("tau", settings.tau.into_iter().collect()),
        ("eta", etas.collect()),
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

fn as_json(saved: &Saved, reason: Option<&str>, bytes: Option<u64>, report: &mut Report) {
    let (controller, counts) = (&saved.controller, &saved.counts);
    report.field("method", controller.method.word());
    if let Some(reason) = reason {
        report.field("reason", reason);
    }
    report.field("guarantee", controller.guarantee.word());
    report.field("real", controller.real().word());
    let value = |values: Vec<f64>| if let [value] = values[..] { value.into() } else { Value::from(values) };
    let mut params: Value =
        parameters(saved).into_iter().map(|(name, values)| (name, value(values))).collect();
    if controller.table().is_none() {
        ["eta", "mu", "theta_p", "theta_q"].into_iter().for_each(|name| params[name] = 0.0.into());
    }
    if saved.model.params.between_samples {
        params["between_samples"] = true.into();
    }
    report.field("params", params);
    // An affine controller counts its laws, where a table counts cells.
    let (states, inputs) = controller
        .table()
        .map_or((counts.states, counts.states), |table| (table.grid.size(), table.inputs.size().into()));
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

/// What the controller is asked to start from.
fn starts(saved: &Saved) -> &'static str {
    if saved.model.init().is_some() { "init" } else { "the range" }
}

fn table_as_text(saved: &Saved, table: &Table, bytes: Option<u64>, report: &mut Report) {
    let counts = &saved.counts;
    if matches!(table.policy, Policy::Tracker(_)) {
        report.item(
            "Feedback",
            "none: it corrects no error after the start, and measures only to notice a departure",
        );
    }
    let (cells, inputs) = (count(table.grid.size()), count(table.inputs.size().into()));
    report.item("Grid", &format!("{cells} cells, {inputs} inputs"));
    if let Some(classical) = counts.classical {
        let (plant, spec) = (count(classical.plant_transitions), count(classical.spec_transitions));
        let (states, transitions) = (count(classical.product_states), count(classical.product_transitions));
        report.item("Models", &format!("{plant} transitions of the plant, {spec} of the specification"));
        report.item("Product", &format!("{states} states, {transitions} transitions"));
    }
    let size = bytes.map(|bytes| format!(", a table of {} bytes", count(bytes))).unwrap_or_default();
    report.item(
        "Controller",
        &format!("{} states, {} transitions{size}", count(counts.states), count(counts.transitions)),
    );
    let (covered, initial) = (counts.covered_cells, counts.initial_cells);
    let cells = format!("{} of {} cells", count(covered), count(initial));
    report.item("Coverage", &format!("{} of {}: {cells}", share(covered, initial), starts(saved)));
    if let Some(steps) = saved.worst_steps() {
        let time = |tau: f64| format!(", a time of {}", crate::wording::number(f64::from(steps) * tau));
        let time = saved.controller.settings.tau.map(time).unwrap_or_default();
        report.item("Goal", &format!("met within {} steps{time}", count(steps.into())));
        report.field("worst_steps", steps);
    }
}

fn law_as_text(saved: &Saved, law: &Affine, bytes: Option<u64>, report: &mut Report) {
    let pieces = if law.schedules.is_empty() {
        "one law".to_owned()
    } else {
        format!("a law in {} pieces,", count(law.pieces()))
    };
    let mut traits = vec![if law.integrators > 0 { "integral action" } else { "no integral action" }];
    traits.extend((!law.estimates.is_empty()).then_some("an observer"));
    traits.extend(law.clamps.then_some("inputs that may saturate"));
    let size = bytes.map(|bytes| format!(" in {} bytes", count(bytes))).unwrap_or_default();
    let (traits, coefficients) = (traits.join(", "), count(law.coefficients()));
    report.item(
        "Controller",
        &format!("{pieces} of order {}, with {traits}; {coefficients} coefficients{size}", law.update.len()),
    );
    report.item("Coverage", &format!("100% of {}", starts(saved)));
}

/// Where the time went.
pub fn timings(monitor: &Monitor, report: &mut Report) {
    let mut stages = monitor.finish();
    stages.push(("total", stages.iter().map(|(_, spent)| *spent).sum()));
    let seconds: serde_json::Map<_, _> =
        stages.iter().map(|(name, spent)| ((*name).to_owned(), spent.as_secs_f64().into())).collect();
    let mut fields = json!({ "seconds": seconds, "trajectories": monitor.trajectories() });
    let mut counts = vec![("trajectories", monitor.trajectories())];
    if !monitor.team.is_alone() {
        let (exchanges, bytes) = monitor.team.traffic();
        fields["mpi"] = json!({ "ranks": monitor.team.size(), "exchanges": exchanges, "bytes": bytes });
        counts.extend([
            ("ranks", monitor.team.size() as u64),
            ("exchanges", exchanges),
            ("bytes exchanged", bytes),
        ]);
    }
    report.field("timings", fields);
    let rows = stages
        .iter()
        .map(|(name, spent)| vec![(*name).to_owned(), format!("{:.1} ms", 1e3 * spent.as_secs_f64())]);
    let counts = counts.into_iter().map(|(name, number)| vec![name.to_owned(), count(number)]);
    report.verbatim("\n");
    report.table(&rows.chain(counts).collect::<Vec<_>>());
}
