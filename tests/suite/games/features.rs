//! Delay, slew, unknown constants, clauses over inputs, switches, whole numbers and standing still.

use ctlc::Status;

use super::Trial;
use crate::common::Project;

const STAND_STILL: &str = "const pitch = 0.1
plant {
  state x in [0, 10] step pitch
  input u in {0, 1}
  init x in [4, 5]
  next x = x + u
}
spec { always x in [1, 9] }
";

#[test]
fn a_state_that_an_input_leaves_unchanged_stays_in_its_cell() {
    let trial = Trial {
        field: "dx[0] = x[0] + u[0];",
        from: &[(4.0, 5.0)],
        runs: 40,
        steps: 50,
        always: "within(x[0], 4, 5) && u[0] == 0",
        at_last: "status == 0",
        ..Trial::default()
    };
    for equation in ["x + u", "u + 1 + x - 1", "if u == 0 then x else x + 1", "x*(1 - u) + u*(x + 1)"] {
        trial.run(&Project::new("still", &STAND_STILL.replace("x + u", equation)), &["--real", "float"]);
    }
    let flowing = STAND_STILL.replace("next x = x + u", "x' = u*(2 + sin(x))") + "params { tau = 0.3 }";
    Trial { field: "dx[0] = u[0]*(2 + sin(x[0]));", ..trial }.run(&Project::new("still", &flowing), &[]);
}

#[test]
fn a_state_that_creeps_or_is_noisy_does_not_stand_still() {
    let changes = [
        ("x + u", "x + u + 1e-9"),
        ("x + u", "x*(1 + 1e-12) + u"),
        ("step pitch", "step pitch noise 0.001"),
        ("next x = x + u", "disturbance w in [0, 1e-9]\n next x = x + u + w"),
    ];
    for (from, to) in changes {
        let project = Project::new("creep", &STAND_STILL.replace(from, to));
        project.ctlc(&["build", "creep.ctl", "--json"]).fails(3, "no-controller");
    }
}

const BOARD: &str = "set Wall = col in [1, 2] and row == 0 or col == 1 and row in [1, 2]
plant {
  state col, row in [0, 3] step 1
  input move in {0, 1, 2, 3}
  init col == 0 and row in [0, 1]
  next col = col + (if move == 0 then -1 else if move == 2 then 1 else 0)
  next row = row + (if move == 1 then 1 else if move == 3 then -1 else 0)
}
spec {
  always not Wall
  eventually always col == 3 and row in [0, 1]
}
";

#[test]
fn a_board_of_real_states_is_offered_integer_and_then_builds() {
    let error =
        Project::new("board", BOARD).ctlc(&["build", "board.ctl", "--json"]).fails(3, "no-whole-cell");
    assert!(error["help"].as_str().unwrap().contains("`integer`"), "{error:#}");

    let project = Project::new("board", &BOARD.replace("step 1", "integer"));
    let report = project.build(&[]);
    // Every square but the four of the wall wins.
    assert_eq!((&report["coverage"], &report["controller"]["states"]), (&1.0.into(), &12.into()));
    let controller = ctlc::Controller::load(project.path("board.ctrl")).unwrap();
    let (mut runner, mut at, mut u) = (controller.runner(), [0.0, 0.0], [0.0]);
    assert_eq!(runner.start(&at), Status::Ok);
    for step in 0..20 {
        assert_eq!(runner.step(&at, &mut u), Status::Ok);
        assert_eq!(at[0] == 3.0 && at[1] <= 1.0, step >= 8, "the shortest way has eight moves");
        let [east, north] = [[-1.0, 0.0], [0.0, 1.0], [1.0, 0.0], [0.0, -1.0]][u[0] as usize];
        at = [at[0] + east, at[1] + north];
    }
    project.ctlc(&["verify", "board.ctrl"]).exits(0);
}

