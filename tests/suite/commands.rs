//! The command line: summaries, reports, exit codes, and what happens to files.

use std::process::Stdio;

use serde_json::json;

use crate::common::tools::run;
use crate::common::{Project, on_a_grid};

/// A tank that loses half of its level in each step.
const TANK: &str = "plant { state h in [0, 1] step 0.25; input pumps in {0, 2, 3}; next h = h/2 + pumps/4 }";

#[test]
fn a_new_model_builds_proved_and_is_never_overwritten() {
    let project = Project::empty("first");
    project.ctlc(&["new", "first"]).exits(0);
    let report = project.build(&[]);
    assert_eq!((&report["guarantee"], &report["coverage"]), (&json!("proved"), &json!(1.0)));
    assert_eq!(
        (&report["diagnostics"], &report["files"]),
        (&json!([]), &json!(["first.ctrl", "first.h", "first.c"]))
    );
    project.ctlc(&["fmt", "--check", "first.ctl"]).exits(0);
    project.write("first.ctl", "mine");
    project.ctlc(&["new", "first.ctl"]).exits(1);
    assert_eq!(project.read("first.ctl"), "mine");
}

#[test]
fn the_report_gives_the_parameters_and_the_counts() {
    let report = Project::example("linear1").build(&["-o", "out"]);
    let params =
        json!({ "epsilon": 0.1, "tau": 0.5, "eta": 0.01, "mu": 0.001, "theta_p": 0.05, "theta_q": 0.05 });
    assert_eq!(report["params"], params);
    assert_eq!(report["grid"], json!({ "states": 2601, "inputs": 2001, "initial": 729 }));
    assert_eq!(report["controller"], json!({ "states": 239, "transitions": 239, "initial": 239 }));
    assert_eq!(report["coverage"], 239.0 / 729.0);
    assert_eq!(report["files"], json!(["out/linear1.ctrl", "out/linear1.h", "out/linear1.c"]));
    assert_eq!(report["diagnostics"][0]["code"], "partial-coverage");
}

#[test]
fn the_summarys_parameters_can_be_pasted_back() {
    for name in ["motor", "servo"] {
        let project = Project::example(name);
        let file = format!("{name}.ctl");
        let summary = project.ctlc(&[&["build", &file], on_a_grid(name)].concat()).exits(0).stdout;
        let chosen = project.build(on_a_grid(name));
        assert_eq!(summary.contains("corrects no error after the start"), chosen["method"] == "integrated");
        let model = project.read(&file);
        project.write(
            &file,
            [&model[..model.find("params {").unwrap()], &summary[summary.find("params {").unwrap()..]]
                .concat(),
        );
        let pasted = project.build(&[]);
        assert_eq!([&pasted["params"], &pasted["controller"]], [&chosen["params"], &chosen["controller"]]);
    }
}

#[test]
fn output_is_the_same_for_any_number_of_threads() {
    let project = Project::example("nonlinear");
    let [one, three] = ["1", "3"].map(|threads| {
        project.build(&["--threads", threads]);
        (project.read("nonlinear.c"), std::fs::read(project.path("nonlinear.ctrl")).unwrap())
    });
    assert!(one == three);
}

#[test]
fn timings_account_for_the_whole_build() {
    let timings = &Project::example("nonlinear").build(&["--timings"])["timings"];
    let stages = timings["seconds"].as_object().unwrap();
    let sum: f64 = stages.iter().filter(|(name, _)| *name != "total").map(|(_, s)| s.as_f64().unwrap()).sum();
    assert!(stages.len() > 3 && (sum - stages["total"].as_f64().unwrap()).abs() < 1e-6, "{timings}");
    assert!(timings["trajectories"].as_u64().unwrap() > 4096);
}

