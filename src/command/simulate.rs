//! The closed loops of `simulate`, and the account of them.

use std::path::Path;

use rayon::prelude::*;
use serde_json::{Value, json};

use super::signals::GivenSignals;
use super::{Exit, Outcome, Report, clauses};
use crate::analysis::explain::errors;
use crate::analysis::horizon::{horizon, signal_span};
use crate::analysis::simulate::{DisturbancePolicy, Paths, Response, Scenario, Simulator, Trace, responses};
use crate::analysis::starts::Starts;
use crate::analysis::verify::advised;
use crate::diagnostic::Diagnostic;
use crate::machine::{Saved, Status};
use crate::model::Model;
use crate::numeric::rounded;
use crate::wording::{count, exact, number};

const DEFAULT_RUNS: usize = 4;
/// In longer runs, a plot could not show the paths between the samples anyway.
const MOST_DETAILED_STEPS: usize = 1000;
/// The most step responses that the summary shows.
const MOST_RESPONSES: usize = 12;

/// The runs that are asked for.
pub struct Request<'a> {
    /// What the user would name to `ctlc explain`.
    pub file: &'a Path,
    /// With none, a few are spread over `init`.
    pub starts: Vec<Vec<f64>>,
    pub signals: GivenSignals,
    pub steps: Option<usize>,
    pub upset: Upset,
    pub seed: u64,
    pub is_plotted: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Upset {
    /// No noise, and disturbances at the middle of their ranges
    None,
    /// Uniform, changing within each period
    Random,
    /// At the bounds, switching at random
    Extreme,
    /// The hardest of many runs: held at each bound, swinging, pushing, and with signals that jump
    Worst,
}

/// The places of the two states that are named, or of the first two.
pub fn chosen_plane(chosen: &[String], model: &Model) -> Result<[usize; 2], Diagnostic> {
    let names: Vec<&str> = model.state_names().collect();
    let places: Vec<_> =
        chosen.iter().map(|chosen| names.iter().position(|name| *name == chosen.trim())).collect();
    match places[..] {
        [] => Ok([0, usize::from(names.len() > 1)]),
        [Some(across), Some(up)] if across != up => Ok([across, up]),
        _ => Err(Diagnostic::error("usage", "`--plane` needs the names of two different states")
            .help(format!("the states are {}", names.join(", ")))),
    }
}

pub fn traces(saved: &Saved, request: Request, report: &mut Report) -> Outcome<Vec<Trace>> {
    let Request { file, mut starts, signals: given, steps, upset, seed, is_plotted } = request;
    if starts.is_empty() {
        starts = Starts::new(saved).spread(DEFAULT_RUNS, &given.over(saved, 0, report)?);
    }
    if starts.is_empty() {
        let error = Diagnostic::error(
            "outside-domain",
            "no point of `init` was found that the controller starts from",
        );
        return Err(report.fail(
            Exit::Refused,
            error.help("give a start with `--from`, or other signals with `--signal`"),
        ));
    }
    let steps = steps.or(given.steps(saved)).unwrap_or_else(|| horizon(saved, &starts));
    let signals = given.over(saved, steps, report)?.stepping(saved, signal_span(saved, steps));
    let paths = if is_plotted && steps <= MOST_DETAILED_STEPS { Paths::Kept } else { Paths::Watched };
    let runs =
        starts.into_par_iter().enumerate().map_with(Simulator::new(saved), |simulator, (run, from)| {
            let seed = seed.wrapping_add((run as u64) << 32);
            let under = |policy: DisturbancePolicy| Scenario {
                from: from.clone(),
                steps,
                signals: signals.clone(),
                policy,
                seed,
                paths,
            };
            let trace = match upset {
                Upset::None => simulator.run(&under(DisturbancePolicy::None)),
                Upset::Random => simulator.run(&under(DisturbancePolicy::Random)),
                Upset::Extreme => simulator.run(&under(DisturbancePolicy::Extreme)),
                Upset::Worst => simulator.worst(&under(DisturbancePolicy::None)),
            };
            trace.ok_or_else(|| outside(file, saved, &from))
        });
    let traces: Result<Vec<Trace>, Diagnostic> = runs.collect::<Vec<_>>().into_iter().collect();
    traces.map_err(|error| report.fail(Exit::Refused, error))
}

/// Reports the first run that broke the promise, and the first that did so only between samples.
pub fn verdict(saved: &Saved, traces: &[Trace], report: &mut Report) -> Outcome {
    report.diagnostics.extend(traces.iter().find_map(|trace| trace.crossing.clone()));
    report.diagnostics.extend(traces.iter().find_map(|trace| trace.breach.clone()));
    match traces.iter().find_map(|trace| trace.fault.clone()) {
        Some(fault) => Err(report.fail(Exit::Refused, advised(saved, fault))),
        None => Ok(()),
    }
}

