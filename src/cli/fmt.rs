//! `ctlc fmt`: models tidied in place.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{terminal, wildcards};
use crate::command::{Exit, Outcome};
use crate::diagnostic::Diagnostic;
use crate::driver::source::{self, Source};
use crate::driver::staging::unwritable;
use crate::syntax;

/// Tidy the layout of models, in place
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  ctlc fmt --check *.ctl")]
pub struct Args {
    /// The models (.ctl); `-` formats standard input to standard output
    #[arg(required = true, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Change nothing; list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
}

pub fn run(args: Args) -> Outcome {
    let mut failed = false;
    for path in &wildcards::expanded(&args.files) {
        let mut source = Source::unread(path);
        match tidy(&mut source, args.check) {
            Ok(true) if args.check => {
                // The exit status is the result, so a closed pipe changes nothing.
                let _ = writeln!(io::stdout(), "{}: not formatted", path.display());
                failed = true;
            }
            Ok(_) => {}
            Err(errors) => {
                terminal::print(Some(&source), &errors);
                failed = true;
            }
        }
    }
    if failed { Err(Exit::Error) } else { Ok(()) }
}

/// Fills in the text of `source`, and gives whether formatting changes it.
fn tidy(source: &mut Source, check: bool) -> Result<bool, Vec<Diagnostic>> {
    let path = &source.path;
    let piped = path.as_os_str() == "-";
    let bytes = if piped {
        source::bounded(io::stdin()).map_err(|error| source::unreadable(path, &error))
    } else {
        source::read(path)
    };
    let bytes = bytes.map_err(|error| vec![error])?;
    source.text = syntax::decode(&bytes).map_err(|error| vec![error])?;
    let formatted = syntax::format(&source.text)?;
    let changes = formatted != source.text;
    if check || !changes && !piped {
        return Ok(changes);
    }
    let Some(bytes) = syntax::encode_like(&formatted, &bytes) else {
        let error = Diagnostic::error(
            "not-text",
            "the file mixes encodings, so formatting would lose some of its characters",
        );
        return Err(vec![error.help("save it as UTF-8 first")]);
    };
    let written = if piped {
        io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush())
    } else {
        replace(path, &bytes)
    };
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(vec![unwritable(path, &error)]),
        _ => Ok(changes),
    }
}

/// Whole or not at all, through a link if it is one, and with the file's permissions.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = path.canonicalize()?;
    let metadata = path.metadata()?;
    if metadata.permissions().readonly() || !metadata.is_file() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let mut draft = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    draft.write_all(bytes)?;
    draft.as_file().set_permissions(metadata.permissions())?;
    draft.as_file().sync_all()?;
    draft.persist(&path).map(drop).map_err(|failure| failure.error)
}
