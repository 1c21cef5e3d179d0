//! `ctlc check`: the report for each file in `tests/mistakes`, and the forms that reports take.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::common::Project;

/// The files with this extension in a folder and the folders under it.
fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(folder)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let found = paths.flat_map(|path| if path.is_dir() { files(&path, extension) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|end| end == extension)).collect()
}

#[test]
fn each_mistake_has_its_report() {
    let (project, mistakes) = (Project::empty("mistakes"), files("tests/mistakes".as_ref(), "ctl"));
    assert!(mistakes.len() >= 40);
    for path in mistakes {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let file = format!("{name}.ctl");
        project.write(&file, std::fs::read(&path).unwrap());
        let ran = project.ctlc(&["check", &file]);
        assert!(ran.stderr.contains("help: "), "{name}");
        assert_eq!(ran.code, i32::from(ran.stderr.contains("error[")), "{name}");
        insta::with_settings!({ snapshot_path => "../mistakes", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, ran.stderr);
        });
    }
}

#[test]
fn the_manual_lists_exactly_the_codes_in_the_source() {
    let mut used = BTreeSet::new();
    for path in files("src".as_ref(), "rs").into_iter().filter(|path| !path.ends_with("tests.rs")) {
        let source = std::fs::read_to_string(&path).unwrap();
        let calls = ["Diagnostic::error(", "Diagnostic::warning("]
            .into_iter()
            .flat_map(|call| source.split(call).skip(1));
        for call in calls {
            // A code that is not written in place would escape this list.
            let code = call.trim_start().strip_prefix('"').unwrap_or_else(|| panic!("{path:?}: {call:.60}"));
            used.extend(code.split('"').next().map(str::to_owned));
        }
    }
    let rows = include_str!("../../docs/errors.md")
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let listed: BTreeSet<String> = rows.map(str::to_owned).collect();
    assert_eq!(used.symmetric_difference(&listed).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn places_count_characters_in_every_form_of_report() {
    let model =
        "plant {\r\n\tstate θ in [−1, 1]; input u in [-1, 1]\r\n\tθ′ = −θ² + uu\r\n}\r\nspec { always true }";
    let project = Project::new("my model", &format!("{model}\r\nparams {{ τ = 1; η = 1; μ = 1 }}"));
    let short = project.ctlc(&["check", "--short", "my model.ctl"]).exits(1);
    assert_eq!(short.stderr, "my model.ctl:3:13: error: `uu` is not declared\n");
    assert!(project.ctlc(&["check", "my model.ctl"]).stderr.contains("[my model.ctl:3:13]"));
    let report = project.ctlc(&["check", "--json", "my model.ctl"]).fails(1, "unknown-name");
    let place = ["file", "line", "column", "end_line", "end_column"].map(|key| report[key].clone());
    assert_eq!(json!(place), json!(["my model.ctl", 3, 13, 3, 15]));
}

#[test]
fn every_file_is_checked_even_after_one_that_cannot_be_read() {
    let project = Project::example("motor");
    project.write("image.ctl", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR and other bytes");
    let report =
        project.ctlc(&["check", "--json", "moter.ctl", "image.ctl", ".", "motor.ctl"]).exits(1).json();
    let codes: Vec<_> =
        report["diagnostics"].as_array().unwrap().iter().map(|found| &found["code"]).collect();
    assert_eq!(codes, ["unreadable-file", "not-text", "unreadable-file"]);
    assert_eq!(report["diagnostics"][0]["help"], "did you mean `motor.ctl`?");
    assert_eq!(project.ctlc(&["check", "--json", "motor.ctl"]).exits(0).json(), json!({ "diagnostics": [] }));
}

#[test]
fn a_huge_line_is_cut_short_and_escape_codes_are_not_passed_on() {
    let padding = " ".repeat(200_000);
    let project = Project::new("wide", &format!("const k = 1 +{padding}\u{1b}{padding}# \u{1b}[2J"));
    let shown = project.ctlc(&["check", "wide.ctl"]).exits(1).stderr;
    assert!(shown.contains("U+001B") && shown.contains("wide.ctl:1:200014"), "{shown:.2000}");
    assert!(shown.len() < 5000 && !shown.contains('\u{1b}'));
}
