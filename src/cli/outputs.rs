//! The files of `build` and `emit`, and the `emit` command.

use std::path::{Path, PathBuf};

use super::report::{Outcome, Report};
use super::staging::{self, Staging};
use super::{load, source, summary};
use crate::diagnostic::Diagnostic;
use crate::emit::{Emitter, Format, MARK};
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

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Kind {
    /// NAME.h and NAME.c, in C99
    C,
    /// NAME.rs, a no_std module
    Rust,
    /// NAME.scs, a static controller of SCOTS
    Scs,
    /// NAME.csv, a table for dtControl
    Csv,
}

impl Outputs {
    /// The files to write, once it is known that they may be.
    pub fn plan(&self, name: &str, with_saved: bool, report: &mut Report) -> Outcome<Vec<(Format, PathBuf)>> {
        let kinds = [
            (Kind::C, Format::CHeader),
            (Kind::C, Format::CSource),
            (Kind::Rust, Format::Rust),
            (Kind::Scs, Format::Scs),
            (Kind::Csv, Format::Csv),
        ];
        let asked = kinds.into_iter().filter(|(kind, _)| self.emit.contains(kind)).map(|(_, format)| format);
        let folder = if self.output == Path::new(".") { Path::new("") } else { &self.output };
        let place = |format: Format| (format, folder.join(format!("{name}.{}", format.extension())));
        let files: Vec<_> = with_saved.then_some(Format::Saved).into_iter().chain(asked).map(place).collect();
        report.check(staging::probe(&self.output))?;
        for (_, path) in files.iter().filter(|(format, _)| format.is_source()) {
            report.check(spare_own_code(path))?;
        }
        Ok(files)
    }
}

/// `pid.ctl` may well lie beside a `pid.c` that someone wrote.
fn spare_own_code(path: &Path) -> Result<(), Diagnostic> {
    let head = source::head(path);
    if head.is_empty() || String::from_utf8_lossy(&head).contains(MARK) {
        return Ok(());
    }
    Err(Diagnostic::error("file-exists", format!("{} exists, and ctlc did not write it", path.display()))
        .help("move that file, rename the model, or write to another folder with `-o`"))
}

/// Writes all of the files or none, and gives the size of the table in the source, if any.
pub fn write(saved: &Saved, files: &[(Format, PathBuf)], report: &mut Report) -> Outcome<Option<u64>> {
    let emitter = Emitter::new(saved);
    report.check(files.iter().try_for_each(|(format, _)| emitter.prepare(*format)))?;
    report.check(Staging::guarded(|staging| {
        files.iter().try_for_each(|(format, path)| staging.add(path, |out| emitter.write(*format, out)))
    }))?;
    Ok(emitter.table_bytes())
}
