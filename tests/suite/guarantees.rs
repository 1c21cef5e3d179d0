//! When a tracking controller is called proved, assumed or unproved, and what the reports say.

use serde_json::{Value, json};

use crate::common::Project;

fn model(plant: &str, spec: &str, params: &str) -> Project {
    Project::new("m", &format!("plant {{\n{plant}\n}}\nspec {{\n{spec}\n}}\nparams {{ {params} }}\n"))
}

fn scalar(equation: &str, spec: &str, params: &str) -> Project {
    model(&format!("state x in [-1, 1]\ninput u in [-3, 3]\ninit x in [-0.5, 0.5]\n{equation}"), spec, params)
}

/// The error of a build by the paper's method, which must write nothing.
#[track_caller]
fn refused(project: &Project, status: i32, code: &str) -> String {
    let error = project.ctlc(&["build", "m.ctl", "--json", "--method", "integrated"]).fails(status, code);
    assert_eq!(project.files(), ["m.ctl"]);
    format!("{} {}", error["message"], error["help"])
}

fn warning<'a>(report: &'a Value, code: &str) -> &'a Value {
    report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .find(|d| d["code"] == code)
        .unwrap_or_else(|| panic!("no {code} in {report:#}"))
}

#[track_caller]
fn assert_holds(project: &Project) -> Value {
    let report = project.build(&["--method", "integrated"]);
    assert_eq!(
        (&report["guarantee"], &report["coverage"], &report["method"]),
        (&json!("proved"), &json!(1.0), &json!("integrated")),
        "{report:#}"
    );
    project.ctlc(&["verify", &format!("{}.ctrl", project.name)]).exits(0);
    report
}

#[test]
fn the_textbook_examples_are_proved_and_fully_covered() {
    for name in ["motor", "reactor", "oven", "spring"] {
        assert_holds(&Project::example(name));
    }
}

#[test]
fn a_chosen_theta_is_just_above_its_closed_form() {
    let report = scalar(
        "disturbance w in [-0.01, 0.01]\nx' = -x + u + w",
        "x' = -2*x",
        "epsilon = 0.2; tau = 0.5; eta = 0.01",
    )
    .build(&[]);
    let closed_forms =
        [("theta_p", 0.01 / (1.0 - (-0.5_f64).exp()) + 0.01), ("theta_q", 0.01 / (1.0 - (-1.0_f64).exp()))];
    for (name, least) in closed_forms {
        let theta = report["params"][name].as_f64().unwrap();
        assert!((least..1.02 * least).contains(&theta), "{name} = {theta}, and the least is {least}");
    }
}

#[test]
fn a_given_theta_is_proved_on_one_side_of_its_closed_form_and_refused_on_the_other() {
    // The least is 0.01 / (1 - exp(-0.5)) = 0.025415.
    let with = |theta: f64| {
        scalar(
            "x' = -x + u",
            "x' = -2*x",
            &format!("epsilon = 0.2; tau = 0.5; eta = 0.01; mu = 0.01; theta_p = {theta}; theta_q = 0.05"),
        )
    };
    assert_holds(&with(0.02542));
    let report = refused(&with(0.02541), 3, "unproved");
    assert!(report.contains("theta_p = 0.025"), "{report}");
    let forced = with(0.02541).build(&["--allow-unproved"]);
    assert_eq!(
        (&forced["guarantee"], &warning(&forced, "unproved")["severity"]),
        (&json!("unproved"), &json!("warning"))
    );
}

#[test]
fn the_papers_method_refuses_plants_that_do_not_forget_their_errors() {
    let params = "epsilon = 0.05; tau = 0.5";
    refused(&scalar("x' = 0.2*x + u", "x' = -x", params), 3, "unproved");
    refused(&scalar("x' = u", "x' = -x", params), 3, "unproved");
    // It expands only within a thousandth of its range, where the specification comes to rest.
    refused(&scalar("x' = -x + 0.2*tanh((x - 0.2)/0.001) + u", "x' = -2*(x - 0.2)", params), 3, "unproved");
    // No cell's centre, and no sample, is anywhere near the band.
    let hidden = "x' = -x + 0.2*clamp((x - 0.2037)/0.001, -1, 1) + u";
    refused(
        &scalar(
            hidden,
            "x' = -2*(x - 0.2)",
            "epsilon = 0.1; tau = 0.5; eta = 0.01; mu = 0.01; theta_p = 0.05; theta_q = 0.05",
        ),
        3,
        "unproved",
    );
}

