//! Set points and other signals on grids.

use crate::common::{Project, example};

const TANK: &str = "plant {
  state level in [0.2, 2] noise 0.002
  input pump in {0, 1}
  disturbance draw in [0, 0.004]
  init level in [0.6, 1.4]
  level' = 0.03*pump - 0.01*sqrt(level) - draw
}
spec {
  signal wanted in [0.5, 1.5] slew 0.05 noise 0.001
  level' = (wanted - level)/200
  always level <= 1.54
}
params { epsilon = 0.06; tau = 1 }";

const THRUSTER: &str = "plant {
  state angle in [-1.5, 1.5] noise 0.001
  state rate in [-0.5, 0.5] noise 0.001
  input jet in {-1, 0, 1}
  disturbance torque in [-0.01, 0.01]
  init angle in [-1, 1] and rate in [-0.02, 0.02]
  angle' = rate
  rate' = 0.4*jet + torque
}
spec {
  signal wanted in [-1, 1]
  angle'' = -0.04*(angle - wanted) - 0.4*angle'
}
params { epsilon = 0.05; tau = 0.1 }";

const KILN: &str = "plant {
  state air in [80, 220] noise 0.02
  state coil in [60, 400] noise 0.1
  input power in {0, 1}
  disturbance room in [15, 25]
  init air in [145, 155] and coil in [195, 210]
  coil' = 6*power - 0.05*(coil - air)
  air' = 0.01*(coil - air) - 0.004*(air - room)
}
spec {
  signal wanted in [120, 180]
  air' = (wanted - air)/400
}
params { epsilon = 5; tau = 2 }";

fn thermostat() -> String {
    std::fs::read_to_string(example("thermostat")).unwrap()
}

/// Builds a model, which must be proved for all of `init`, and runs `drivers/set_point.c` on its C.
/// It gives the largest error, and the share of the samples at which the input changes.
fn closed_loops(model: &str, real: &str, [plant, curve, constants]: [&str; 3]) -> (f64, f64) {
    let project = Project::new("room", model);
    let report = project.build(&["--real", real]);
    assert_eq!((&report["guarantee"], &report["coverage"]), (&"proved".into(), &1.0.into()), "{report:#}");
    assert_eq!(
        project.ctlc(&["verify", "room.ctrl", "--runs", "6", "--json"]).exits(0).json()["certificate"],
        "checked"
    );
    let field = |name: &str, body: &str| {
        format!(
            "static void {name}(const double *x, const double *u, const double *w, double *dx) {{ {body} }}"
        )
    };
    let (plant, curve, driver) =
        (field("plant", plant), field("curve", curve), include_str!("drivers/set_point.c"));
    let printed = project.run_c(&format!(
        "#include \"plant.h\"\ntypedef {real} REAL;\n{plant}\n{curve}\n{constants}\n{driver}"
    ));
    let (worst, changes) = printed.trim().split_once(' ').unwrap();
    (worst.parse().unwrap(), changes.parse().unwrap())
}

#[test]
fn the_thermostat_follows_any_set_point_and_switches_only_at_the_edges_of_its_band() {
    let loop_in_c = [
        "dx[0] = -0.1*(x[0] - 8.5 - 3.5*w[0]) + 3*u[0];",
        "dx[0] = -0.05*(x[0] - u[0]);",
        "enum { ORDER = 1 };
         const double TAU = 0.1, EPSILON = 0.5, CEILING = 26, SIGNAL[] = {18, 23, 5, 0};
         const double INIT[][2] = {{18, 23}}, NOISE[] = {0.005};",
    ];
    for real in ["double", "float"] {
        let (worst, changes) = closed_loops(&thermostat(), real, loop_in_c);
        // A period moves it up by about 0.18 and down by about 0.12. Crossing the whole band of 1 each
        // way would take 14 samples, and so change the input at one sample in seven.
        assert!(worst > 0.45 && changes < 0.2, "{worst} {changes}");
    }
}

#[test]
fn a_tank_follows_a_noisy_set_point_with_a_slew_and_keeps_its_clause() {
    let loop_in_c = [
        "dx[0] = 0.03*u[0] - 0.01*sqrt(x[0]) - 0.002*(1 + w[0]);",
        "dx[0] = (u[0] - x[0])/200;",
        "enum { ORDER = 1 };
         const double TAU = 1, EPSILON = 0.06, CEILING = 1.54, SIGNAL[] = {0.5, 1.5, 0.05, 0.001};
         const double INIT[][2] = {{0.6, 1.4}}, NOISE[] = {0.002};",
    ];
    assert!(closed_loops(TANK, "float", loop_in_c).0 > 0.04);
}