#[test]
fn the_courier_shuttles_for_ever_and_never_runs_flat() {
    let project = Project::example("courier");
    assert_eq!(project.build(&[])["coverage"], 1.0);
    project.run_c(
        r#"#include "courier.h"
        #include "plant.h"
        int main(void) {
            for (int charge0 = 1; charge0 <= 30; charge0++) {
                courier_controller c;
                int col = 3, row = 5, charge = charge0, depot = 0, desk = 0;
                double x[3] = {3, 5, charge0}, u[2];
                REQUIRE(courier_start(&c, x) == courier_OK, "no start with %d", charge0);
                for (int step = 0; step < 500; step++) {
                    x[0] = col, x[1] = row, x[2] = charge;
                    REQUIRE(courier_step(&c, x, u) == courier_OK, "lost at step %d", step);
                    const int moved = (int)(fabs(u[0]) + fabs(u[1]));
                    const int drain = moved * (col >= 3 && col <= 4 && row <= 2 ? 2 : 1);
                    charge = col == 3 && row == 5 && !drain ? (charge > 24 ? 30 : charge + 6) : charge - drain;
                    col += (int)u[0], row += (int)u[1];
                    REQUIRE(moved <= 1 && charge >= 1, "a diagonal or a flat battery at step %d", step);
                    REQUIRE(!(col == 2 && row <= 3) && !(col == 5 && row >= 2), "in the shelves at step %d", step);
                    depot += col == 0 && row == 0;
                    desk += col == 7 && row == 2;
                }
                REQUIRE(depot >= 5 && desk >= 5, "only %d and %d visits", depot, desk);
            }
            return 0;
        }"#,
    );
    project.ctlc(&["verify", "courier.ctrl", "--runs", "20"]).exits(0);
    // The way from the charger to the desk and back takes 22 of the charge, and 1 must be left.
    assert_eq!(project.build(&["-D", "full=23"])["coverage"], 1.0);
    project.ctlc(&["build", "courier.ctl", "--json", "-D", "full=22"]).fails(3, "no-controller");
}

#[test]
fn a_piecewise_plant_reaches_its_goal_across_both_switches() {
    let model = "const A = [1.01, 0.3; -0.1, 1.01]
    plant {
      state z[2] in [-2, 2] step 0.05
      input u[2] in [-50, 50] step 10
      init z[1] in [1.7, 1.9] and z[2] in [-1.9, -1.7]
      next z = 0.01*u + (if z[1] <= -1 then A*z - [0.1, 0.1] else if z[1] >= 1 then A*z + [0.1, 0.1] else transpose(A)*z)
    }
    spec { eventually z[1] in [-1.7, -1.3] and z[2] in [0.8, 1.2] }";
    let trial = Trial {
        field: "const double side = x[0] <= -1 ? -0.1 : x[0] >= 1 ? 0.1 : 0;
                dx[0] = 0.01*u[0] + 1.01*x[0] + (side != 0 ? 0.3 : -0.1)*x[1] + side;
                dx[1] = 0.01*u[1] + 1.01*x[1] + (side != 0 ? -0.1 : 0.3)*x[0] + side;",
        from: &[(1.7, 1.9), (-1.9, -1.7)],
        runs: 200,
        steps: 100,
        always: "1",
        at_last: "status == 2 && within(x[0], -1.7, -1.3) && within(x[1], 0.8, 1.2)",
        ..Trial::default()
    };
    trial.run(&Project::new("piecewise", model), &[]);
}

const LATE_TANK: &str = "plant {
  state x in [0, 10] step 0.1 noise 0.01
  input u in [-1, 1] step 0.5 delay 1 slew 1 initially 0.3
  disturbance w in [-0.05, 0.05]
  const gain in [0.9, 1.1]
  init x in [2, 3]
  x' = gain*u + w
}
spec {
  always x in [1, 9]
  eventually always x in [6, 8]
}
params { tau = 0.5 }
";

#[test]
fn generated_code_remembers_the_inputs_in_transit_and_keeps_to_the_slew() {
    let trial = Trial {
        field: "dx[0] = u[1]*u[0] + w[0];",
        from: &[(2.0, 3.0)],
        noise: &[0.01],
        disturbances: &[0.05],
        runs: 60,
        steps: 200,
        memory: "double newer = 0.3, older = 0.3; u[1] = run % 2 ? 0.9 : 1.1;",
        watch: "const double change = u[0] - newer, written = u[0]; u[0] = older; older = newer; newer = written;",
        always: "within(x[0], 1, 9) && fabs(change) <= 0.5 && (step < 100 || within(x[0], 6, 8))",
        at_last: "status == 0",
        ..Trial::default()
    };
    for real in ["double", "float"] {
        let project = Project::new("tank", LATE_TANK);
        trial.run(&project, &["--real", real]);
        project.ctlc(&["verify", "tank.ctrl", "--runs", "12"]).exits(0);
        assert!(project.read("tank.h").contains("0.3"), "the head says what `start` assumes");
    }
}

