//! Reading a model or a saved controller from a file.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, nearest};
use crate::emit::MARK;
use crate::machine::{Saved, file};
use crate::syntax::{MAX_BYTES, decode};

#[derive(Clone, Debug)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    /// The model at `path`; or `text`, which then goes by that name.
    pub fn model(path: &Path, text: Option<&str>) -> Result<Self, Diagnostic> {
        let text = match text {
            Some(text) => decode(text.as_bytes())?,
            None => {
                expect_model(path)?;
                decode(&read(path)?)?
            }
        };
        Ok(Self { path: path.to_owned(), text })
    }

    pub fn parts(&self) -> (&Path, &str) {
        (&self.path, &self.text)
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

fn expect_model(path: &Path) -> Result<(), Diagnostic> {
    let (kind, help) = if is_saved(path) {
        ("a saved controller", "`ctlc emit` writes source from a saved controller")
    } else if head(path).get(3..).is_some_and(|comment| comment.starts_with(MARK.as_bytes())) {
        ("generated code", "give the .ctl file that it was built from")
    } else {
        return Ok(());
    };
    Err(Diagnostic::error("not-a-model", format!("{} is {kind}, not a model", path.display())).help(help))
}

/// The first bytes of a plain file. Any other kind might not bear being read twice.
pub fn head(path: &Path) -> Vec<u8> {
    let mut head = Vec::new();
    if path.is_file() {
        // Whoever goes on to use the file reports why it cannot be read.
        std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).ok();
    }
    head
}

pub fn is_saved(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "ctrl") || file::has_magic(&head(path))
}

pub fn read_saved(path: &Path) -> Result<Saved, Diagnostic> {
    // The head comes first, so that a file of another kind is not read whole.
    let bytes = File::open(path).and_then(|mut opened| {
        let mut bytes = Vec::new();
        opened.by_ref().take(8).read_to_end(&mut bytes)?;
        if file::has_magic(&bytes) {
            opened.read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    });
    let advise =
        |error| unreadable(path, &error).help("check the path; `ctlc build MODEL.ctl` writes MODEL.ctrl");
    file::read(&bytes.map_err(advise)?)
}
