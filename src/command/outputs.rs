//! The files of `build` and `emit`.

use std::path::{Path, PathBuf};

use super::{Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver::source;
use crate::driver::staging::{self, Staging};
use crate::emit::{Emitter, Format, MARK};
use crate::machine::Saved;

pub type Files = Vec<(Format, PathBuf)>;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    /// NAME.h and NAME.c, in C99
    C,
    /// NAME.rs, a no_std module
    Rust,
    /// NAME.fmu, an FMI 2.0 co-simulation unit
    Fmu,
    /// NAME.scs, a static controller of SCOTS
    Scs,
    /// NAME.csv, a table for dtControl
    Csv,
}

/// The files to write, once it is known that they may be.
pub fn plan(
    folder: &Path,
    name: &str,
    kinds: &[Kind],
    with_saved: bool,
    report: &mut Report,
) -> Outcome<Files> {
    let formats = [
        (Kind::C, Format::CHeader),
        (Kind::C, Format::CSource),
        (Kind::Rust, Format::Rust),
        (Kind::Fmu, Format::Fmu),
        (Kind::Scs, Format::Scs),
        (Kind::Csv, Format::Csv),
    ];
    report.check(staging::probe(folder))?;
    let asked = formats.into_iter().filter(|(kind, _)| kinds.contains(kind)).map(|(_, format)| format);
    let folder = if folder == Path::new(".") { Path::new("") } else { folder };
    let place = |format: Format| (format, folder.join(format!("{name}.{}", format.extension())));
    let files: Files = with_saved.then_some(Format::Saved).into_iter().chain(asked).map(place).collect();
    for (_, path) in files.iter().filter(|(format, _)| format.is_source()) {
        report.check(spare_own_code(path))?;
    }
    Ok(files)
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

/// Does the work that comes before the first byte of any file.
pub fn prepare<'a>(saved: &'a Saved, files: &Files, report: &mut Report) -> Outcome<Emitter<'a>> {
    let emitter = Emitter::new(saved);
    for (format, _) in files {
        let warning = report.check(emitter.prepare(*format))?;
        report.diagnostics.extend(warning);
    }
    Ok(emitter)
}

pub fn stage(emitter: &Emitter, files: &Files, staging: &mut Staging) -> Result<(), Diagnostic> {
    files.iter().try_for_each(|(format, path)| staging.add(path, |out| emitter.write(*format, out)))
}