#[test]
fn whatever_is_called_proved_of_a_plant_with_a_narrow_band_holds() {
    let project =
        scalar("x' = -x + 0.05*tanh((x - 0.2)/0.001) + u", "x' = -2*(x - 0.2)", "epsilon = 0.1; tau = 0.25");
    assert_eq!(project.build(&["--method", "feedback"])["method"], "feedback");
    project.ctlc(&["verify", "m.ctrl"]).exits(0);
    assert_eq!(project.build(&[])["guarantee"], "proved");
    project.ctlc(&["verify", "m.ctrl"]).exits(0);
}

#[test]
fn a_disturbance_at_resonance_counts_though_a_held_one_would_do_nothing() {
    let plant = "state x, v in [-3, 3]\ninput u in [-40, 40]\ndisturbance w in [-1, 1]\ninit x, v in [-0.1, 0.1]\nx' = v\nv' = -0.2*pi*v - 4*pi^2*x + u + w";
    let report = refused(&model(plant, "x' = -x; v' = -v", "epsilon = 0.5; tau = 1"), 3, "unproved");
    assert!(report.contains("for `v`") && report.contains("was found to work"), "{report}");
}

#[test]
fn awkward_plants_that_do_contract_are_proved() {
    let plants = [
        // It contracts only near zero.
        (
            "state x in [-3, 3]\ninput u in [-1, 1]\ninit x in [-0.3, 0.3]\nx' = -x + x^3 + u",
            "x' = -2*(x - 0.1)",
            "epsilon = 0.02; tau = 0.5",
        ),
        // It turns its errors out of every box.
        (
            "state x, y in [-1, 1]\ninput u, v in [-5, 5]\ninit x, y in [-0.1, 0.1]\nx' = -0.3*x + 3*y + u\ny' = -3*x - 0.3*y + v",
            "x' = -x; y' = -y",
            "epsilon = 0.1; tau = 0.25",
        ),
        // Kinks.
        (
            "state x, y in [-1, 1]\ninput u in [-3, 3]\ninit x, y in [-0.5, 0.5]\nx' = -2*x + abs(y)/2 + clamp(u, -2, 2)\ny' = -y + 0.4*max(x, 0) - 0.3*min(y, 0.1)",
            "x' = -x + 0.2*abs(x)",
            "epsilon = 0.1; tau = 0.5",
        ),
        // Stiff, and not affine.
        (
            "state x, y in [-1.5, 1.5]\ninput u in [-3, 3]\ninit x, y in [-0.5, 0.5]\nx' = -x + y\ny' = 300*(tanh(u) - y - 0.3*y^3)",
            "x' = -1.2*x",
            "epsilon = 0.1; tau = 0.5",
        ),
        // Units that are nine orders of magnitude apart.
        (
            "state p in [0, 2e6]\nstate x in [-1e-3, 1e-3]\ninput u in [0, 1]\ninit p in [5e5, 1e6] and x in [0, 2e-4]\np' = -3*p + 5e6*u - 1e8*x\nx' = -2*x + 5e-10*p",
            "x' = -1.5*(x - 3e-4)",
            "epsilon = 2e-5",
        ),
        // Discrete time, a finite input, and a vector epsilon.
        (
            "state x, y in [-1, 1]\ninput u in [-1, 1]\ninput k in {1, 2}\ninit x, y in [-0.5, 0.5]\nnext x = 0.5*x + 0.2*sin(y) + u\nnext y = 0.4*y + if k == 1 then 0 else 0.1",
            "next x = 0.7*x; next y = 0.3*y",
            "epsilon = [0.05, 0.2]",
        ),
    ];
    for (plant, spec, params) in plants {
        assert_holds(&model(plant, spec, params));
    }
}

