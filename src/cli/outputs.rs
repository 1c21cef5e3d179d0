//! `ctlc emit`, and the options for files that it shares with `build`.

use std::path::PathBuf;

use crate::command::outputs::{self, Files, Kind};
use crate::command::{Outcome, Report, load, summary};
use crate::driver::staging::Staging;
use crate::machine::Saved;

/// Write source code or tables from a saved controller
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ctlc emit motor.ctrl --emit rust -o src")]
#[group(id = "emit-command")]
pub struct Args {
    /// A saved controller (.ctrl)
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
    /// Print one JSON object, on failure too
    #[arg(long)]
    pub json: bool,
}

pub fn run(args: &Args, report: &mut Report) -> Outcome {
    let saved = load::read_saved(&args.file, report)?;
    let files = args.outputs.plan(&saved.name, false, report)?;
    let bytes = write(&saved, &files, report)?;
    summary::write(&saved, None, &files, bytes, report);
    Ok(())
}

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Outputs {
    /// The folder to write to
    #[arg(short, long, value_name = "DIR", default_value = ".", value_hint = clap::ValueHint::DirPath)]
    output: PathBuf,
    /// What to write, with commas between
    #[arg(long, value_name = "KINDS", value_delimiter = ',', default_value = "c")]
    emit: Vec<Kind>,
}

impl Outputs {
    pub fn plan(&self, name: &str, with_saved: bool, report: &mut Report) -> Outcome<Files> {
        outputs::plan(&self.output, name, &self.emit, with_saved, report)
    }
}

/// Writes all of the files or none, and gives the size of the table in the source, if any.
pub fn write(saved: &Saved, files: &Files, report: &mut Report) -> Outcome<Option<u64>> {
    let emitter = outputs::prepare(saved, files, report)?;
    report.check(Staging::guarded(|staging| outputs::stage(&emitter, files, staging)))?;
    Ok(emitter.table_bytes())
}
