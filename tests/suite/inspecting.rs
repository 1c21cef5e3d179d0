//! `simulate`, `verify` and `explain`.

use crate::common::Project;

/// Every kind of variable, and a specification with a closed form: x = x0 exp(-2t), y = y0 exp(-t).
const MIXED: &str = "
plant {
  state x in [-1, 1] noise 0.005
  state free in [-2, 2]
  state y in [-1, 1]
  input u, v in [-3, 3]
  disturbance w in [-0.02, 0.02]
  init x, y in [-0.5, 0.5] and free in [-0.1, 0.1]
  x' = -3*x + 0.1*free + u + w
  free' = -4*free + x
  y' = -3*y + v
}
spec { x' = -2*x; y' = -y }
params { epsilon = [0.1, 0.2]; tau = 0.5 }";

#[test]
fn simulate_writes_the_runs_and_their_worst_error() {
    let project = Project::new("mixed", MIXED);
    let options = [
        "--method",
        "integrated",
        "--from",
        "-0.43,0,0.31",
        "--steps",
        "12",
        "--upset",
        "worst",
        "--csv",
        "run.csv",
        "--plot",
        "run.svg",
    ];
    let report = project.ctlc(&[&["simulate", "mixed.ctl", "--json"][..], &options].concat()).exits(0).json();
    let csv = project.read("run.csv");
    assert_eq!(csv.lines().next(), Some("run,step,time,x,free,y,spec_x,spec_y,u,v,status"));
    assert_eq!(csv.lines().filter(|row| row.ends_with(",OK")).count(), 13);
    let mut worst = [0.0_f64; 2];
    for row in csv.lines().skip(1) {
        let values: Vec<f64> = row.split(',').skip(2).take(6).map(|value| value.parse().unwrap()).collect();
        let [t, x, _, y, spec_x, spec_y] = values[..] else { panic!("{row}") };
        assert!((spec_x + 0.43 * (-2.0 * t).exp()).abs() < 1e-9 && (spec_y - 0.31 * (-t).exp()).abs() < 1e-9);
        worst = [worst[0].max((x - spec_x).abs()), worst[1].max((y - spec_y).abs())];
    }
    assert_eq!(report["worst_error"], serde_json::json!(worst));
    assert!(worst[0] > 0.001 && worst[0] <= 0.1 && worst[1] <= 0.2);
    let svg = project.read("run.svg");
    for text in ["x", "free", "u", "v", "time", "specification", "within ε", "domain", "largest error / ε"]
    {
        assert!(svg.contains(&format!(">\n{text}\n</text>")), "{text}");
    }
    assert_eq!(project.files(), ["mixed.ctl", "run.csv", "run.svg"]);
}

#[test]
fn wrong_points_and_files_are_refused() {
    let project = Project::example("linear1");
    project.build(&[]);
    let simulate =
        |options: &[&str]| project.ctlc(&[&["simulate", "linear1.ctrl", "--json"], options].concat());
    assert!(
        simulate(&["--from", "0"]).fails(2, "wrong-point")["help"].as_str().unwrap().contains("x[1],x[2]")
    );
    simulate(&["--from", "0.49,0.49"]).fails(3, "outside-domain");
    simulate(&["--csv", "linear1.c/run.csv"]).fails(1, "unwritable-file");
    for wrong in [["--from", "nan,0"], ["--plot", "a.png"], ["--csv", "linear1.ctrl"], ["-D", "tau=1"]] {
        simulate(&wrong).fails(2, "usage");
    }
    simulate(&["--plot", "a.svg", "--plane", "x[1],z"]).fails(2, "usage");
    project.ctlc(&["explain", "linear1.ctrl", "--json", "--at", "1,2,3"]).fails(2, "wrong-point");
}

#[test]
fn verify_accepts_what_build_proves() {
    let projects = [Project::example("nonlinear"), Project::example("motor"), Project::new("mixed", MIXED)];
    for project in projects {
        let built = project.build(&["--method", "integrated"]);
        let report = project
            .ctlc(&["verify", &format!("{}.ctrl", project.name), "--json", "--runs", "30"])
            .exits(0)
            .json();
        assert_eq!(report["transitions"], built["controller"]["transitions"]);
        assert_eq!(report["runs"], 30);
    }
}