#[test]
fn each_kind_of_failure_has_its_exit_status_and_one_object() {
    let project = Project::example("linear1");
    project.ctlc(&["build", "absent.ctl", "--json"]).fails(1, "unreadable-file");
    project.ctlc(&["build", "linear1.ctl", "--json", "-o", "linear1.ctl/out"]).fails(1, "unwritable-file");
    project.ctlc(&["build", "linear1.ctl", "--json", "--emit", "scs"]).fails(1, "needs-memory");
    project.ctlc(&["emit", "linear1.ctl", "--json"]).fails(1, "not-a-controller");
    for wrong in
        [["--emit", "java"], ["-D", "tau"], ["--threads", "0"], ["--real", "half"], ["--memory", "0"]]
    {
        project.ctlc(&[&["build", "linear1.ctl", "--json"][..], &wrong].concat()).fails(2, "usage");
    }
    let unproved = project.ctlc(&["build", "linear1.ctl", "--json", "-D", "theta_p=0.011"]).exits(3).json();
    assert_eq!(unproved["guarantee"], "unproved");
    project.ctlc(&["build", "linear1.ctl", "--memory", "0.000001"]).exits(1);
    assert_eq!(project.files(), ["linear1.ctl"]);
}

#[test]
fn a_failed_write_leaves_earlier_output_whole() {
    let project = Project::example("linear1");
    project.build(&[]);
    let before = project.read("linear1.c");
    std::fs::create_dir(project.path("linear1.rs")).unwrap();
    project
        .ctlc(&["build", "linear1.ctl", "--json", "--emit", "c,rust", "-D", "mu=0.01"])
        .fails(1, "unwritable-file");
    assert_eq!(project.read("linear1.c"), before);
    assert_eq!(project.files(), ["linear1.c", "linear1.ctl", "linear1.ctrl", "linear1.h", "linear1.rs"]);
}

#[test]
fn source_that_someone_wrote_is_spared() {
    let project = Project::example("linear1");
    project.write("linear1.c", "int main(void) { return 0; }\n");
    project.ctlc(&["build", "linear1.ctl", "--json"]).fails(1, "file-exists");
    assert_eq!(project.files(), ["linear1.c", "linear1.ctl"]);
}

/// The last file is a pipe, so the build is still writing when the signal comes.
#[cfg(unix)]
#[test]
fn ctrl_c_while_writing_leaves_no_trace() {
    use std::os::unix::process::ExitStatusExt;

    let project = Project::example("vehicle");
    run(project.command("mkfifo").arg("vehicle.csv"));
    let mut build = project.command(env!("CARGO_BIN_EXE_ctlc"));
    let mut child = build.args(["build", "vehicle.ctl", "--emit", "c,csv"]).spawn().unwrap();
    let mut pipe = std::fs::File::open(project.path("vehicle.csv")).unwrap();
    assert_eq!(project.files().len(), 5, "three files should be staged");
    run(project.command("sh").args(["-c", &format!("kill -INT {}", child.id())]));
    std::io::copy(&mut pipe, &mut std::io::sink()).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(2));
    assert_eq!(project.files(), ["vehicle.csv", "vehicle.ctl"]);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let project = Project::example("linear1");
    for arguments in [&["build", "linear1.ctl"][..], &["completions", "zsh"], &["--help"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = project.command(env!("CARGO_BIN_EXE_ctlc"));
        command.args(arguments).stdout(Stdio::from(writer.try_clone().unwrap())).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(0), "{arguments:?}");
    }
}

#[test]
fn every_command_has_an_example_and_a_completion() {
    let project = Project::empty("none");
    let completions = project.ctlc(&["completions", "bash"]).exits(0).stdout;
    for command in
        ["new", "check", "build", "emit", "simulate", "verify", "explain", "fmt", "lsp", "completions"]
    {
        let help = project.ctlc(&[command, "--help"]).exits(0).stdout;
        assert!(help.split("Example").nth(1).is_some_and(|rest| rest.contains("ctlc")), "{help}");
        assert!(completions.contains(&format!("ctlc,{command})")), "{command}");
    }
}

#[test]
fn a_safety_controller_exports_every_winning_input() {
    let project = Project::new("tank", &format!("{TANK}\nspec {{ always h in [0.1, 0.9] }}"));
    project.build(&["--emit", "scs,csv"]);
    // The cells at 0.25, 0.5 and 0.75 are safe. Each goes to h/2 + pumps/4, give or take 1/16.
    assert_eq!(project.read("tank.csv"), "#PERMISSIVE\n#BEGIN 1 1\n0.25,2\n0.5,0\n0.5,2\n0.75,0\n");
    let grid = |pitch: &str, upper: &str| {
        let vector = |name: &str, value: &str| format!("#VECTOR:{name}\n#BEGIN:1\n{value}\n#END\n");
        let vectors =
            [vector("ETA", pitch), vector("LOWER_LEFT", "0"), vector("UPPER_RIGHT", upper)].concat();
        format!("#TYPE:UNIFORMGRID\n#MEMBER:DIM\n1\n{vectors}")
    };
    let expected = format!(
        "#SCOTS:v0.2\n#TYPE:STATICCONTROLLER\n#SCOTS:STATE_SPACE\n{}#SCOTS:INPUT_SPACE\n{}#TYPE:WINNINGDOMAIN\n\
         #SCOTS:i (state) j_0 ... j_n (valid inputs)\n#MATRIX:DATA\n#BEGIN:5 4\n1 2\n2 0 2\n3 0\n#END\n",
        grid("0.25", "1"),
        grid("1", "3")
    );
    assert_eq!(project.read("tank.scs"), expected);
}

