//! Names such as `*.ctl`, which the shells of Windows pass on as they are typed.

use std::path::{Path, PathBuf};

use glob::MatchOptions;

/// Each path, or the files that it matches, in order of name. One that matches nothing stays, to
/// be reported as missing.
pub fn expanded(paths: &[PathBuf]) -> Vec<PathBuf> {
    paths.iter().flat_map(|path| matches(path).unwrap_or_else(|| vec![path.clone()])).collect()
}

fn matches(path: &Path) -> Option<Vec<PathBuf>> {
    let pattern = path.to_str().filter(|pattern| pattern.contains(['*', '?']) && !path.exists())?;
    // Brackets are ordinary characters in a name on Windows.
    let pattern = pattern.replace('[', "[[]");
    let options = MatchOptions { case_sensitive: !cfg!(windows), ..MatchOptions::new() };
    let found: Vec<PathBuf> = glob::glob_with(&pattern, options).ok()?.flatten().collect();
    (!found.is_empty()).then_some(found)
}
