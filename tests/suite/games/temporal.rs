//! Each kind of temporal specification, in closed loop.

use super::Trial;
use crate::common::Project;

/// An unstable cart, for a specification to be added to.
const CART: &str = "plant {
  state x in [-2, 2] step 0.02 noise 0.005
  state v in [-2, 2] step 0.04 noise 0.01
  input u in [-4, 4] step 1
  disturbance w in [-0.2, 0.2]
  init x in [-0.5, 0.5] and v in [-0.2, 0.2]
  x' = v
  v' = x + u + w
}
params { tau = 0.2 }
";

const CART_TRIAL: Trial = Trial {
    field: "dx[0] = x[1]; dx[1] = x[0] + u[0] + w[0];",
    from: &[(-0.5, 0.5), (-0.2, 0.2)],
    is_partial: false,
    noise: &[0.005, 0.01],
    disturbances: &[0.2],
    runs: 60,
    steps: 400,
    memory: "",
    watch: "",
    always: "1",
    on_the_way: None,
    at_last: "status == 0",
};

fn cart(spec: &str) -> Project {
    Project::new("cart", &format!("{CART}spec {{\n{spec}\n}}\n"))
}

#[test]
fn the_boost_converter_stays_in_range_and_wins_as_many_cells_as_scots() {
    let trial = Trial {
        field: "const double open = u[0] - 1, share = 1 / 1.005;
                dx[0] = (1 - 0.05*x[0] - open*share*(0.005*x[0] + x[1]/5)) / 3;
                dx[1] = (5*open*share*x[0] - x[1]/1.005) / 70;",
        from: &[(1.15, 1.55), (5.45, 5.85)],
        is_partial: true,
        runs: 200,
        steps: 200,
        always: "within(x[0], 1.15, 1.55) && within(x[1], 5.45, 5.85)",
        at_last: "status == 0",
        ..Trial::default()
    };
    let won = trial.run(&Project::example("boost"), &[])["controller"]["states"].as_u64().unwrap();
    assert!(won >= 593_089, "{won}");
}

#[test]
fn the_vehicle_gets_through_its_maze_and_wins_as_many_cells_as_scots() {
    let trial = Trial {
        field: "const double slip = atan(tan(u[1]) / 2);
                dx[0] = u[0]*cos(slip + x[2])/cos(slip); dx[1] = u[0]*sin(slip + x[2])/cos(slip); dx[2] = u[0]*tan(u[1]);",
        from: &[(0.0, 10.0), (0.0, 10.0), (-3.4, 3.4)],
        is_partial: true,
        runs: 300,
        steps: 1000,
        memory: "static const double walls[][4] = {{1, 1.2, 0, 9}, {2.2, 2.4, 0, 5}, {2.2, 2.4, 6, 10}, {3.4, 3.6, 0, 9},
                 {4.6, 4.8, 1, 10}, {5.8, 6, 0, 6}, {5.8, 6, 7, 10}, {7, 7.2, 1, 10}, {8.2, 8.4, 0, 8.5},
                 {8.4, 9.3, 3.5, 3.7}, {8.4, 9.3, 5.9, 6.1}, {8.4, 9.3, 8.3, 8.5},
                 {9.3, 10, 2.3, 2.5}, {9.3, 10, 4.7, 4.9}, {9.3, 10, 7.1, 7.3}};
                 int hit = 0;",
        watch: "for (int k = 0; k < 15; k++) hit |= within(x[0], walls[k][0], walls[k][1]) && within(x[1], walls[k][2], walls[k][3]);",
        always: "!hit",
        at_last: "status == 2 && within(x[0], 9, 9.5) && within(x[1], 0, 0.5)",
        ..Trial::default()
    };
    let won = trial.run(&Project::example("vehicle"), &[])["controller"]["states"].as_u64().unwrap();
    assert!(won >= 48_018, "{won}");
}

#[test]
fn an_unstable_plant_stays_in_a_curved_set_in_either_precision() {
    let trial = Trial { always: "x[0]*x[0] + x[1]*x[1] <= 1", ..CART_TRIAL };
    for real in ["double", "float"] {
        trial.run(&cart("always x^2 + v^2 <= 1"), &["--real", real]);
    }
}

