//! Saved controllers of each format. Beside each is a list of calls, with the answers of the C that
//! the version which wrote it generated.

use std::path::{Path, PathBuf};

use ctlc::{Controller, Status};

use crate::common::Project;
use crate::common::replay::{Call, Exchange, Generated, UNTOUCHED};

fn fixture(format: u32, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/v{format}/{name}.ctrl"))
}

/// Each line is a call, its measurement and signals, `->`, the status, and any input that it wrote.
fn recorded(path: &Path, inputs: usize) -> Vec<Exchange> {
    let exchange = |line: &str| {
        let numbers = |text: &str| {
            text.split_whitespace().skip(1).map(|word| word.parse().unwrap()).collect::<Vec<f64>>()
        };
        let (question, answer) = line.split_once(" -> ").unwrap();
        let call = match question.split(' ').next().unwrap() {
            "start" => Call::Start,
            "step" => Call::Step,
            _ => Call::Recover,
        };
        let mut u = numbers(answer);
        u.resize(inputs, UNTOUCHED);
        Exchange { call, x: numbers(question), status: answer.split(' ').next().unwrap().parse().unwrap(), u }
    };
    std::fs::read_to_string(path.with_extension("calls")).unwrap().lines().map(exchange).collect()
}

fn answers_as_recorded(format: u32, name: &str) {
    let (path, project) = (fixture(format, name), Project::empty(name));
    assert_eq!(std::fs::read(&path).unwrap()[8..12], format.to_le_bytes());
    let report = project.ctlc(&["emit", path.to_str().unwrap(), "--json"]).exits(0).json();
    project.ctlc(&["verify", path.to_str().unwrap(), "--runs", "5"]).exits(0);
    let (script, measured) = (recorded(&path, project.length("INPUTS")), project.length("MEASURED"));

    let controller = Controller::load(&path).unwrap();
    let mut runner = controller.runner();
    for exchange in &script {
        let ((x, r), mut u) = (exchange.x.split_at(measured), vec![UNTOUCHED; exchange.u.len()]);
        let status = match exchange.call {
            Call::Start => runner.start_with(x, r),
            Call::Step | Call::Forget => runner.step_with(x, r, &mut u),
            Call::Recover if runner.recover_with(x, r, &mut u) => Status::Ok,
            Call::Recover => Status::Outside,
        };
        assert_eq!((status as i32, &u), (exchange.status, &exchange.u), "{name}: {exchange:?}");
    }
    let generated = Generated { folder: &project.path(""), name, is_float: report["real"] == "float" };
    generated.replay_c(&script, &["-ffp-contract=off"]);
}

#[test]
fn files_of_format_1_give_the_same_inputs() {
    ["tracker", "temporal", "feedback"].into_iter().for_each(|name| answers_as_recorded(1, name));
}

#[test]
fn files_of_format_2_give_the_same_inputs() {
    let names = ["tracker", "temporal", "feedback", "delayed", "set_point", "affine", "scheduled", "formula"];
    names.into_iter().for_each(|name| answers_as_recorded(2, name));
}