#[test]
fn always_clauses_hold_beside_tracking_and_between_samples() {
    let plant = "state x, y in [-1, 1]\ninput u in [-4, 4]\ninit x in [-0.2, 0] and y in [-0.1, 0.1]\nx' = -x + 2*y\ny' = -3*y + u";
    let with = |limit: f64| {
        model(
            plant,
            &format!("x' = -2*(x - 0.5)\nalways y <= {limit}"),
            "epsilon = 0.2; tau = 0.4; between_samples = true",
        )
    };
    assert_holds(&with(0.6));
    // At rest, y is half of x, so x cannot come within epsilon of 0.5.
    refused(&with(0.12), 3, "no-controller");
}

#[test]
fn assume_lines_count_only_if_they_are_needed_satisfied_and_not_refuted() {
    // The field is -x, but intervals cannot see that.
    let opaque = "x' = -x + u + sin(3000*x)^2 + cos(3000*x)^2 - 1";
    let params = "epsilon = 0.2; tau = 0.5; eta = 0.01; mu = 0.005; theta_p = 0.05; theta_q = 0.05";
    let stated = |equation: &str, beta: &str| {
        scalar(&format!("{equation}\nassume beta(r, s) = {beta}\nassume gamma(r) = r"), "x' = -2*x", params)
    };
    assert_eq!(stated("x' = -x + u", "r*exp(-s)").build(&[])["guarantee"], "proved");
    refused(&stated("x' = -x + u", "r*exp(-1.1*s)"), 1, "assumption-refuted");
    assert_eq!(stated(opaque, "r*exp(-s)").build(&[])["guarantee"], "assumed");
    refused(&stated(opaque, "r*exp(-s/4)"), 3, "unproved");
    refused(&stated(&format!("disturbance w in [-0.1, 0.1]\n{opaque} + w"), "r*exp(-s)"), 3, "unproved");
}

#[test]
fn the_epsilon_that_a_warning_suggests_covers_all_of_init() {
    let project = model(
        "state x in [-1, 1]\ninput u in [-0.2, 0.2]\ninit x in [-0.8, 0.8]\nx' = -x + u",
        "x' = -4*x",
        "epsilon = 0.05; tau = 0.25",
    );
    let report = project.build(&[]);
    let help = warning(&report, "partial-coverage")["help"].as_str().unwrap();
    let suggested = help.split("`epsilon = ").nth(1).unwrap().split('`').next().unwrap();
    assert_eq!(project.build(&["-D", &format!("epsilon={suggested}")])["coverage"], 1.0);
}

#[test]
fn a_specification_that_does_not_contract_is_named_as_the_cause() {
    let project = model(
        "state x, y in [-1, 1]\ninput u, v in [-3, 3]\ninit x, y in [-0.3, 0.3]\nx' = -x + u\ny' = -y + v",
        "x' = y; y' = -x",
        "epsilon = 0.1",
    );
    project.ctlc(&["build", "m.ctl", "--json"]).fails(3, "spec-not-contracting");
}

#[test]
fn an_undefined_path_is_no_transition_and_its_equation_is_named() {
    let plant = "state x in [0, 2]\nstate y in [-1, 1]\ninput u in [0, 2]\ninit x in [0.3, 1] and y in [0, 0.1]\ny' = -y + x/4\nx' = -2*sqrt(x) + u";
    let report = model(plant, "x' = -(x - 0.5)", "epsilon = 0.1; tau = 1").build(&["--method", "integrated"]);
    assert_eq!(report["guarantee"], "proved");
    assert_eq!(warning(&report, "undefined-trajectory")["line"], 7);

    // From the edge of the domain nothing can be proved, and the warning goes with the error.
    let params = "epsilon = 0.2; tau = 0.5; eta = 0.01; mu = 0.01; theta_p = 0.1; theta_q = 0.1";
    let edge =
        model("state x in [0, 2]\ninput u in [-1, 1]\nx' = -sqrt(x) + u - 0.2", "x' = -(x - 0.5)", params);
    let report = edge.ctlc(&["build", "m.ctl", "--json"]).exits(3).json();
    assert_eq!(warning(&report, "undefined-trajectory")["line"], 4);
}

