//! The comment at the head of each generated file: what it is, and what it promises.

mod promise;
mod variables;

pub use variables::axis_names;

use super::MARK;
use super::text::comment;
use crate::machine::{Law, Saved};
use crate::problem::Time;
use crate::wording::{count, exact, share};

const WIDTH: usize = 86;

/// The lines of the comment, safe in C and in Rust. `usage` is an example in the file's language.
pub fn lines(saved: &Saved, bytes: u64, usage: &str) -> Vec<String> {
    let controller = &saved.controller;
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
    section("Measured", variables::measured(saved));
    section("Hidden", variables::hidden(saved));
    section("Signals", variables::signals(saved));
    section("Inputs", variables::inputs(saved));
    section("Disturbed", variables::disturbances(saved));
    section("Promise", promise::promise(saved));
    section("Starts", starts(saved));
    let title = if controller.table().is_some() { "Table" } else { "Gains" };
    section(title, vec![format!("{} bytes, all constant", count(bytes))]);
    lines.extend(["", "Usage"].map(String::from));
    lines.extend(usage.lines().map(|line| format!("    {line}").trim_end().to_owned()));
    lines
}

/// Breaks a paragraph at spaces, so that it fits beside the titles.
fn wrapped(paragraph: &str) -> Vec<String> {
    let options = textwrap::Options::new(WIDTH).word_separator(textwrap::WordSeparator::AsciiSpace);
    let options = options.word_splitter(textwrap::WordSplitter::NoHyphenation);
    let is_item = ["- ", "x[", "r[", "u["].iter().any(|start| paragraph.starts_with(start));
    textwrap::wrap(paragraph, options.subsequent_indent(if is_item { "  " } else { "" }))
        .into_iter()
        .map(String::from)
        .collect()
}

fn sampling(saved: &Saved) -> String {
    let tau = saved.controller.settings.tau.map(exact);
    match (saved.model.time, tau) {
        (Time::Continuous, Some(tau)) => {
            format!("every tau = {tau} units of the model's time; hold the input in between")
        }
        (_, Some(tau)) => format!("once for each step of the discrete-time model, which takes tau = {tau}"),
        (_, None) => "once for each step of the discrete-time model".to_owned(),
    }
}

/// Where it starts, and what a start takes for granted.
fn starts(saved: &Saved) -> Vec<String> {
    let (plant, counts) = (&saved.model.plant, &saved.counts);
    let mut lines = vec![match saved.controller.law {
        Law::Table(_) => {
            let coverage = share(counts.covered_cells, counts.initial_cells);
            format!("from {coverage} of the {} initial cells", count(counts.initial_cells))
        }
        Law::Affine(_) => "from any measurement within the `starts in` ranges above".to_owned(),
    }];
    if saved.controller.table().is_none() && plant.states.iter().any(|state| state.noise > 0.0) {
        lines.push("`start` ASSUMES that each true state is in its range, which noise may hide.".to_owned());
    }
    let hidden = plant.states.iter().zip(saved.start_box()).filter(|(state, _)| state.hidden);
    let hidden: Vec<String> =
        hidden.map(|(state, side)| format!("{} in {}", state.name, variables::ends(side))).collect();
    if !hidden.is_empty() {
        let place = if saved.model.init().is_some() { "the model's `init`" } else { "their ranges" };
        lines.push(format!(
            "`start` cannot see the hidden states. It ASSUMES that they are in {place}: {}.",
            hidden.join(", ")
        ));
    }
    for input in &plant.inputs {
        let (name, initially) = (&input.name, exact(input.initially));
        if input.delay > 0 {
            lines
                .push(format!("`start` ASSUMES that the values of {name} in transit all equal {initially}."));
        } else if input.slew.is_some() {
            lines.push(format!("`start` ASSUMES that {name} was {initially} until then."));
        }
    }
    if !saved.controller.restarts() {
        lines.push(
            "It cannot restart: after a departure there is no promise until the next `start`.".to_owned(),
        );
    }
    lines
}