#[test]
fn simulate_and_verify_catch_an_unproved_controller_that_fails() {
    let model = "plant { state x in [-1, 1]; input u in [-3, 3]; x' = x + u }
        spec { x' = -x }
        params { epsilon = 0.1; tau = 0.5; eta = 0.01; mu = 0.001; theta_p = 0.05; theta_q = 0.05 }";
    let project = Project::new("unstable", model);
    project.build(&["--method", "integrated", "--allow-unproved"]);
    assert!(project.read("unstable.h").contains("NOT PROVED"));
    project.ctlc(&["verify", "unstable.ctrl", "--json"]).fails(3, "counterexample");
    project
        .ctlc(&["simulate", "unstable.ctrl", "--json", "--from", "0.507", "--steps", "30"])
        .fails(3, "counterexample");
}

#[test]
fn explain_tells_the_course_or_the_block() {
    let project = Project::example("nonlinear");
    project.build(&[]);
    let explain = |at: &str| project.ctlc(&["explain", "nonlinear.ctrl", "--at", at]).exits(0).stdout;
    let cases = [
        ("-0.2,-0.2,-0.2", &["starts from", "spec x1", "The largest error"][..]),
        (
            "-1,-1,-0.8667",
            &["cannot start", "blocks at step 1", "the specification goes to", "comes nearest"],
        ),
        ("0.5,0.5,0.5", &["outside `init`"]),
        ("0,7,0", &["`x2` is outside its range [-1, 1]"]),
    ];
    for (at, phrases) in cases {
        let text = explain(at);
        assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{text}");
    }
}

#[test]
fn explain_names_an_input_at_its_limit() {
    let model = "plant { state x in [-1, 1]; input u in [-0.1, 0.1]; x' = -x + u }
        spec { x' = -3*x }
        params { epsilon = 0.1; tau = 0.5; eta = 0.01; mu = 0.001; theta_p = 0.05; theta_q = 0.05 }";
    let text = Project::new("weak", model).ctlc(&["explain", "weak.ctl", "--at", "0.8"]).exits(0).stdout;
    // The specification ends at 0.8 exp(-1.5) = 0.1785, and the plant at 0.9 exp(-0.5) - 0.1 at best.
    for phrase in ["cell x = 0.18", "u = -0.1 comes nearest", "x = 0.4459", "`u` is at its limit"] {
        assert!(text.contains(phrase), "{text}");
    }
}

#[test]
fn a_plot_names_the_sets_and_has_short_ticks() {
    let cases = [
        ("patrol", &["forbidden", "forbidden in back", "Gate", "Shed", "winning region"][..]),
        ("nonlinear", &["domain", "init, not covered", "within ε = 0.2"]),
    ];
    for (name, legend) in cases {
        let project = Project::example(name);
        project.ctlc(&["simulate", &format!("{name}.ctl"), "--plot", "run.svg"]).exits(0);
        let svg = project.read("run.svg");
        let texts: Vec<&str> = svg.lines().filter(|line| !line.starts_with('<')).collect();
        assert!(legend.iter().all(|entry| texts.contains(entry)), "{texts:?}");
        assert!(texts.iter().all(|text| text.len() <= 6 || text.parse::<f64>().is_err()), "{texts:?}");
    }
}

#[test]
fn starts_lie_in_init_even_if_it_is_a_point_or_a_line() {
    let model = |init: &str| {
        format!(
            "plant {{ state x, y in [0, 10] step 0.05; input u, v in {{-1, 0, 1}}; init {init}
             next x = x + 0.2*u; next y = y + 0.2*v }}\nspec {{ eventually x, y in [8, 9] }}"
        )
    };
    let starts = |project: &Project| {
        let report = project.ctlc(&["simulate", "point.ctl", "--json"]).exits(0).json();
        let start = |run: &serde_json::Value| [0, 1].map(|i| run["from"][i].as_f64().unwrap());
        report["runs"].as_array().unwrap().iter().map(start).collect::<Vec<_>>()
    };
    let point = Project::new("point", &model("x == 1 and y == 1.01"));
    assert_eq!(starts(&point), [[1.0, 1.01]]);
    // From there, the goal is 36 steps away. From anywhere else in the room it is mostly nearer.
    let report = point.ctlc(&["verify", "point.ctl", "--json", "--runs", "20"]).exits(0).json();
    assert!(report["runs"] == 20 && report["samples"].as_u64().unwrap() >= 20 * 36, "{report}");
    let line = starts(&Project::new("point", &model("y == x + 0.013 and x in [1, 2]")));
    assert!(
        line.len() == 4 && line.iter().all(|[x, y]| (y - x - 0.013).abs() < 1e-6 && (1.0..=2.0).contains(x)),
        "{line:?}"
    );
}

#[test]
fn simulate_warns_of_a_run_that_passes_through_a_wall_between_samples() {
    let model = "plant {
          state p, q in [-1, 1] step 0.02
          input dp, dq in [-0.5, 0.5] step 0.25
          init p in [-0.8, -0.7] and q in [-0.1, 0.1]
          p' = dp; q' = dq
        }
        spec { always not p in [-0.02, 0.02]; eventually p in [0.6, 0.9] and q in [-0.15, 0.15] }
        params { tau = 0.4 }";
    let ran = Project::new("wall", model).ctlc(&["simulate", "wall.ctl"]).exits(0);
    assert!(ran.stderr.contains("between_samples") && ran.stdout.contains("passes through"), "{ran:#?}");
    let open = Project::new("door", &model.replace("[-0.02, 0.02]", "[0.95, 1]"));
    assert_eq!(
        open.ctlc(&["simulate", "door.ctl", "--json"]).exits(0).json()["diagnostics"],
        serde_json::json!([])
    );
}

#[test]
fn a_set_point_on_a_grid_is_stepped_for_as_long_as_its_curve_needs() {
    let model = "plant {
          state temperature in [14, 26] noise 0.005
          input heat in {0, 1}
          init temperature in [18, 23]
          temperature' = -0.1*(temperature - 8) + 3*heat
        }
        spec { signal wanted in [18, 23]; temperature' = -0.05*(temperature - wanted) }
        params { epsilon = 0.5; tau = 0.1 }";
    let report =
        Project::new("thermostat", model).ctlc(&["simulate", "thermostat.ctl", "--json"]).exits(0).json();
    let responses = report["runs"][0]["responses"].as_array().unwrap();
    // The curve has a time constant of 20, so it rises in 20 ln 9. The on-off ripple comes on top.
    assert_eq!(responses.len(), 2, "{report:#}");
    assert!(
        responses.iter().all(|response| (25.0..50.0).contains(&response["rise_time"].as_f64().unwrap())),
        "{report:#}"
    );
}