#[test]
fn numbers_beyond_the_bounds_on_rounding_get_no_guarantee() {
    let tiny = model(
        "state x in [-1e-42, 1e-42]\ninput u in [-2, 2] step 0.001\nx' = -x + 1e-42*u",
        "x' = -2*x",
        "epsilon = 1e-44; tau = 1",
    );
    tiny.ctlc(&["build", "m.ctl", "--json", "--real", "float"]).fails(1, "out-of-scale");
    // The bound is 0.9, but comes out as 0 in floating point.
    let cancelled = model(
        "state x in [0, 1] step 0.01\ninput u in [0, 0.5] step 0.1\nx' = -x + u",
        "always x >= (1e16 + 0.9) - 1e16",
        "tau = 0.5",
    );
    cancelled.ctlc(&["build", "m.ctl"]).exits(3);
}

#[test]
fn a_plant_too_stiff_to_integrate_is_left_to_feedback() {
    let project = scalar("x' = 1e7*(u - x) - x^3", "x' = -x", "epsilon = 0.1; tau = 1");
    refused(&project, 3, "too-stiff");
    assert_eq!(project.build(&["--method", "feedback"])["guarantee"], "proved");
}

#[test]
fn an_empty_controller_says_why() {
    let report = refused(
        &scalar("x' = -x + u/100", "x' = -5*(x - 0.9)", "epsilon = 0.1; tau = 0.5; eta = 0.01"),
        3,
        "no-controller",
    );
    assert!(report.contains("no input"), "{report}");
    let report = refused(
        &scalar("x' = -x + u", "x' = -(x - 1.5)", "epsilon = 0.1; tau = 0.5; eta = 0.01"),
        3,
        "no-controller",
    );
    assert!(report.contains("leaves its range"), "{report}");
}

#[test]
fn explain_answers_for_a_model_that_has_no_controller() {
    let plant = "state x in [10, 30] step 0.1\ninput u in {0, 5}\ninit x in [12, 15]\nx' = -0.1*(x - 10) + u";
    let temporal = model(plant, "eventually always x in [20, 22]", "tau = 0.001");
    let error = temporal.ctlc(&["build", "m.ctl", "--json"]).fails(3, "no-controller");
    assert!(error["help"].as_str().unwrap().contains("longer `tau`"), "{error:#}");
    for project in [temporal, model(plant, "x' = -5*(x - 29)", "epsilon = 1; tau = 1")] {
        let said = project.ctlc(&["explain", "m.ctl", "--at", "13"]).exits(3).stdout;
        assert!(said.contains("cannot start") && said.contains("u = "), "{said}");
    }
}

#[test]
fn two_init_sets_that_miss_each_other_are_a_mistake() {
    let project = scalar("x' = -x + u", "init x in [0.7, 0.9]\nx' = -x", "epsilon = 0.1");
    project.ctlc(&["check", "m.ctl", "--json"]).fails(1, "outside-range");
}

#[test]
fn memory_follows_what_is_explored_and_a_job_that_cannot_fit_is_refused() {
    let with = |init: &str| {
        let plant = format!(
            "state x, y, z in [-1000, 1000]\ninput u in [-1, 1]\ninit x, y, z in {init}\nx' = -x + u + sin(y)/10\ny' = -y + z/10\nz' = -z"
        );
        model(&plant, "x' = -x; y' = -y; z' = -z", "epsilon = 1; tau = 1; eta = 0.05; mu = 0.01")
    };
    assert!(assert_holds(&with("[0, 1]"))["grid"]["states"].as_u64().unwrap() > 1_000_000_000_000);
    let report = refused(&with("[-900, 900]"), 1, "out-of-memory");
    assert!(report.contains("GB") && report.contains("`eta`"), "{report}");
}
