//! Grids that `ctlc` chooses for a temporal specification, and steps that it finds where given ones fail.

use serde_json::Value;

use super::Trial;
use crate::common::{Project, example};

/// A car whose rear axle is the state, as in the maze and in parking.
const CAR: &str = "const double slip = atan(tan(u[1]) / 2);
    dx[0] = u[0]*cos(slip + x[2])/cos(slip); dx[1] = u[0]*sin(slip + x[2])/cos(slip); dx[2] = u[0]*tan(u[1]);";

fn without_steps(model: &str) -> String {
    let line = |line: &str| match line.split_once(" step ") {
        Some((before, after)) => format!("{before} {}\n", after.split_once(' ').map_or("", |(_, rest)| rest)),
        None => format!("{line}\n"),
    };
    model.lines().map(line).collect()
}

/// The model, with the steps of a help line in place of its own.
fn with_advice(model: &str, report: &Value) -> String {
    let help = report["help"].as_str().unwrap();
    let advice = help.split_once("Other steps were found").unwrap_or_else(|| panic!("{help}")).1;
    let mut model = without_steps(model);
    for part in advice.split("`step ").skip(1) {
        let words: Vec<&str> = part.split('`').collect();
        let declared = model.find(&format!("state {} in", words[2])).unwrap();
        model.insert_str(declared + model[declared..].find(']').unwrap() + 1, &format!(" step {}", words[0]));
    }
    model
}

#[test]
fn the_room_settles_on_a_chosen_grid() {
    let trial = Trial {
        field: "const double e = exp(-0.02), rate = u[0] == 2 ? 0.1 : u[0] == 3 ? -0.1 : 0;
                dx[0] = u[0] == 1 ? e*x[0] + (1 - e)*16 : e*x[0] + (1 - e)*(x[1] - rate/0.002) + rate*10;
                dx[1] = x[1] + rate*10;",
        from: &[(24.5, 25.5), (14.5, 15.5)],
        runs: 100,
        steps: 600,
        always: "!(x[0] >= 22 && x[1] >= 26) && (step < 300 || (within(x[0], 18, 20) && within(x[1], 20, 22)))",
        at_last: "status == 0",
        ..Trial::default()
    };
    trial.run(&Project::new("room", include_str!("../../models/room.ctl")), &[]);
}

#[test]
fn the_car_gets_through_the_maze_on_a_chosen_grid() {
    let trial = Trial {
        field: CAR,
        from: &[(0.55, 0.65), (0.55, 0.65), (1.5, 1.6)],
        runs: 100,
        steps: 1500,
        memory: "static const double walls[][4] = {{1, 1.2, 0, 9}, {2.2, 2.4, 0, 5}, {2.2, 2.4, 6, 10}, {3.4, 3.6, 0, 9},
                 {4.6, 4.8, 1, 10}, {5.8, 6, 0, 6}, {5.8, 6, 7, 10}, {7, 7.2, 1, 10}, {8.2, 8.4, 0, 8.5},
                 {8.4, 9.3, 3.5, 3.7}, {8.4, 9.3, 5.9, 6.1}, {8.4, 9.3, 8.3, 8.5},
                 {9.3, 10, 2.3, 2.5}, {9.3, 10, 4.7, 4.9}, {9.3, 10, 7.1, 7.3}};
                 int hit = 0;",
        watch: "for (int k = 0; k < 15; k++) hit |= within(x[0], walls[k][0] - 0.1, walls[k][1] + 0.1)
                                                 && within(x[1], walls[k][2] - 0.1, walls[k][3] + 0.1);",
        always: "!hit",
        at_last: "status == 2 && within(x[0], 9, 9.5) && within(x[1], 0, 0.5)",
        ..Trial::default()
    };
    trial.run(&Project::new("maze", include_str!("../../models/maze.ctl")), &[]);
}

#[test]
fn the_car_parks_between_two_others_and_stays_there() {
    let trial = Trial {
        field: CAR,
        from: &[(4.95, 5.05), (2.45, 2.55), (-0.02, 0.02)],
        runs: 100,
        steps: 300,
        memory: "static const double posts[] = {0, 2, 4.5, 6.5}; int hit = 0;",
        watch: "const double s = sin(x[2]), k = cos(x[2]);
                for (int i = 0; i < 4; i++) {
                    const double east = posts[i] - x[0], north = 1 - x[1], along = i < 2 ? 1 : -1, across = i % 2 ? 0.5 : -0.5;
                    const double px = x[0] + k*along - s*across, py = x[1] + s*along + k*across;
                    hit |= fabs(s*east - k*north) <= 0.5 && fabs(k*east + s*north) <= 1;
                    hit |= py <= -0.5 || (py <= 1 && (px <= 2 || (px >= 4.5 && px <= 6.5)));
                }",
        always: "!hit && (step < 200 || (within(x[0], 3.02, 3.46) && within(x[1], 0.5, 0.6) && fabs(x[2]) <= pi/60))",
        at_last: "status == 0",
        ..Trial::default()
    };
    trial.run(&Project::new("parking", include_str!("../../models/parking.ctl")), &[]);
}

