//! What a controller does from a point, or why it cannot start there.

mod affine;
mod blocked;
mod course;
mod losing;

use super::horizon::{has_long_runs, horizon};
use super::simulate::{DisturbancePolicy, Paths, Scenario, Signals, Simulator};
use crate::grid::{Cell, Overlap, Region};
use crate::machine::{Law, Policy, Quantiser, Saved, SavedTable, Source, TableRunner};
use crate::model::Spanned;
use crate::problem::Predicate;
use crate::wording::{self, number};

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

/// The steps to run when the user does not say, and how many of them lie between two rows. A table's
/// run is cut short, and a law's, whose steps are many and small, is thinned.
pub fn length(saved: &Saved, point: &[f64]) -> (usize, usize) {
    let steps = horizon(saved, &[point.to_vec()]);
    if !has_long_runs(saved) {
        return (steps.min(ROWS), 1);
    }
    let steps = steps / Signals::stretches(saved);
    let stride = crate::numeric::rounded_up(steps.div_ceil(ROWS / 2).max(1) as f64 - 0.5, 1).ceil() as usize;
    (steps.next_multiple_of(stride), stride)
}

pub fn explain(
    saved: &Saved,
    point: &[f64],
    signals: Signals,
    (steps, stride): (usize, usize),
) -> Explanation {
    let (mut simulator, r) = (Simulator::new(saved), signals.at(0));
    let scenario = Scenario {
        from: point.to_vec(),
        steps,
        signals,
        policy: DisturbancePolicy::None,
        seed: 0,
        paths: Paths::Promised,
    };
    let trace = simulator.run(&scenario);
    let mut explanation = Explanation { starts: trace.is_some(), parts: Vec::new() };
    let mut place = saved.point(point);
    if !r.is_empty() {
        place = format!("{place}, with {}", wording::point(saved.model.signal_names(), &r));
    }
    let verb = if trace.is_some() { "starts" } else { "cannot start" };
    explanation.say(format!("The controller {verb} from {place}."));
    if let Some(assumption) = simulator.broken_at_once(&scenario.signals).filter(|_| trace.is_none()) {
        explanation.say(format!(
            "The signals break `{}`. `--signal NAME=EXPR` gives one another value.",
            saved.quote(assumption)
        ));
        return explanation;
    }
    match (&saved.controller.law, &trace) {
        (Law::Affine(law), Some(_)) => affine::describe(saved, law, &mut explanation),
        (Law::Affine(law), None) => {
            affine::refused(
                saved,
                law,
                &simulator.measure(point),
                simulator.misplaced(point),
                &mut explanation,
            );
        }
        (Law::Table(table), _) => {
            let (saved, runner) = (SavedTable { saved, table }, TableRunner::new(table));
            let on_axes = runner.first_point(point, &r);
            match (runner.locate(&on_axes), &table.policy) {
                (Some(cell), Policy::Strategy(strategy)) if trace.is_some() => {
                    losing::freedom(saved, strategy, cell, &mut explanation)
                }
                _ if trace.is_some() => {}
                (Some(cell), _) if table.wiring.is_direct() => refused(saved, cell, &mut explanation),
                (Some(_), _) => refused_with_memory(saved, point, &mut explanation),
                (None, _) => off_grid(saved, &on_axes, &mut explanation),
            }
        }
    }
    if let Some(trace) = trace {
        course::explain(saved, &trace, stride, &mut explanation);
        if scenario.signals.has_choice() {
            explanation.say("`--signal NAME=EXPR` gives a signal another value, or a course in `t`.");
        }
    }
    explanation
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
    let said = explanation.parts.len();
    let axes = saved.table.wiring.sources.iter().zip(Quantiser::all(saved.table)).zip(point);
    for ((source, quantiser), &x) in axes {
        if let Source::Measured(state) = *source
            && quantiser.position(x).is_none()
        {
            let state = &saved.model.plant.states[state];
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
    if explanation.parts.len() == said {
        explanation.say(
            "The curve would start outside the range that it keeps to. Widen `init` to include the point.",
        );
    }
}

/// For a strategy whose cells are not those of the states alone.
fn refused_with_memory(saved: SavedTable, point: &[f64], explanation: &mut Explanation) {
    let is_initial =
        saved.problem.starts().is_none_or(|init| Region::new(&saved.problem, &init).contains(point));
    if saved.table.wiring.curve.is_some() && !is_initial {
        return explanation.say("The point is outside `init`, and a tracking controller starts only there. Widen it to include the point.");
    }
    let mut odds = vec!["every disturbance and noise"];
    odds.extend((!saved.problem.signals.is_empty()).then_some("all that the signals may do"));
    let has_memory = saved.table.wiring.written().next().is_some();
    odds.extend(has_memory.then_some("inputs that begin at `initially`, and are delayed or slow to move"));
    explanation.say(format!(
        "From some point of its cell, no inputs were found that meet the specification under {}. Stronger inputs, \
         smaller steps or a start further from the limits would help.",
        odds.join(", and ")
    ));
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
