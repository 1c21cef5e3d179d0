//! The examples of Pola, Borri and Di Benedetto, against the counts of their Table 3.

use serde_json::{Value, json};

use crate::common::{Project, example};

/// Sp's transitions; the states and transitions of C* and of Nb(C*); the states of C**; Bad.
const LINEAR: [[u64; 7]; 8] = [
    [2675069, 611, 8013, 403, 5719, 239, 490],
    [2494785, 603, 7507, 521, 6753, 281, 448],
    [2489327, 403, 4969, 343, 4331, 199, 530],
    [2446901, 915, 11151, 499, 6505, 277, 452],
    [3290367, 381, 9467, 99, 2461, 99, 630],
    [3721269, 325, 9233, 129, 3665, 109, 620],
    [3215397, 1377, 33453, 153, 3717, 81, 648],
    [3721269, 227, 6451, 65, 1847, 53, 676],
];

fn counts<const N: usize>(report: &Value, keys: [&str; N]) -> [u64; N] {
    keys.map(|key| {
        report.pointer(key).and_then(Value::as_u64).unwrap_or_else(|| panic!("{key} in {report:#}"))
    })
}

/// The integrated and the classical report. Both must be proved, and give the same tables.
fn both_methods(name: &str) -> [Value; 2] {
    let project = Project::example(name);
    let [(integrated, first), (classical, second)] = ["integrated", "classical"].map(|method| {
        let report = project.build(&["--method", method]);
        assert_eq!((&report["method"], &report["guarantee"]), (&json!(method), &json!("proved")), "{name}");
        (report, project.read(&format!("{name}.c")).split_once("*/").unwrap().1.to_owned())
    });
    assert!(first == second, "the two methods give different code for {name}");
    [integrated, classical]
}

#[test]
fn the_linear_examples_give_every_count_of_the_paper() {
    for (number, [plant, product_states, product_transitions, states, transitions, accessible, bad]) in
        (1..).zip(LINEAR)
    {
        let [integrated, classical] = both_methods(&format!("linear{number}"));
        assert_eq!(integrated["grid"], json!({ "states": 2601, "inputs": 2001, "initial": 729 }));
        assert_eq!(
            integrated["controller"],
            json!({ "states": accessible, "transitions": accessible, "initial": 729 - bad })
        );
        assert_eq!(
            classical["controller"],
            json!({ "states": states, "transitions": transitions, "initial": 729 - bad })
        );
        let keys =
            ["/classical/plant_transitions", "/classical/product_states", "/classical/product_transitions"];
        assert_eq!(counts(&classical, keys), [plant, product_states, product_transitions]);
    }
}

/// The paper prints other counts; `docs/paper.md` says why these are the right ones.
#[test]
fn the_nonlinear_example_gives_the_counts_of_converged_flows() {
    let [integrated, classical] = both_methods("nonlinear");
    assert_eq!(integrated["grid"], json!({ "states": 29791, "inputs": 1001, "initial": 4096 }));
    assert_eq!(counts(&integrated, ["/controller/states", "/controller/initial"]), [3069, 4096 - 1027]);
    let keys = ["/classical/plant_transitions", "/controller/states", "/controller/transitions"];
    assert_eq!(counts(&classical, keys), [29_820_791, 21731, 1_270_889]);
}

/// An example without the lines that set some parameters.
fn without(name: &str, parameters: &[&str]) -> Project {
    let text = std::fs::read_to_string(example(name)).unwrap();
    let kept = text
        .lines()
        .filter(|line| !parameters.iter().any(|parameter| line.trim_start().starts_with(parameter)));
    Project::new(name, &kept.collect::<Vec<_>>().join("\n"))
}

#[test]
fn with_chosen_parameters_each_example_is_proved_and_covers_all_of_init() {
    for name in (1..=8).map(|number| format!("linear{number}")).chain(["nonlinear".to_owned()]) {
        for parameters in [&["eta", "mu", "theta"][..], &["eta", "mu", "theta", "tau"]] {
            assert_eq!(without(&name, parameters).build(&[])["coverage"], 1.0, "{name}");
            let report = without(&name, parameters).build(&["--method", "integrated"]);
            assert_eq!(
                (&report["guarantee"], &report["coverage"], &report["diagnostics"]),
                (&json!("proved"), &json!(1.0), &json!([])),
                "{name}"
            );
        }
    }
}

#[test]
fn the_start_of_figure_1_blocks_until_there_is_slack() {
    let simulate = ["simulate", "nonlinear.ctl", "--from=-1,-1,-0.8666666"];
    assert_ne!(Project::example("nonlinear").ctlc(&simulate).code, 0);
    Project::example("nonlinear").ctlc(&[&simulate[..], &["-D", "epsilon=0.27"]].concat()).exits(0);
    without("nonlinear", &["theta"]).ctlc(&simulate).exits(0);
}

/// The paper's bounds for its nonlinear plant give 0.210 on the left of an inequality whose right
/// side is 0.13.
#[test]
fn the_papers_own_bounds_do_not_count_but_the_derived_ones_do() {
    let lines = "assume beta(r, s) = sqrt(2)*exp(-1.21*s)*r\nassume gamma(r) = sqrt(14.88*r)\n  x1' = -2";
    let text = std::fs::read_to_string(example("nonlinear")).unwrap().replacen("x1' = -2", lines, 1);
    let report = Project::new("stated", &text).build(&[]);
    assert_eq!(report["guarantee"], "proved");
    assert!(
        report["diagnostics"]
            .as_array()
            .unwrap()
            .iter()
            .any(|warning| warning["code"] == "assumption-too-weak")
    );
}