fn outside(file: &Path, saved: &Saved, from: &[f64]) -> Diagnostic {
    let place = saved.point(from);
    let typed = from.iter().map(|&x| exact(x)).collect::<Vec<_>>().join(",");
    Diagnostic::error(
        "outside-domain",
        format!("{place} is outside the controller's domain, so it cannot start there"),
    )
    .help(format!(
        "`ctlc explain {} --at {typed}` says why; without `--from`, starts are picked for you",
        file.display()
    ))
}

pub fn describe(saved: &Saved, traces: &[Trace], report: &mut Report) {
    let mut runs = Vec::new();
    for (run, trace) in traces.iter().enumerate() {
        let steps = trace.samples.len() - 1;
        let (first, last) = (&trace.samples[0], &trace.samples[steps]);
        let [from, to] = [first, last].map(|sample| saved.point(&sample.x));
        let ending = match last.status {
            _ if trace.fault.is_some() => ": the promise is BROKEN",
            _ if trace.breach.is_some() => ": the signals break an assumption",
            Status::Done => ": DONE",
            _ => "",
        };
        report.item(
            &format!("Run {}", run + 1),
            &format!("from {from} to {to} in {} steps{ending}", count(steps as u64)),
        );
        runs.push(json!({
            "from": first.x, "to": last.x, "steps": steps, "status": last.status.word(),
            "worst_error": trace.worst, "holds": trace.fault.is_none(),
            "responses": responses(saved, trace).iter().map(|response| as_json(saved, response)).collect::<Vec<_>>(),
        }));
        clauses::describe(saved, trace, &mut runs[run], report);
    }
    report.field("guarantee", saved.controller.guarantee.word());
    report.field("runs", runs);
    let worst = |i: usize| traces.iter().map(|trace| trace.worst[i]).fold(0.0, f64::max);
    worst_error(saved, &(0..saved.tracked().len()).map(worst).collect::<Vec<_>>(), report);
    if traces.iter().all(|trace| trace.fault.is_none()) {
        let crosses = traces.iter().any(|trace| trace.crossing.is_some());
        let caveat =
            if crosses { " at the samples, but one passes through a forbidden set between them" } else { "" };
        report.item("Result", &format!("no run broke the promise{caveat}"));
    }
}

fn as_json(saved: &Saved, response: &Response) -> Value {
    let plant = &saved.model.plant;
    json!({
        "state": plant.states[response.state].name,
        "signal": response.cause.map(|(signal, ..)| &plant.signals[signal].name),
        "time": response.time, "from": response.from, "to": response.to, "rise_time": response.rise_time,
        "overshoot": response.overshoot, "settling_time": response.settling_time, "offset": response.offset,
    })
}

/// The step responses of the first run that has any.
pub fn step_responses(saved: &Saved, traces: &[Trace], report: &mut Report) {
    let mut runs = traces.iter().map(|trace| responses(saved, trace)).enumerate();
    let Some((run, found)) = runs.find(|(_, found)| !found.is_empty()) else { return };
    let short = |value: f64| exact(rounded(value, 3));
    let time = |time: Option<f64>| time.map_or("not in time".to_owned(), short);
    let row = |response: &Response| {
        let [from, to] = [response.from, response.to]
            .map(|value| number(saved.shown(response.state, value).parse().unwrap_or(value)));
        let cause = response.cause.map_or("the start".to_owned(), |(signal, _, value)| {
            format!(
                "{} to {} at {}",
                saved.model.plant.signals[signal].name,
                number(value),
                number(response.time)
            )
        });
        vec![
            cause,
            format!("{} from {from} to {to}", saved.model.plant.states[response.state].name),
            time(response.rise_time),
            format!("{:.1}%", 100.0 * response.overshoot),
            time(response.settling_time),
            exact(rounded(response.offset, 2)),
        ]
    };
    let heading = [
        &format!("step in run {}", run + 1),
        "response",
        "rise time",
        "overshoot",
        "settling time",
        "offset",
    ];
    let rows =
        [heading.map(String::from).to_vec()].into_iter().chain(found.iter().take(MOST_RESPONSES).map(row));
    report.verbatim("\n");
    report.table(&rows.collect::<Vec<_>>());
}

/// Reports the largest distance of each tracked state from the specification.
pub fn worst_error(saved: &Saved, worst: &[f64], report: &mut Report) {
    if !worst.is_empty() {
        report.item("Worst error", &errors(saved, worst));
        report.field("worst_error", worst);
        report.field("epsilon", &saved.controller.settings.epsilon[..]);
    }
}
