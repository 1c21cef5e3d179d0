//! What a controller promises, in words.

use crate::machine::{Action, Guarantee, Policy, Saved, SavedTable};
use crate::model::{Automaton, Spanned, Task};
use crate::problem::Predicate;
use crate::wording::exact;

pub fn promise(saved: &Saved) -> Vec<String> {
    let (model, controller) = (&saved.model, &saved.controller);
    let opening =
        if controller.guarantee == Guarantee::Unproved { "NOT PROVED, only intended. " } else { "" };
    let signals =
        if model.plant.signals.is_empty() { "" } else { ", and whatever the signals do within their limits" };
    let mut lines = vec![format!(
        "{opening}If `start` accepts the state, then under every declared disturbance and noise{signals}, these \
         hold at the sampling instants:"
    )];
    let quoted = |clause: &Spanned<Predicate>| format!("- {}", saved.quote(clause.span));
    lines.extend(model.spec.always.iter().map(quoted));
    match &model.spec.task {
        Task::Tracking(tracking) => {
            lines.extend(tracking.states.iter().zip(&controller.settings.epsilon).map(
                |(tracked, &epsilon)| {
                    let (name, epsilon) = (&model.plant.states[tracked.state].name, exact(epsilon));
                    format!("- {name} is within {epsilon} of the specification's trajectory from that state")
                },
            ));
        }
        Task::Goals(goals) => {
            let all = goals.eventually.iter().chain(&goals.eventually_always).chain(&goals.always_eventually);
            lines.extend(all.map(quoted));
        }
        Task::Formula(logic) => {
            lines.extend(logic.clauses.iter().map(|clause| format!("- {}", saved.quote(clause.span))));
        }
        Task::Automaton(automaton) => {
            lines.push(format!("- {}", accepted(saved, automaton)));
            lines.extend(automaton.states.iter().flat_map(|state| &state.always).map(quoted));
        }
    }
    let strategy = saved.as_table().and_then(|saved| match &saved.table.policy {
        Policy::Strategy(strategy) => Some((saved, strategy)),
        Policy::Tracker(_) => None,
    });
    if controller.table().is_none() {
        lines.push("- each state and each input is in its range".to_owned());
    }
    if model.plant.inputs.iter().any(|input| input.slew.is_some()) {
        lines.push("- each input keeps to its slew".to_owned());
    }
    if strategy.is_some_and(|(_, strategy)| strategy.actions.contains(&Action::Done)) {
        lines.push("When `step` says that the task is done, the promise ends.".to_owned());
    }
    let assumptions = model.spec.task.assumption_spans();
    if !assumptions.is_empty() {
        lines.push("The promise is only for runs in which the signals keep to these:".to_owned());
        lines.extend(assumptions.into_iter().map(|span| format!("- {}", saved.quote(span))));
        lines.push("A sample at which they break one is a departure.".to_owned());
    }
    if !model.spec.preferred.is_empty() {
        lines.push(
            "Where these are not proved to serve, the nearest values that are take their place:".to_owned(),
        );
        let mut spans: Vec<_> = model.spec.preferred.iter().map(|(_, value)| value.span).collect();
        spans.dedup();
        lines.extend(spans.into_iter().map(|span| format!("- {}", saved.quote(span))));
    }
    if model.params.between_samples {
        let which = if matches!(model.spec.task, Task::Formula(_)) { " over a plain predicate" } else { "" };
        lines.push(format!("The `always` clauses{which} hold between the samples too."));
    }
    lines.extend(strategy.and_then(|(saved, _)| soft_edges(saved)));
    lines
}

/// A game decides by the measured cell, so a set that it has just entered has soft edges.
fn soft_edges(saved: SavedTable) -> Option<String> {
    let what = match &saved.model.spec.task {
        Task::Tracking(_) if saved.model.spec.always.is_empty() => return None,
        Task::Formula(_) => {
            "The predicates of the formulas hold, and the first state is in the `always` sets,"
        }
        Task::Automaton(_) => "Guards are met, and `always` sets hold at the sample that enters them,",
        Task::Goals(goals)
            if !(goals.eventually.is_empty()
                && goals.eventually_always.is_empty()
                && goals.always_eventually.is_empty()) =>
        {
            "Goals are met, and the first state is in the `always` sets,"
        }
        _ => "The first state is in the `always` sets",
    };
    let blur = |(state, name): (usize, &str)| {
        Some(format!("{:.1e} in {name}", 1.05 * saved.table.axis_of(state)?.blur(saved.table.inputs.real)))
    };
    let blurs: Vec<String> = saved.model.state_names().enumerate().filter_map(blur).collect();
    Some(format!("{what} to within the rounding of a measurement: {}.", blurs.join(", ")))
}

fn accepted(saved: &Saved, automaton: &Automaton) -> String {
    let name = |state: usize| &automaton.states[state].name;
    let edges = automaton.edges.iter().map(|edge| {
        let is_open = edge.guard.value == Predicate::all([]);
        let guard = if is_open { String::new() } else { format!(" when {}", saved.quote(edge.guard.span)) };
        format!("; {} -> {}{guard}", name(edge.from), name(edge.to))
    });
    let marks = automaton.states.iter().flat_map(|state| {
        let words = [state.accepting.then_some("accept"), state.is_final.then_some("final")];
        words.into_iter().flatten().map(|word| format!("; {word} {}", state.name))
    });
    format!(
        "the run is accepted by: start {}{}",
        name(automaton.start),
        edges.chain(marks).collect::<String>()
    )
}
