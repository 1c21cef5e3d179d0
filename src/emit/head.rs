//! The comment at the head of each generated file: what it is, and what it promises.

use super::MARK;
use super::layout::Layout;
use super::text::comment;
use crate::grid::InputAxis;
use crate::machine::{Action, Guarantee, Policy, SavedTable};
use crate::model::{Automaton, Spanned, Task};
use crate::problem::{InputValues, Predicate, Range, Time};
use crate::wording::{count, exact, number, share};

const WIDTH: usize = 86;

/// The lines of the comment, safe in C and in Rust. `usage` is an example in the file's language.
pub fn lines(saved: SavedTable, layout: &Layout, usage: &str) -> Vec<String> {
    let (controller, counts) = (&saved.controller, &saved.counts);
    let overrides = saved.overrides.iter().map(|(name, value)| format!(" -D {name}={value}"));
    let mut lines =
        vec![format!("{MARK} {}. Do not edit: change the model and build again.", env!("CARGO_PKG_VERSION"))];
    let mut section = |title: &str, paragraphs: Vec<String>| {
        for (i, line) in paragraphs.iter().flat_map(|paragraph| wrapped(&comment(paragraph))).enumerate() {
            lines.push(format!("{:11}{line}", if i == 0 { title } else { "" }).trim_end().to_owned());
        }
    };
    section("", vec![String::new()]);
    section("Model", vec![format!("{}{}", saved.file, overrides.collect::<String>())]);
    section(
        "Guarantee",
        vec![format!("{}: {}", controller.guarantee.word(), controller.guarantee.meaning())],
    );
    section("Method", vec![controller.method.word().to_owned()]);
    section("Sampling", vec![sampling(saved)]);
    section("States", states(saved));
    section("Inputs", inputs(saved));
    let disturbances = saved.model.plant.disturbances.iter();
    section("Disturbed", disturbances.map(|w| format!("by {} in {}", w.name, range(w.range))).collect());
    section("Promise", promise(saved));
    let coverage = share(counts.covered_cells, counts.initial_cells);
    section("Starts", vec![format!("from {coverage} of the {} initial cells", count(counts.initial_cells))]);
    section("Table", vec![format!("{} bytes, all constant", count(layout.bytes()))]);
    lines.extend(["", "Usage"].map(String::from));
    lines.extend(usage.lines().map(|line| format!("    {line}").trim_end().to_owned()));
    lines
}

/// Breaks a paragraph at spaces, so that it fits beside the titles.
fn wrapped(paragraph: &str) -> Vec<String> {
    let options = textwrap::Options::new(WIDTH).word_separator(textwrap::WordSeparator::AsciiSpace);
    let options = options.word_splitter(textwrap::WordSplitter::NoHyphenation);
    let is_item = ["- ", "x[", "u["].iter().any(|start| paragraph.starts_with(start));
    textwrap::wrap(paragraph, options.subsequent_indent(if is_item { "  " } else { "" }))
        .into_iter()
        .map(String::from)
        .collect()
}

fn range(range: Range) -> String {
    format!("[{}, {}]", exact(range.lo.value), exact(range.hi.value))
}

fn sampling(saved: SavedTable) -> String {
    let tau = saved.controller.settings.tau.map(exact);
    match (saved.model.time, tau) {
        (Time::Continuous, Some(tau)) => {
            format!("every tau = {tau} units of the model's time; hold the input in between")
        }
        (_, Some(tau)) => format!("once for each step of the discrete-time model, which takes tau = {tau}"),
        (_, None) => "once for each step of the discrete-time model".to_owned(),
    }
}

fn states(saved: SavedTable) -> Vec<String> {
    let states = saved.model.plant.states.iter().zip(&saved.table.grid.axes).enumerate();
    let lines = states.map(|(i, (state, axis))| {
        let mut line =
            format!("x[{i}]  {} in {}, pitch {}", state.name, range(state.range), number(axis.pitch));
        if state.noise > 0.0 {
            line += &format!(", measured to within {}", exact(state.noise));
        }
        if state.periodic {
            line += &format!(", periodic, up to {} turns either way", saved.table.inputs.real.turns());
        }
        line
    });
    lines.collect()
}

fn inputs(saved: SavedTable) -> Vec<String> {
    let inputs = saved.model.plant.inputs.iter().zip(&saved.table.inputs.axes).enumerate();
    let lines = inputs.map(|(i, (input, axis))| {
        let values = match &input.values {
            InputValues::Range { range: values, .. } => range(*values),
            InputValues::Finite(values) => {
                format!("{{{}}}", values.iter().map(|&v| exact(v)).collect::<Vec<_>>().join(", "))
            }
        };
        match axis {
            InputAxis::Steps { pitch, .. } => {
                format!("u[{i}]  {} in {values}, pitch {}", input.name, number(*pitch))
            }
            InputAxis::Listed(_) => format!("u[{i}]  {} in {values}", input.name),
        }
    });
    lines.collect()
}

fn promise(saved: SavedTable) -> Vec<String> {
    let (model, controller) = (&saved.model, &saved.controller);
    let opening =
        if controller.guarantee == Guarantee::Unproved { "NOT PROVED, only intended. " } else { "" };
    let mut lines = vec![format!(
        "{opening}If `start` accepts the state, then under every declared disturbance and noise, these hold \
         at the sampling instants:"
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
        Task::Automaton(automaton) => {
            lines.push(format!("- {}", accepted(saved, automaton)));
            lines.extend(automaton.states.iter().flat_map(|state| &state.always).map(quoted));
        }
    }
    if matches!(&saved.table.policy, Policy::Strategy(strategy) if strategy.actions.contains(&Action::Done)) {
        lines.push("When `step` says that the task is done, the promise ends.".to_owned());
    }
    if model.params.between_samples {
        lines.push("The `always` clauses hold between the samples too.".to_owned());
    }
    // A game decides by the measured cell, so a set that it has just entered has soft edges.
    let what = match &model.spec.task {
        _ if matches!(saved.table.policy, Policy::Tracker(_)) => None,
        Task::Tracking(_) if model.spec.always.is_empty() => None,
        Task::Automaton(_) => Some("Guards are met, and `always` sets hold at the sample that enters them,"),
        Task::Goals(goals)
            if !(goals.eventually.is_empty()
                && goals.eventually_always.is_empty()
                && goals.always_eventually.is_empty()) =>
        {
            Some("Goals are met, and the first state is in the `always` sets,")
        }
        _ => Some("The first state is in the `always` sets"),
    };
    if let Some(what) = what {
        let real = saved.table.inputs.real;
        let blurs = model.state_names().zip(&saved.table.grid.axes);
        let blurs: Vec<String> =
            blurs.map(|(name, axis)| format!("{:.1e} in {name}", 1.05 * axis.blur(real))).collect();
        lines.push(format!("{what} to within the rounding of a measurement: {}.", blurs.join(", ")));
    }
    lines
}

fn accepted(saved: SavedTable, automaton: &Automaton) -> String {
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
