//! What a controller does from a point, or why it cannot start there.

mod blocked;
mod losing;

use super::scenarios::horizon;
use super::simulate::{Scenario, Simulator, Trace, Upset};
use crate::grid::{Cell, Overlap, Region};
use crate::machine::{Policy, Saved, SavedTable, Status, TableRunner};
use crate::model::Spanned;
use crate::numeric::rounded;
use crate::problem::Predicate;
use crate::wording::{exact, number};

/// The most rows of a run that are shown unasked.
const ROWS: usize = 40;

#[derive(Clone, Debug, Default)]
pub struct Explanation {
    /// Whether `start` accepts the point.
    pub starts: bool,
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug)]
pub enum Part {
    /// A paragraph, which the terminal may break into lines.
    Text(String),
    /// The first row is the heading.
    Table(Vec<Vec<String>>),
}

impl Explanation {
    pub fn say(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Text(text.into()));
    }
}

pub fn explain(saved: SavedTable, point: &[f64], steps: Option<usize>) -> Explanation {
    let steps = steps.unwrap_or_else(|| horizon(&saved, &[point.to_vec()]).min(ROWS));
    let scenario = Scenario { from: point.to_vec(), steps, upset: Upset::None, seed: 0, detailed: false };
    let trace = Simulator::new(&saved).run(&scenario);
    let mut explanation = Explanation { starts: trace.is_some(), parts: Vec::new() };
    let place = saved.point(point);
    match (trace, TableRunner::new(saved.table).locate(point)) {
        (Some(trace), cell) => {
            explanation.say(format!("The controller starts from {place}."));
            if let (Policy::Strategy(strategy), Some(cell)) = (&saved.table.policy, cell) {
                losing::freedom(saved, strategy, cell, &mut explanation);
            }
            course(saved, &trace, &mut explanation);
        }
        (None, cell) => {
            explanation.say(format!("The controller cannot start from {place}."));
            match cell {
                None => off_grid(saved, point, &mut explanation),
                Some(cell) => refused(saved, cell, &mut explanation),
            }
        }
    }
    explanation
}

/// The run with no upset, as a table.
fn course(saved: SavedTable, trace: &Trace, explanation: &mut Explanation) {
    let (model, tracked) = (&saved.model, saved.tracked());
    let modes = match &saved.table.policy {
        Policy::Strategy(strategy) if tracked.is_empty() && strategy.modes.len() > 1 => Some(&strategy.modes),
        _ => None,
    };
    let mut heading = vec!["step".to_owned()];
    heading.extend(saved.controller.settings.tau.map(|_| "time".to_owned()));
    heading.extend(model.state_names().map(String::from));
    heading.extend(tracked.iter().map(|&state| format!("spec {}", model.plant.states[state].name)));
    heading.extend(modes.map(|_| "mode".to_owned()));
    heading.extend(model.input_names().map(String::from));
    let rows = trace.samples.iter().enumerate().map(|(step, sample)| {
        let time = saved.controller.settings.tau.map(|tau| step as f64 * tau);
        let mut row = vec![step.to_string()];
        row.extend(time.map(|time| exact(rounded(time, 7))));
        let values = (0..).zip(&sample.x).chain(tracked.iter().copied().zip(&sample.spec));
        row.extend(values.map(|(state, &value)| saved.shown(state, value)));
        row.extend(modes.map(|modes| modes[sample.mode as usize].name.clone()));
        row.extend(sample.u.iter().map(|&value| exact(rounded(value, 6))));
        row.extend((sample.status != Status::Ok).then(|| sample.status.word().to_owned()));
        row
    });
    if !model.plant.disturbances.is_empty() || model.plant.states.iter().any(|state| state.noise > 0.0) {
        explanation.say("With no noise, and each disturbance at the middle of its range:");
    }
    explanation.parts.push(Part::Table(std::iter::once(heading).chain(rows).collect()));
    let last = trace.samples.len() - 1;
    explanation.say(match &trace.fault {
        Some(fault) => format!("The promise is broken {}.", fault.message),
        None if trace.samples[last].status == Status::Done => format!("The task ends at step {last}."),
        None if tracked.is_empty() => "It goes on from there; `--steps` shows more.".to_owned(),
        None => format!("The largest error at these samples is {}.", errors(&saved, &trace.worst)),
    });
}

/// The error of each tracked state beside its epsilon.
pub fn errors(saved: &Saved, worst: &[f64]) -> String {
    let states = saved.tracked().into_iter().zip(worst).zip(&saved.controller.settings.epsilon);
    let parts = states.map(|((state, &worst), &epsilon)| {
        format!("{} in {} (epsilon {})", number(worst), saved.model.plant.states[state].name, number(epsilon))
    });
    parts.collect::<Vec<_>>().join(", ")
}

fn off_grid(saved: SavedTable, point: &[f64], explanation: &mut Explanation) {
    let quantisers = crate::machine::Quantiser::all(saved.table);
    for ((state, quantiser), &x) in saved.model.plant.states.iter().zip(quantisers).zip(point) {
        if quantiser.position(x).is_none() {
            let (name, lo, hi) = (&state.name, number(state.range.lo.value), number(state.range.hi.value));
            explanation.say(if state.periodic {
                let turns = saved.table.inputs.real.turns();
                format!(
                    "`{name}` is more than {turns} turns from its range [{lo}, {hi}]. Wrap the measurement."
                )
            } else {
                format!("`{name}` is outside its range [{lo}, {hi}]. Widen the range to include this point.")
            });
        }
    }
}

fn refused(saved: SavedTable, cell: Cell, explanation: &mut Explanation) {
    let (model, grid) = (&saved.model, &saved.table.grid);
    let area: Vec<_> =
        grid.span(cell).zip(&model.plant.states).map(|(side, state)| side.grown(state.noise)).collect();
    let is_initial = model
        .init()
        .is_none_or(|init| Region::new(&saved.problem, &init.value).overlap(&area) != Overlap::Outside);
    if !is_initial && model.tracking().is_some() {
        let is_outside = |init: &Spanned<Predicate>| {
            Region::new(&saved.problem, &init.value).overlap(&area) == Overlap::Outside
        };
        let of_spec = model.tracking().and_then(|tracking| tracking.init.as_ref()).is_some_and(is_outside);
        let which = if of_spec { "the specification's `init`" } else { "`init`" };
        explanation.say(format!("The point is outside {which}, and a tracking controller starts only there. Widen it to include the point."));
    }
    match &saved.table.policy {
        Policy::Strategy(strategy) if model.tracking().is_none() => {
            losing::explain(saved, strategy, cell, explanation)
        }
        Policy::Tracker(_) | Policy::Strategy(_) => blocked::explain(saved, cell, is_initial, explanation),
    }
}
