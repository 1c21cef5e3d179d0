//! `ctlc simulate`.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::{Value, json};

use super::load;
use super::options::{Common, Point, Subject, point};
use super::report::{Exit, Outcome, Report};
use super::signals::SignalOptions;
use super::staging::{Staging, unwritable};
use crate::analysis::explain::errors;
use crate::analysis::horizon::{horizon, signal_span};
use crate::analysis::simulate::{DisturbancePolicy, Paths, Response, Scenario, Simulator, Trace, responses};
use crate::analysis::starts::Starts;
use crate::analysis::verify::advised;
use crate::diagnostic::Diagnostic;
use crate::emit::{Figure, write_traces};
use crate::machine::{Saved, Status};
use crate::model::Model;
use crate::numeric::rounded;
use crate::wording::{count, exact, number};

const DEFAULT_RUNS: usize = 4;
/// In longer runs, a plot could not show the paths between the samples anyway.
const MOST_DETAILED_STEPS: usize = 1000;
/// The most step responses that the summary shows.
const MOST_RESPONSES: usize = 12;

/// Run the closed loop on the model's own equations
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ctlc simulate motor.ctl --plot motor.svg\n  \
                        ctlc simulate motor.ctrl --from 5,-0.5 --steps 40 --csv run.csv\n  \
                        ctlc simulate cruise.ctl --signal 'wanted=25 + 5*sin(t/10)' --upset worst")]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// A state to start from, such as 1,-2; may be repeated [default: a few, spread over init]
    #[arg(long, value_name = "STATE", value_parser = point, allow_hyphen_values = true)]
    from: Vec<Point>,
    #[command(flatten)]
    signals: SignalOptions,
    /// The number of sampling periods [default: until the run settles or ends]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    steps: Option<u32>,
    /// Write every sample to a CSV file, or with `-` to standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the runs and the controller's domain in an SVG file
    #[arg(long, value_name = "FILE.svg", value_parser = svg)]
    plot: Option<PathBuf>,
    /// The two states in whose plane the domain is drawn [default: the first two]
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "plot")]
    plane: Vec<String>,
    /// How disturbances and noise behave within their bounds
    #[arg(long, value_name = "KIND", default_value = "random")]
    upset: UpsetOption,
    /// The seed of disturbances and noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum UpsetOption {
    /// No noise, and disturbances at the middle of their ranges
    None,
    /// Uniform, changing within each period
    Random,
    /// At the bounds, switching at random
    Extreme,
    /// The hardest of many runs: held at each bound, swinging, pushing, and with signals that jump
    Worst,
}

fn svg(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = Path::new(text).extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
    if is_svg { Ok(text.into()) } else { Err("plots are SVG, so the name should end in .svg") }
}

pub fn run(args: &Args, report: &mut Report) -> Outcome {
    let mut plane = [0, 0];
    let saved = load::either(&args.subject.file, &args.common, report, |model, report| {
        args.from.iter().try_for_each(|point| point.check("--from", model, report))?;
        args.signals.check(model, report)?;
        plane = chosen_plane(&args.plane, model).map_err(|error| report.fail(Exit::Usage, error))?;
        args.check_places().map_err(|error| report.fail(Exit::Usage, error))
    })?;
    let traces = traces(args, &saved, report)?;
    let csv = args.csv.as_ref().filter(|_| !args.prints_csv());
    report.check(Staging::guarded(|staging| {
        csv.iter().try_for_each(|path| staging.add(path, |out| write_traces(&saved, &traces, out)))?;
        let figure = Figure { saved: &saved, traces: &traces, plane };
        args.plot.iter().try_for_each(|path| staging.add(path, |out| figure.write(out)))
    }))?;
    if args.prints_csv() {
        let mut text = Vec::new();
        report.check(
            write_traces(&saved, &traces, &mut text).map_err(|error| unwritable("-".as_ref(), &error)),
        )?;
        report.verbatim(&String::from_utf8_lossy(&text));
    } else {
        describe(&saved, &traces, report);
        report.files(csv.into_iter().chain(&args.plot));
        step_responses(&saved, &traces, report);
    }
    report.diagnostics.extend(traces.iter().find_map(|trace| trace.crossing.clone()));
    let fault = traces.into_iter().find_map(|trace| trace.fault);
    fault.map_or(Ok(()), |fault| Err(report.fail(Exit::Refused, advised(&saved, fault))))
}