#[test]
fn a_safety_controller_keeps_its_input_while_that_is_safe() {
    let model = "plant { state x in [0, 10] step 0.05; input on in {0, 1}; init x in [4, 6]; x' = 2*on - 1 }
                 spec { always x in [2, 8] }
                 params { tau = 0.1 }";
    let trial = Trial {
        field: "dx[0] = 2*u[0] - 1;",
        from: &[(4.0, 6.0)],
        runs: 10,
        steps: 500,
        memory: "double last = -1;",
        watch: "const int switched = step > 0 && u[0] != last; last = u[0];",
        always: "within(x[0], 2, 8) && (!switched || !within(x[0], 2.3, 7.7))",
        at_last: "status == 0",
        ..Trial::default()
    };
    trial.run(&Project::new("relay", model), &[]);
}

#[test]
fn several_goals_are_met_in_any_order_and_then_the_task_ends() {
    let trial = Trial {
        memory: "int left = 0, right = 0;",
        watch: "left |= x[0] <= -1; right |= x[0] >= 1;",
        always: "within(x[1], -1.2, 1.2)",
        at_last: "status == 2 && left && right",
        ..CART_TRIAL
    };
    trial.run(&cart("always v in [-1.2, 1.2]\neventually x <= -1\neventually x >= 1"), &[]);
}

#[test]
fn more_goals_than_have_a_mode_for_each_subset_are_met_too() {
    let goals: String =
        (0..8).map(|k| format!("eventually abs(x - {}) <= 0.15\n", f64::from(k) * 0.3 - 1.0)).collect();
    let trial = Trial {
        memory: "int met = 0;",
        watch: "for (int k = 0; k < 8; k++) met |= within(x[0] - (k*0.3 - 1), -0.15, 0.15) << k;",
        at_last: "status == 2 && met == 255",
        ..CART_TRIAL
    };
    trial.run(&cart(&goals), &[]);
}

#[test]
fn a_mix_of_all_four_clauses_holds() {
    let spec = "always v in [-1.5, 1.5]\neventually x <= -1\neventually always x >= 0.1
                always eventually x <= 0.5\nalways eventually x >= 1.2";
    let trial = Trial {
        memory: "int left = 0, near = 0, far = 0;",
        watch: "left |= x[0] <= -1; if (x[0] <= 0.5) near = step; if (x[0] >= 1.2) far = step;",
        always: "within(x[1], -1.5, 1.5) && (step < 100 || x[0] >= 0.1) && step - near < 80 && step - far < 80",
        at_last: "status == 0 && left",
        ..CART_TRIAL
    };
    trial.run(&cart(spec), &[]);
}

#[test]
fn an_automaton_with_a_final_state_ends_after_its_stages() {
    let spec = "automaton {
        start fetch
        fetch -> carry when x >= 1 and abs(v) <= 0.4
        in carry always abs(v) <= 0.7
        carry -> home when x <= -1
        final home
    }";
    let trial = Trial {
        memory: "int carrying = 0;",
        watch: "carrying = (carrying || (x[0] >= 1 && fabs(x[1]) <= 0.4)) && fabs(x[1]) <= 0.7;",
        at_last: "status == 2 && carrying && x[0] <= -1",
        ..CART_TRIAL
    };
    trial.run(&cart(spec), &[]);
}

#[test]
fn the_patrol_goes_round_for_ever_while_its_heading_wraps() {
    let trial = Trial {
        field: "dx[0] = cos(x[2]) + w[0]; dx[1] = sin(x[2]); dx[2] = u[0];",
        from: &[(1.0, 2.0), (2.5, 3.5), (-3.15, 3.15)],
        disturbances: &[0.05],
        runs: 40,
        steps: 1000,
        // The monitor goes back to waiting for the shed if the robot is seen on the lawn.
        memory: "int back = 0, lap = 0;",
        watch: "if (within(x[0], 3, 5) && x[1] <= 3) back = 0;
                if (within(x[0], 6.5, 7.5) && within(x[1], 2.5, 3.5)) back = 1;
                if (back && within(x[0], 0.5, 1.5) && within(x[1], 2.5, 3.5)) back = 0, lap = step;",
        always: "hypot(x[0] - 4, x[1] - 3) > 1 && step - lap < 120",
        at_last: "status == 0",
        ..Trial::default()
    };
    trial.run(&Project::example("patrol"), &[]);
}

