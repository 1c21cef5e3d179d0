//! The text of a model, read from a file.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, nearest};
use crate::syntax::{MAX_BYTES, decode};

#[derive(Clone, Debug)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    pub fn load(path: &Path) -> Result<Self, Diagnostic> {
        Ok(Self { path: path.to_owned(), text: decode(&read(path)?)? })
    }

    /// Names a file that could not be read, for the report that says so.
    pub fn unread(path: &Path) -> Self {
        Self { path: path.to_owned(), text: String::new() }
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    File::open(path).and_then(bounded).map_err(|error| unreadable(path, &error))
}

/// Reads one byte past the limit at most, so that an endless stream is refused too.
pub fn bounded(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    let (why, help) = match error.kind() {
        _ if path.is_dir() => ("it is a directory".to_owned(), "name a `.ctl` file in it".to_owned()),
        ErrorKind::NotFound => {
            let otherwise = || "check the path; `ctlc new NAME` writes a model to start from".to_owned();
            let meant = neighbour(path).map(|meant| format!("did you mean `{}`?", meant.display()));
            ("there is no such file".to_owned(), meant.unwrap_or_else(otherwise))
        }
        kind => (kind.to_string(), "check the path and its permissions".to_owned()),
    };
    Diagnostic::error("unreadable-file", format!("cannot read `{}`: {why}", path.display())).help(help)
}

/// A model beside `path` with nearly its name.
fn neighbour(path: &Path) -> Option<PathBuf> {
    let entries = Path::new(".").join(path.parent()?).read_dir().ok()?.take(10_000);
    let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    let mut stems: Vec<String> =
        names.filter_map(|name| Some(name.strip_suffix(".ctl")?.to_owned())).collect();
    stems.sort();
    let stem = path.file_stem()?.to_str()?;
    let meant = stems.iter().map(String::as_str).find(|&other| other == stem);
    let meant = meant.or_else(|| nearest(stem, stems.iter().map(String::as_str)))?;
    Some(path.with_file_name(format!("{meant}.ctl")))
}