#[test]
fn a_reach_controller_exports_one_input_and_one_with_memory_is_refused() {
    let project = Project::new("tank", &format!("{TANK}\nspec {{ eventually h >= 0.6 }}"));
    project.build(&["--emit", "scs,csv"]);
    assert!(project.read("tank.csv").starts_with("#NON-PERMISSIVE\n#BEGIN 1 1\n0,"));
    assert!(project.read("tank.scs").contains("#BEGIN:5 1\n0 "));
    project.write(
        "tank.ctl",
        format!("{TANK}\nspec {{ always eventually h >= 0.6; always eventually h <= 0.4 }}"),
    );
    project.ctlc(&["build", "tank.ctl", "--json", "--emit", "csv"]).fails(1, "needs-memory");
}

#[test]
fn a_table_that_scots_cannot_number_is_refused() {
    // Few cells are safe, so the game is small though its grid is not.
    let model = "const last = 1
        plant { state n in [0, last] integer; input u in [0, 4095] step 1; init n <= 1; next n = 0 }
        spec { always n <= 1 }";
    let project = Project::new("wide", model);
    project.build(&["--emit", "scs", "-D", "last=2^20 - 2"]);
    let written = project.read("wide.scs");
    assert!(written.contains("#BEGIN:1048575 4096\n"));
    let larger = ["build", "wide.ctl", "--json", "--emit", "scs", "-D", "last=2^20 - 1"];
    project.ctlc(&larger).fails(1, "export-too-large");
    assert_eq!(project.read("wide.scs"), written);
}

#[test]
fn wildcards_are_expanded_where_no_shell_has_done_it() {
    let project = Project::example("motor");
    std::fs::create_dir(project.path("old [1]")).unwrap();
    project.write("old [1]/b.ctl", project.read("motor.ctl"));
    project.write("old [1]/a.ctl", project.read("motor.ctl").replace("  state", "state"));
    let checked = project.ctlc(&["check", "*.ctl", "old [1]/?.ctl"]).exits(0).stdout.replace('\\', "/");
    assert_eq!(checked, "motor.ctl: no errors\nold [1]/a.ctl: no errors\nold [1]/b.ctl: no errors\n");
    assert!(project.ctlc(&["fmt", "--check", "*/*.ctl"]).exits(1).stdout.ends_with("a.ctl: not formatted\n"));
    project.ctlc(&["check", "--json", "pump*.ctl"]).fails(1, "unreadable-file");
}

/// FMPy validates and runs FMUs in `tests/python`.
#[test]
fn an_fmu_has_a_binary_only_where_there_is_a_compiler() {
    let project = Project::example("cruise");
    let holds = |name: &str| {
        let archive = std::fs::read(project.path("cruise.fmu")).unwrap();
        archive.windows(name.len()).any(|window| window == name.as_bytes())
    };
    assert_eq!(project.build(&["--emit", "fmu"])["diagnostics"], serde_json::json!([]));
    assert!(holds("modelDescription.xml") && holds("sources/cruise_fmu.c") && holds("binaries/"));
    for (compiler, why) in [("no-such-compiler", "there is no"), ("cc -fsingle-precision-constant", "failed")]
    {
        let mut command = project.command(env!("CARGO_BIN_EXE_ctlc"));
        let report =
            run(command.env("CC", compiler).args(["emit", "cruise.ctrl", "--emit", "fmu", "--json"]));
        assert!(report.contains("no-binary") && report.contains(why), "{report}");
        assert!(holds("sources/cruise.c") && !holds("binaries/"));
    }
}