#[test]
fn the_pendulum_swings_up_and_stays() {
    let trial = Trial {
        field: "dx[0] = x[1]; dx[1] = 9.81*sin(x[0]) - 0.1*x[1] + u[0] + w[0];",
        from: &[(3.0, 3.28), (-0.5, 0.5)],
        disturbances: &[0.05],
        runs: 40,
        steps: 400,
        always: "step < 200 || (within(wrapped(x[0]), -0.15, 0.15) && within(x[1], -0.6, 0.6))",
        at_last: "status == 0",
        ..Trial::default()
    };
    trial.run(&Project::example("swingup"), &[]);
}

#[test]
fn the_building_becomes_comfortable_in_any_weather() {
    let trial = Trial {
        field: "dx[0] = 0.1*(5 + w[0] - x[0]) + 0.15*(x[1] - x[0]) + 5*(u[0] == 1);
                dx[1] = 0.1*(5 + w[0] - x[1]) + 0.15*(x[0] - x[1]) + 5*(u[0] == 2);",
        from: &[(14.0, 24.0), (14.0, 24.0)],
        noise: &[0.05, 0.05],
        disturbances: &[5.0],
        runs: 60,
        steps: 400,
        always: "step < 200 || (within(x[0], 19.5, 22) && within(x[1], 19.5, 22))",
        at_last: "status == 0",
        ..Trial::default()
    };
    trial.run(&Project::example("building"), &[]);
}

#[test]
fn a_map_in_discrete_time_that_jumps_at_its_seam_recurs() {
    let model = "plant {
          state phase in [0, 1] step 0.005 noise 0.001 periodic
          input kick in [-0.2, 0.2] step 0.02
          disturbance w in [-0.005, 0.005]
          next phase = 1.5*phase + kick + w
        }
        spec { always eventually phase in [0.4, 0.5] }";
    let trial = Trial {
        field: "dx[0] = 1.5*(x[0] - floor(x[0])) + u[0] + w[0];",
        from: &[(0.0, 1.0)],
        is_partial: true,
        noise: &[0.001],
        disturbances: &[0.005],
        runs: 200,
        steps: 200,
        memory: "int seen = 0;",
        watch: "if (within(x[0] - floor(x[0]), 0.4, 0.5)) seen = step;",
        always: "step - seen < 20",
        at_last: "status == 0",
        ..Trial::default()
    };
    trial.run(&Project::new("circle", model), &[]);
}

#[test]
fn between_samples_keeps_the_path_from_jumping_a_thin_wall() {
    let model = |between: bool| {
        format!(
            "plant {{
              state x, y in [0, 4] step 0.1
              input u, v in [-1, 1] step 0.5
              disturbance w in [-0.05, 0.05]
              init x, y in [0.3, 1]
              x' = u + w
              y' = v
            }}
            spec {{ always not (x in [2, 2.02] and y <= 3); eventually x >= 3 and y <= 1 }}
            params {{ tau = 0.6; between_samples = {between} }}"
        )
    };
    let trial = Trial {
        field: "dx[0] = u[0] + w[0]; dx[1] = u[1];",
        from: &[(0.3, 1.0), (0.3, 1.0)],
        disturbances: &[0.05],
        runs: 100,
        steps: 100,
        memory: "double top = 0;",
        watch: "top = fmax(top, x[1]);",
        always: "1",
        on_the_way: Some("!(within(x[0], 2, 2.02) && x[1] <= 3)"),
        at_last: "status == 2 && top > 3",
        ..Trial::default()
    };
    trial.run(&Project::new("wall", &model(true)), &[]);
    Trial { on_the_way: None, at_last: "status == 2 && top < 3", ..trial }
        .run(&Project::new("wall", &model(false)), &[]);
}
