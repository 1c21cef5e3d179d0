//! The source keeps to the rules of `docs/architecture.md`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// They exist for tests alone.
const EXEMPT: [&str; 4] = ["lib", "main", "fuzzing", "testing"];

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The path from the crate's root of each module that is no test, and its code without comments.
fn sources() -> Vec<(Vec<String>, String)> {
    let source = |file: PathBuf| {
        let parts = file
            .with_extension("")
            .iter()
            .skip(1)
            .map(|part| part.to_str().unwrap().to_owned())
            .collect::<Vec<_>>();
        let path: Vec<String> = parts.into_iter().filter(|part| part != "mod").collect();
        let text = std::fs::read_to_string(file).unwrap();
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        (path, lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n"))
    };
    let all =
        files("src".as_ref()).into_iter().filter(|file| file.extension().is_some_and(|own| own == "rs"));
    let is_for_tests = |path: &[String]| path.iter().any(|part| part == "tests" || part == "random");
    all.map(source).filter(|(path, _)| !EXEMPT.contains(&path[0].as_str()) && !is_for_tests(path)).collect()
}

/// The top-level modules that some code names by `crate::name` or `crate::{name, ...}`.
fn imports(code: &str) -> BTreeSet<String> {
    let name = |text: &str| {
        text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect::<String>()
    };
    let mut names = BTreeSet::new();
    for path in code.split("crate::").skip(1) {
        names.insert(name(path));
        let mut depth = 0;
        for (at, c) in path.char_indices().take_while(|_| path.starts_with('{')) {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, '{' | ',') => drop(names.insert(name(&path[at + 1..]))),
                _ => {}
            }
        }
    }
    names.remove("");
    names
}

/// Each module of the page's table, with those that it may import.
fn layers() -> Vec<(&'static str, Vec<&'static str>)> {
    let page = include_str!("../../docs/architecture.md");
    let rows = page.lines().skip_while(|line| !line.starts_with("| Module |")).skip(2);
    let names = |cell: &'static str| cell.split('`').skip(1).step_by(2).collect::<Vec<_>>();
    let cells = rows.take_while(|line| line.starts_with('|')).map(|row| row.split('|').collect::<Vec<_>>());
    cells.map(|cells| (names(cells[1])[0], names(cells[3]))).collect()
}

#[test]
fn each_module_imports_only_what_the_page_allows() {
    assert_eq!(imports("use crate::{a::{b, c}, d}; crate::e::f()"), ["a", "d", "e"].map(String::from).into());
    let (layers, mut faults) = (layers(), BTreeSet::new());
    for (path, code) in sources() {
        let module = path[0].as_str();
        let (_, allowed) =
            layers.iter().find(|(own, _)| *own == module).unwrap_or_else(|| panic!("`{module}` has no row"));
        let others =
            imports(&code).into_iter().filter(|name| name != module && !allowed.contains(&name.as_str()));
        faults.extend(others.map(|name| format!("{} imports {name}", path.join("::"))));
        assert!(!code.contains(&"super::".repeat(path.len())), "{path:?} leaves its module by `super`");
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_page_has_no_cycle_and_keeps_the_checker_apart() {
    let layers = layers();
    for (row, (module, allowed)) in layers.iter().enumerate() {
        assert!(allowed.iter().all(|name| layers[..row].iter().any(|(above, _)| above == name)), "{module}");
    }
    let never = [
        ("check", &["abstraction", "solve", "search", "model"][..]),
        ("search", &["diagnostic", "wording", "model"]),
        ("solve", &["diagnostic", "wording", "model"]),
        ("api", &["cli", "lsp"]),
    ];
    for (module, others) in never {
        let (_, allowed) = layers.iter().find(|(own, _)| *own == module).unwrap();
        assert!(!others.iter().any(|other| allowed.contains(other)), "{module}");
    }
}

#[test]
fn nothing_on_the_way_to_a_controller_can_call_it_proved() {
    for (path, code) in sources() {
        let makes_controllers = ["abstraction", "solve", "search"].contains(&path[0].as_str());
        assert!(!(makes_controllers && code.contains("Guarantee::Proved")), "{path:?}");
        assert_eq!(code.contains("Proved(())"), path == ["check"], "{path:?}");
        assert!(
            !["unsafe {", "unsafe impl", "unsafe fn"].iter().any(|word| code.contains(word))
                || path.starts_with(&["flow", "jit"].map(String::from)),
            "{path:?}"
        );
    }
}