#[test]
fn a_controller_with_inputs_in_transit_never_restarts() {
    let project = Project::new("tank", LATE_TANK);
    project.build(&[]);
    let controller = ctlc::Controller::load(project.path("tank.ctrl")).unwrap();
    let (mut runner, mut u) = (controller.runner(), [0.0]);
    assert_eq!(runner.step(&[5.0], &mut u), Status::Outside);
    assert_eq!((runner.start(&[5.0]), runner.step(&[5.0], &mut u)), (Status::Ok, Status::Ok));
    assert_eq!(
        (runner.step(&[0.0], &mut u), runner.step(&[5.0], &mut u)),
        (Status::Outside, Status::Outside)
    );
    assert_eq!((runner.start(&[5.0]), runner.step(&[5.0], &mut u)), (Status::Ok, Status::Ok));
    project.ctlc(&["emit", "tank.ctrl", "--emit", "csv", "--json"]).fails(1, "needs-memory");
}

#[test]
fn a_slew_of_exactly_one_step_is_allowed_as_the_decimals_say() {
    let model = "plant { state x in [0, 4] step 0.02; input u in [0, 0.7] step 0.1 slew 1; init x in [1, 1.1]; x' = u - 0.55*x^0.1 }
        spec { eventually x >= 1.3 }
        params { tau = 0.1 }";
    let model = model.replace("u - 0.55*x^0.1", "4*(u - 0.55)").replace("[1, 1.1]", "[1.1, 1.2]");
    assert_eq!(Project::new("ramp", &model).build(&["--real", "float"])["coverage"], 1.0);
    let slower = Project::new("ramp", &model.replace("slew 1", "slew 0.999"));
    slower.ctlc(&["build", "ramp.ctl", "--json"]).exits(3);
}

#[test]
fn feedback_tracks_through_a_delay_and_within_a_limit_on_state_and_input() {
    let model = "plant {
      state x in [-2, 2] noise 0.002
      input u in [-3, 3] step 0.25 delay 0.1
      init x in [-0.3, 0.3]
      x' = 0.5*x + u
    }
    spec {
      x' = -x
      always u + x <= 0.6
    }
    params { epsilon = 0.2; tau = 0.1 }";
    let trial = Trial {
        field: "dx[0] = 0.5*x[0] + u[0];",
        from: &[(-0.3, 0.3)],
        noise: &[0.002],
        runs: 60,
        steps: 150,
        memory: "const double first = x[0]; double in_transit = 0;",
        watch: "const double written = u[0]; u[0] = in_transit; in_transit = written;",
        always: "fabs(x[0] - first*exp(-0.1*step)) <= 0.2 && u[0] + x[0] <= 0.6",
        at_last: "status == 0",
        ..Trial::default()
    };
    let project = Project::new("late", model);
    trial.run(&project, &[]);
    project.ctlc(&["verify", "late.ctrl", "--runs", "12"]).exits(0);
}

#[test]
fn a_finite_state_follows_a_finite_input_in_either_precision_and_loses_beyond_its_ends() {
    let model = "plant { state g in {0.1, 0.3}; input u in {0.1, 0.3}; next g = u }
        spec { always eventually g == 0.1; always eventually g == 0.3 }";
    for real in ["double", "float"] {
        assert_eq!(Project::new("gain", model).build(&["--real", real])["coverage"], 1.0);
    }
    // 5.2 would be measured in the cell of 5.
    let beyond = "plant { state g in {1, 2, 5}; input u in {0, 1}; next g = if g == 5 then 5.2 + u else 5 }
        spec { always g >= 1 }";
    Project::new("beyond", beyond).ctlc(&["build", "beyond.ctl", "--json"]).fails(3, "no-controller");
}

#[test]
fn a_delay_too_long_for_a_grid_is_named() {
    for (delay, code) in [("delay 6", "out-of-memory"), ("delay 15", "grid-too-large")] {
        let project = Project::new("tank", &LATE_TANK.replace("delay 1", delay));
        let error = project.ctlc(&["build", "tank.ctl", "--json", "--memory", "1"]).fails(1, code);
        assert!(error["line"] == 3 && error["help"].as_str().unwrap().contains("longer `tau`"), "{error:#}");
    }
}