#[test]
fn the_examples_cover_as_much_with_their_steps_removed() {
    for name in ["vehicle", "building", "patrol", "swingup"] {
        let model = std::fs::read_to_string(example(name)).unwrap();
        let reports =
            [model.clone(), without_steps(&model)].map(|model| Project::new(name, &model).build(&[]));
        let [given, chosen] = reports.each_ref().map(|report| report["coverage"].as_f64().unwrap());
        assert!(
            chosen >= given - 0.02 && reports[1]["guarantee"] == "proved",
            "{name}: {chosen} and {given}"
        );
    }
}

#[test]
fn the_chosen_parameters_give_the_same_table_when_they_are_pasted() {
    let model = "plant {
      state x in [0, 10] noise 0.01
      state a in [-pi, pi] periodic
      state lap in [0, 1] integer
      input u in [-1, 1] slew 2
      input v in [-7, 7]
      init x in [1, 2] and lap == 0
      x' = u
      a' = v/3
      next lap = if x > 7 then 1 else lap
    }
    spec { eventually lap == 1 and x <= 3 and a in [0, 1] }
    ";
    let chosen = Project::new("laps", &format!("{model}params {{ tau = 0.5 }}"));
    let summary = chosen.ctlc(&["build", "laps.ctl"]).exits(0).stdout;
    let pasted = Project::new("laps", &format!("{model}{}", &summary[summary.find("params {").unwrap()..]));
    assert_eq!(pasted.build(&[])["coverage"], 1.0);
    let table = |project: &Project| project.read("laps.c").split_once("laps_table[").unwrap().1.to_owned();
    assert!(table(&chosen) == table(&pasted), "{summary}");
}

#[test]
fn a_whole_cell_move_is_named_with_steps_that_work() {
    let model = "plant {
      state x in [-0.5, 2] step 0.005
      state t in [0, 3] step 0.05
      input u in {0, 1}
      init x == 0 and t == 0
      x' = u
      t' = 1
    }
    spec { eventually x >= 0.99 and t <= 1.3 }
    params { tau = 0.1 }";
    let error =
        Project::new("clock", model).ctlc(&["build", "clock.ctl", "--json"]).fails(3, "no-controller");
    assert!(error["help"].as_str().unwrap().contains("moves `t` by exactly 2 cells"), "{error:#}");
    assert_eq!(Project::new("clock", &with_advice(model, &error)).build(&[])["coverage"], 1.0);
    assert_eq!(Project::new("clock", &without_steps(model)).build(&[])["coverage"], 1.0);
}

#[test]
fn a_sliver_with_no_init_is_reported_with_steps_that_work() {
    let model = "plant {
      state x in [0, 200] step 0.1
      input u in {-1, 1}
      x' = u*(0.5 + 2*exp(-(x - 50)^2))
    }
    spec { eventually x in [49.8, 50.2] }
    params { tau = 0.1 }";
    let report = Project::new("sliver", model).build(&[]);
    let warning = &report["diagnostics"][0];
    assert!(
        report["coverage"].as_f64().unwrap() < 0.02 && warning["code"] == "partial-coverage",
        "{report:#}"
    );
    let advised = Project::new("sliver", &with_advice(model, warning)).build(&[]);
    assert!(
        advised["coverage"].as_f64().unwrap() > 0.95 && advised["diagnostics"][0].is_null(),
        "{advised:#}"
    );
}

#[test]
fn a_hopeless_model_with_no_steps_names_the_finest_that_were_tried() {
    let model = "plant { state x in [0, 10]; input u in {-1, 1}; disturbance w in [-2, 2]; init x in [4, 5]; x' = u + w }
        spec { always x in [1, 9] }
        params { tau = 0.1 }";
    let error = Project::new("gale", model).ctlc(&["build", "gale.ctl", "--json"]).fails(3, "no-controller");
    assert!(error["help"].as_str().unwrap().contains("The finest steps that were tried"), "{error:#}");
}