#[test]
fn a_kiln_follows_its_set_point_through_the_lag_of_its_coil() {
    let loop_in_c = [
        "dx[0] = 0.01*(x[1] - x[0]) - 0.004*(x[0] - 20 - 5*w[0]); dx[1] = 6*u[0] - 0.05*(x[1] - x[0]);",
        "dx[0] = (u[0] - x[0])/400;",
        "enum { ORDER = 1 };
         const double TAU = 2, EPSILON = 5, CEILING = 220, SIGNAL[] = {120, 180, 60, 0};
         const double INIT[][2] = {{145, 155}, {195, 210}}, NOISE[] = {0.02, 0.1};",
    ];
    assert!(closed_loops(KILN, "float", loop_in_c).0 > 2.0);
}

#[test]
fn thrusters_follow_a_curve_of_the_second_order() {
    let loop_in_c = [
        "dx[0] = x[1]; dx[1] = 0.4*u[0] + 0.01*w[0];",
        "dx[0] = x[1]; dx[1] = -0.04*(x[0] - u[0]) - 0.4*x[1];",
        "enum { ORDER = 2 };
         const double TAU = 0.1, EPSILON = 0.05, CEILING = 1.5, SIGNAL[] = {-1, 1, 2, 0};
         const double INIT[][2] = {{-1, 1}, {-0.02, 0.02}}, NOISE[] = {0.001, 0.001};",
    ];
    assert!(closed_loops(THRUSTER, "double", loop_in_c).0 > 0.02);
}

#[test]
fn a_clause_that_reads_a_signal_is_kept_only_if_the_plant_can_keep_up() {
    let model = |slew: f64| {
        format!(
            "plant {{ state x in [0, 10] step 0.05; input u in {{-1, 0, 1}}; signal lead in [2, 8] slew {slew}; x' = u }}
             spec {{ always abs(x - lead) <= 1 }}
             params {{ tau = 0.2 }}"
        )
    };
    let project = Project::new("band", &model(0.3));
    assert_eq!(project.build(&[])["guarantee"], "proved");
    let controller = ctlc::Controller::load(project.path("band.ctrl")).unwrap();
    let (mut runner, mut x, mut u) = (controller.runner(), 5.0, [0.0]);
    assert_eq!(runner.start_with(&[x], &[5.0]), ctlc::Status::Ok);
    for k in 0..2000 {
        let lead = 5.0 + 3.0 * (0.02 * f64::from(k)).sin();
        assert_eq!(runner.step_with(&[x], &[lead], &mut u), ctlc::Status::Ok);
        assert!((x - lead).abs() <= 1.0);
        x += 0.2 * u[0];
    }
    Project::new("band", &model(2.0)).ctlc(&["build", "band.ctl", "--json"]).fails(3, "no-controller");
}

#[test]
fn starts_too_far_from_the_set_points_are_left_out_with_a_warning() {
    let model = thermostat()
        .replace("[14, 26]", "[0, 26]")
        .replace("init temperature in [18, 23]", "init temperature in [3, 23]");
    let report = Project::new("cold", &model).build(&[]);
    assert!((0.25..0.9).contains(&report["coverage"].as_f64().unwrap()), "{report:#}");
    assert_eq!(report["diagnostics"][0]["severity"], "warning");
}

#[test]
fn a_curve_that_cannot_be_run_or_followed_is_refused_at_its_place() {
    for (curve, status, code, words) in [
        ("-0.05*tanh(temperature - wanted)", 1, "unsupported", "`temperature`"),
        ("0.01*(wanted - 20)", 3, "no-controller", "settle"),
        ("-0.05*(temperature - 2*wanted)", 3, "no-controller", "leaves its range"),
        ("-2*(temperature - wanted)", 3, "no-controller", "for every signal"),
    ] {
        let project = Project::new("room", &thermostat().replace("-0.05*(temperature - wanted)", curve));
        let error = project.ctlc(&["build", "room.ctl", "--json"]).fails(status, code);
        assert!(error.to_string().contains(words), "{error:#}");
    }
}