impl Args {
    fn prints_csv(&self) -> bool {
        self.csv.as_ref().is_some_and(|path| path == "-" || path == "/dev/stdout")
    }

    /// Refuses two things in one place. A slip such as `--csv motor.ctl` must not cost the model.
    fn check_places(&self) -> Result<(), Diagnostic> {
        let subject = self.subject.file.canonicalize().ok();
        let is_subject = |path: &&PathBuf| subject.is_some() && path.canonicalize().ok() == subject;
        let twice = self.csv.as_ref().filter(|_| self.csv == self.plot);
        let message = match self.csv.iter().chain(&self.plot).find(is_subject).or(twice) {
            Some(path) => format!("{} is named twice", path.display()),
            None if self.prints_csv() && self.common.json => {
                "CSV and JSON cannot share standard output".to_owned()
            }
            None => return Ok(()),
        };
        Err(Diagnostic::error("usage", message).help("give each output a file of its own"))
    }
}

fn chosen_plane(chosen: &[String], model: &Model) -> Result<[usize; 2], Diagnostic> {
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

fn traces(args: &Args, saved: &Saved, report: &mut Report) -> Outcome<Vec<Trace>> {
    let given = args.signals.read(saved, report)?;
    let mut starts: Vec<Vec<f64>> = args.from.iter().map(|point| point.0.clone()).collect();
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
    let steps = args
        .steps
        .map(|steps| steps as usize)
        .or(given.steps(saved))
        .unwrap_or_else(|| horizon(saved, &starts));
    let signals = given.over(saved, steps, report)?.stepping(saved, signal_span(saved, steps));
    let paths =
        if args.plot.is_some() && steps <= MOST_DETAILED_STEPS { Paths::Kept } else { Paths::Watched };
    let runs =
        starts.into_par_iter().enumerate().map_with(Simulator::new(saved), |simulator, (run, from)| {
            let seed = args.seed.wrapping_add((run as u64) << 32);
            let under = |policy: DisturbancePolicy| Scenario {
                from: from.clone(),
                steps,
                signals: signals.clone(),
                policy,
                seed,
                paths,
            };
            let trace = match args.upset {
                UpsetOption::None => simulator.run(&under(DisturbancePolicy::None)),
                UpsetOption::Random => simulator.run(&under(DisturbancePolicy::Random)),
                UpsetOption::Extreme => simulator.run(&under(DisturbancePolicy::Extreme)),
                UpsetOption::Worst => simulator.worst(&under(DisturbancePolicy::None)),
            };
            trace.ok_or_else(|| outside(&args.subject.file, saved, &from))
        });
    let traces: Result<Vec<Trace>, Diagnostic> = runs.collect::<Vec<_>>().into_iter().collect();
    traces.map_err(|error| report.fail(Exit::Refused, error))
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

fn describe(saved: &Saved, traces: &[Trace], report: &mut Report) {
    let mut runs = Vec::new();
    for (run, trace) in traces.iter().enumerate() {
        let steps = trace.samples.len() - 1;
        let (first, last) = (&trace.samples[0], &trace.samples[steps]);
        let [from, to] = [first, last].map(|sample| saved.point(&sample.x));
        let ending = match last.status {
            _ if trace.fault.is_some() => ": the promise is BROKEN",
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
fn step_responses(saved: &Saved, traces: &[Trace], report: &mut Report) {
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
