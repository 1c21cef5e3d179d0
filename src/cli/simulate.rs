//! `ctlc simulate`.

use std::path::{Path, PathBuf};

use super::load;
use super::options::{Common, Point, SignalOptions, Subject, point};
use crate::command::signals::GivenSignals;
use crate::command::simulate::{self, Request, Upset, chosen_plane};
use crate::command::{Exit, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver::staging::{Staging, unwritable};
use crate::emit::{Figure, write_traces};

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
    upset: Upset,
    /// The seed of disturbances and noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    pub common: Common,
}

fn svg(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = Path::new(text).extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
    if is_svg { Ok(text.into()) } else { Err("plots are SVG, so the name should end in .svg") }
}

pub fn run(args: &Args, report: &mut Report) -> Outcome {
    let mut plane = [0, 0];
    let saved = load::either(&args.subject.file, &args.common, report, |model, report| {
        args.from.iter().try_for_each(|point| point.check("--from", model, report))?;
        GivenSignals::check(&args.signals.signal, model, report)?;
        plane = chosen_plane(&args.plane, model).map_err(|error| report.fail(Exit::Usage, error))?;
        args.check_places().map_err(|error| report.fail(Exit::Usage, error))
    })?;
    let request = Request {
        file: &args.subject.file,
        starts: args.from.iter().map(|point| point.0.clone()).collect(),
        signals: GivenSignals::read(&args.signals.signal, &saved, report)?,
        steps: args.steps.map(|steps| steps as usize),
        upset: args.upset,
        seed: args.seed,
        is_plotted: args.plot.is_some(),
    };
    let traces = simulate::traces(&saved, request, report)?;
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
        simulate::describe(&saved, &traces, report);
        report.files(csv.into_iter().chain(&args.plot));
        simulate::step_responses(&saved, &traces, report);
    }
    simulate::verdict(&saved, &traces, report)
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
