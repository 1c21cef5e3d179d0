//! `ctlc new`.

use std::path::PathBuf;

use crate::command::{Exit, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver::staging::Staging;

/// Write a commented NAME.ctl that builds as it stands
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ctlc new heater")]
pub struct Args {
    /// The name of the model, with or without .ctl
    name: PathBuf,
}

pub fn run(args: &Args, report: &mut Report) -> Outcome {
    let mut path = args.name.clone();
    if path.extension().is_none_or(|extension| extension != "ctl") && !path.add_extension("ctl") {
        let error = Diagnostic::error("usage", format!("{} cannot be the name of a file", path.display()));
        return Err(report.fail(Exit::Usage, error.help("give a name, as in `ctlc new heater`")));
    }
    if path.symlink_metadata().is_ok() {
        let error = Diagnostic::error("file-exists", format!("{} exists already", path.display()));
        return Err(report.fail(Exit::Error, error.help("pick another name, or move that file")));
    }
    report.check(Staging::guarded(|staging| {
        staging.add(&path, |out| out.write_all(include_bytes!("template.ctl")))
    }))?;
    let shown = path.display().to_string();
    let typed = if shown.contains(' ') { format!("\"{shown}\"") } else { shown.clone() };
    report.item("Wrote", &shown);
    report.item("Next", &format!("ctlc build {typed}"));
    Ok(())
}
