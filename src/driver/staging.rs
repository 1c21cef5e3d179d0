//! Writing files whole or not at all. Each is written beside its place, and all are moved into
//! place only when every one is complete.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use tempfile::TempPath;

use crate::diagnostic::Diagnostic;

#[derive(Default)]
pub struct Staging {
    staged: Vec<(TempPath, PathBuf)>,
    /// The signal that has asked the process to stop, or zero.
    signal: Arc<AtomicUsize>,
}

pub fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error("unwritable-file", format!("cannot write {}: {error}", path.display()))
        .help("name another place, or check its permissions and free space")
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Finds out, ahead of long work and without leaving a trace, whether a folder can be written to.
pub fn probe(folder: &Path) -> Result<(), Diagnostic> {
    let existing = folder.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
    let probed = if existing.is_dir() {
        tempfile::tempfile_in(existing).map(drop)
    } else {
        Err(io::ErrorKind::NotADirectory.into())
    };
    probed.map_err(|error| unwritable(folder, &error.kind().into()))
}

impl Staging {
    /// Its writes fail once `signal` is not zero.
    pub fn stopped_by(signal: Arc<AtomicUsize>) -> Self {
        Self { staged: Vec::new(), signal }
    }

    /// Writes the files that `fill` adds. A library must leave signals to its host.
    pub fn write(mut self, fill: impl FnOnce(&mut Self) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        fill(&mut self)?;
        let mut staged = self.staged.into_iter();
        staged.try_for_each(|(temporary, path)| {
            temporary.persist(&path).map_err(|e| unwritable(&path, &e.error))
        })
    }

    pub fn add(
        &mut self,
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        let write = || {
            let (file, staged) = open(path)?;
            let mut out = BufWriter::with_capacity(1 << 16, Interruptible { file, signal: &self.signal });
            content(&mut out)?;
            out.flush().map(|()| staged)
        };
        let staged = write().map_err(|error| unwritable(path, &error))?;
        self.staged.extend(staged);
        Ok(())
    }
}

/// A file to write to, and the move that will put it in place.
fn open(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        // A pipe or a device cannot be replaced. A folder fails here, before anything has moved.
        return Ok((File::options().write(true).open(path)?, None));
    }
    // A symbolic link stays one.
    let path = if path.is_symlink() && existing.is_some() { path.canonicalize()? } else { path.to_owned() };
    fs::create_dir_all(folder_of(&path))?;
    let temporary =
        tempfile::Builder::new().prefix(".ctlc-").make_in(folder_of(&path), |path| File::create_new(path));
    let (file, temporary) = temporary?.into_parts();
    Ok((file, Some((temporary, path))))
}

struct Interruptible<'a> {
    file: File,
    signal: &'a AtomicUsize,
}

impl Write for Interruptible<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.signal.load(SeqCst) == 0 {
            self.file.write(bytes)
        } else {
            Err(io::Error::other("interrupted"))
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
