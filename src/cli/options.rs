//! The options that several commands share.

use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::command::{Exit, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver;
use crate::machine::Method;
use crate::model::Model;
use crate::numeric::Real;

/// What decides which controller comes of a model.
#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Synthesis", about = None, long_about = None)]
pub struct Recipe {
    /// Override a constant or a parameter
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    pub overrides: Vec<(String, String)>,
    /// The algorithm [default: affine is tried first, unless the model gives a grid]
    #[arg(long, value_parser = method())]
    pub method: Option<Method>,
    /// The type of numbers in generated code [default: double]
    #[arg(long, value_parser = real())]
    pub real: Option<Real>,
    /// Give a controller even if its promise cannot be proved
    #[arg(long)]
    pub allow_unproved: bool,
    /// Whether a controller that starts from none of `init` is of use, as it is to `explain`.
    #[arg(skip)]
    pub keeps_empty: bool,
    /// The gigabytes that synthesis may plan to use [default: what is available]
    #[arg(long, value_name = "GB", value_parser = gigabytes)]
    pub memory: Option<u64>,
}

impl Recipe {
    pub fn for_driver(&self) -> driver::Recipe {
        let Self { method, allow_unproved, keeps_empty, memory, .. } = *self;
        let (overrides, real) = (self.overrides.clone(), self.real.unwrap_or_default());
        driver::Recipe { overrides, method, real, allow_unproved, keeps_empty, memory }
    }
}

/// The options of every command that may have to synthesise.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct Common {
    /// Print one JSON object, on failure too
    #[arg(long)]
    pub json: bool,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024).try_map(NonZeroU16::try_from))]
    pub threads: Option<NonZeroU16>,
    #[command(flatten)]
    pub recipe: Recipe,
}

/// The file of a command that takes a model or a saved controller.
#[derive(clap::Args, Debug)]
#[command(about = None, long_about = None)]
pub struct Subject {
    /// A saved controller (.ctrl), or a model (.ctl) to build in memory
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub file: PathBuf,
}

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct SignalOptions {
    /// A signal as an expression in t or a CSV file; or a CSV file alone, whose heading names
    /// signals. May be repeated
    #[arg(long, value_name = "NAME=EXPR", allow_hyphen_values = true)]
    pub signal: Vec<String>,
}

pub fn definition(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').map_or(("", ""), |(name, value)| (name.trim(), value.trim()));
    if name.is_empty() || value.is_empty() {
        return Err("write it as NAME=VALUE, such as -D epsilon=0.1");
    }
    Ok((name.to_owned(), value.to_owned()))
}

fn method() -> impl TypedValueParser<Value = Method> {
    let find =
        |word: String| Method::ALL.into_iter().find(|method| method.word() == word).ok_or("no such method");
    PossibleValuesParser::new(Method::ALL.map(Method::word)).try_map(find)
}

fn real() -> impl TypedValueParser<Value = Real> {
    PossibleValuesParser::new(["double", "float"])
        .map(|word| if word == "float" { Real::Float } else { Real::Double })
}

fn gigabytes(text: &str) -> Result<u64, &'static str> {
    let size = text.parse::<f64>().ok().filter(|size| size.is_finite() && *size > 0.0);
    size.map(|size| (size * 1e9) as u64).ok_or("give a positive number of gigabytes, such as 0.5")
}

/// A state, as it is typed.
#[derive(Clone, Debug)]
pub struct Point(pub Vec<f64>);

/// Numbers with commas between them, with or without brackets.
pub fn point(text: &str) -> Result<Point, String> {
    let text = text.replace('\u{2212}', "-");
    let entries =
        text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']).split(',').map(str::trim);
    let number = |entry: &str| {
        let value = entry.parse::<f64>().ok().filter(|value| value.is_finite());
        value.ok_or_else(|| format!("`{entry}` is not a finite number; write a state as in 0.5,-1"))
    };
    entries.map(number).collect::<Result<_, _>>().map(Point)
}

impl Point {
    /// Refuses a point that does not have one number for each state.
    pub fn check(&self, option: &str, model: &Model, report: &mut Report) -> Outcome {
        let names: Vec<&str> = model.state_names().collect();
        if self.0.len() == names.len() {
            return Ok(());
        }
        let message =
            format!("`{option}` needs one number for each state: {}, not {}", names.len(), self.0.len());
        let help = format!("give them in this order, with commas between: {}", names.join(","));
        Err(report.fail(Exit::Usage, Diagnostic::error("wrong-point", message).help(help)))
    }
}
