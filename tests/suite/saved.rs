//! The `.ctrl` file, and the library that reads it.

use ctlc::{Builder, Controller, Guarantee, Method, Real};

use crate::common::{Project, example};

/// Seals a file's bytes again with a checksum that fits.
fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(bytes.len() - 4);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn emit_needs_only_the_saved_controller() {
    let project = Project::example("linear1");
    project.build(&["--emit", "c,rust", "-D", "mu=0.002"]);
    std::fs::remove_file(project.path("linear1.ctl")).unwrap();
    project.ctlc(&["emit", "linear1.ctrl", "--emit", "c,rust", "-o", "again"]).exits(0);
    for file in ["linear1.h", "linear1.c", "linear1.rs"] {
        assert_eq!(project.read(file), project.read(&format!("again/{file}")));
    }
    for output in ["linear1.ctrl", "linear1.c", "linear1.rs"] {
        project.ctlc(&["build", output, "--json"]).fails(1, "not-a-model");
    }
}

#[test]
fn files_of_format_version_1_still_work() {
    for name in ["tracker", "temporal", "feedback"] {
        let file = format!("{}/tests/fixtures/v1/{name}.ctrl", env!("CARGO_MANIFEST_DIR"));
        let project = Project::empty(name);
        project.ctlc(&["verify", &file, "--runs", "20"]).exits(0);
        assert_eq!(project.ctlc(&["emit", &file, "--json"]).exits(0).json()["guarantee"], "proved");
    }
}

#[test]
fn a_truncated_altered_or_newer_file_is_refused() {
    let project = Project::example("linear1");
    project.build(&[]);
    let whole = std::fs::read(project.path("linear1.ctrl")).unwrap();
    let changed =
        |place: usize| whole.iter().enumerate().map(|(i, &byte)| byte ^ (2 * u8::from(i == place))).collect();
    let cases: [(Vec<u8>, _, _); 4] = [
        (whole[..whole.len() / 2].to_vec(), "damaged-controller", "truncated"),
        (Vec::new(), "damaged-controller", "truncated"),
        (changed(whole.len() / 2), "damaged-controller", "altered"),
        ([&whole[..8], &[3], &whole[9..]].concat(), "newer-controller", "version 3"),
    ];
    for (bytes, code, phrase) in cases {
        project.write("bad.ctrl", bytes);
        for command in ["emit", "verify", "simulate"] {
            let error = project.ctlc(&[command, "bad.ctrl", "--json"]).fails(1, code);
            assert!(error["message"].as_str().unwrap().contains(phrase), "{error}");
        }
    }
}

#[test]
fn verify_catches_one_changed_input() {
    let project = Project::example("linear1");
    project.build(&[]);
    let whole = std::fs::read(project.path("linear1.ctrl")).unwrap();
    // Before the 12 bytes of the tail, the file ends with the input and the `next` of its last pair.
    let number_before = |end: usize| whole[..end - 1].iter().rposition(|byte| *byte < 0x80).unwrap() + 1;
    let input = number_before(number_before(whole.len() - 12));
    let low_bits = whole[input] & 0x7f;
    // Neighbouring inputs move the plant by a thirtieth of a cell.
    for changed in [low_bits + 1, low_bits - 1, low_bits ^ 64] {
        let mut bytes = whole.clone();
        bytes[input] = bytes[input] & 0x80 | changed;
        project.write("changed.ctrl", sealed(bytes));
        let error =
            project.ctlc(&["verify", "changed.ctrl", "--json", "--runs", "0"]).fails(3, "counterexample");
        assert!(error["message"].as_str().unwrap().contains("the input u = "), "{error}");
    }
}

#[test]
fn the_library_writes_the_same_rust_as_the_command() {
    let project = Project::example("linear1");
    project.build(&[
        "--emit",
        "rust",
        "--real",
        "float",
        "--method",
        "classical",
        "-D",
        "mu=0.01",
        "--allow-unproved",
    ]);
    let builder =
        Builder::new(example("linear1")).real(Real::Float).method(Method::Classical).define("mu", 0.01);
    let controller = builder.allow_unproved().build().unwrap();
    controller.write_rust(project.path("library.rs")).unwrap();
    assert_eq!(project.read("library.rs"), project.read("linear1.rs"));
    assert!(controller.warnings()[0].contains("linear1.ctl:10:"), "{:?}", controller.warnings());
    assert_eq!(Controller::load(project.path("linear1.ctrl")).unwrap().guarantee(), Guarantee::Proved);
}

#[test]
fn the_librarys_error_gives_the_place_and_the_help() {
    let project =
        Project::new("slip", &Project::example("linear1").read("linear1.ctl").replace("Bp*u", "Bp*uu"));
    let error = Builder::new(project.path("slip.ctl")).build().unwrap_err().to_string();
    assert!(error.contains("slip.ctl:12:18: error:") && error.contains("help:"), "{error}");
}
