//! `ctlc check`: every mistake that needs no synthesis.

use std::io::Write;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::options::definition;
use super::{terminal, wildcards};
use crate::command::{Exit, Outcome, render};
use crate::diagnostic::Diagnostic;
use crate::driver::source::Source;
use crate::model;

/// Report every mistake that needs no synthesis
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  ctlc check --short *.ctl")]
pub struct Args {
    /// The models (.ctl)
    #[arg(required = true, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Override a constant or a parameter
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    overrides: Vec<(String, String)>,
    /// Print each report as `file:line:column: error: message`
    #[arg(long, conflicts_with = "json")]
    short: bool,
    /// Print one JSON object, on failure too
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Outcome {
    let (mut failed, mut objects) = (false, Vec::new());
    // The exit status is the result, so a closed pipe is no reason to stop or to fail.
    for path in &wildcards::expanded(&args.files) {
        let (source, diagnostics) = match Source::model(path, None) {
            Ok(source) => {
                let diagnostics = model::check(&source.text, &args.overrides).diagnostics;
                (source, diagnostics)
            }
            Err(error) => (Source::unread(path), vec![error]),
        };
        let sound = !diagnostics.iter().any(Diagnostic::is_error);
        failed |= !sound;
        if args.json {
            if let Value::Array(found) = render::json(Some(&source), &diagnostics) {
                objects.extend(found);
            }
        } else if args.short {
            for diagnostic in &diagnostics {
                let _ = writeln!(std::io::stderr(), "{}", diagnostic.line(Some(source.parts())));
            }
        } else {
            terminal::print(Some(&source), &diagnostics);
            if sound {
                let _ = writeln!(std::io::stdout(), "{}: no errors", path.display());
            }
        }
    }
    if args.json {
        let _ = writeln!(std::io::stdout(), "{:#}", json!({ "diagnostics": objects }));
    }
    if failed { Err(Exit::Error) } else { Ok(()) }
}
