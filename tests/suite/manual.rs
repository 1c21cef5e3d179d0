//! The models, programs and links of the manual, and the examples.

use std::path::{Path, PathBuf};

use crate::common::{Project, example};

/// These take too long for a test; the benchmarks build them.
const LARGEST: [&str; 2] = ["aircraft", "furnace"];

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    [files("", "md"), files("docs", "md")]
        .concat()
        .into_iter()
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

/// The code blocks of a page, each with its language.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

#[test]
fn every_complete_model_in_the_manual_builds_proved() {
    let mut models = 0;
    for (path, page) in pages() {
        for (_, model) in
            blocks(&page).filter(|(_, code)| code.contains("plant {") && code.contains("spec {"))
        {
            let report = Project::new("model", model).build(&[]);
            assert_eq!(report["guarantee"], "proved", "{path:?}");
            models += 1;
        }
    }
    assert!(models >= 4);
}

#[test]
fn every_example_builds_proved() {
    for path in files("examples", "ctl") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        if LARGEST.contains(&name) {
            Project::empty(name).ctlc(&["check", example(name).to_str().unwrap()]).exits(0);
        } else {
            assert_eq!(Project::example(name).build(&[])["guarantee"], "proved", "{name}");
        }
    }
}

#[test]
fn the_tutorials_loop_brings_the_tank_to_its_level() {
    let page = include_str!("../../docs/tutorial.md");
    let [model, program] =
        ["ctl", "c"].map(|wanted| blocks(page).find(|(language, _)| *language == wanted).unwrap().1);
    let project = Project::new("tank", model);
    project.build(&[]);
    assert_eq!(project.run_c(program).lines().count(), 151);
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let anchor = |heading: &str| {
        heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-")
            .replace(['`', ',', '.', ':', '\''], "")
    };
    for (path, page) in pages() {
        for link in page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(target.exists(), "{path:?} links to {link}");
            let headings = || {
                std::fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .filter(|line| line.starts_with('#'))
                    .map(anchor)
                    .collect::<Vec<_>>()
            };
            assert!(
                section.is_empty() || headings().iter().any(|heading| heading == section),
                "{path:?} links to {link}"
            );
        }
    }
}
