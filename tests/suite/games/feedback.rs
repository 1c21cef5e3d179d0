//! Tracking by plants that do not contract, in closed loop.

use super::Trial;
use crate::common::Project;

/// The first state follows `target + (x0 - target) * exp(-rate * t)` within `epsilon`.
fn follows(target: f64, rate: f64, epsilon: f64) -> String {
    format!("fabs(x[0] - ({target:?} + (x0 - {target:?})*exp(-{rate:?}*tau*step))) <= {epsilon:?}")
}

const TRACKING: Trial = Trial {
    field: "",
    from: &[],
    is_partial: false,
    noise: &[],
    disturbances: &[],
    runs: 60,
    steps: 1000,
    memory: "const double x0 = x[0];",
    watch: "",
    always: "",
    on_the_way: None,
    at_last: "status == 0",
};

const SERVO: Trial = Trial {
    field: "dx[0] = x[1]; dx[1] = -0.5*x[1] + u[0] + w[0];",
    from: &[(0.0, 1.0), (-0.1, 0.1)],
    disturbances: &[0.2],
    ..TRACKING
};

#[test]
fn the_servo_holds_epsilon_in_either_precision() {
    for real in ["double", "float"] {
        Trial { always: &follows(0.5, 1.0, 0.1), ..SERVO }
            .run(&Project::example("servo"), &["--real", real, "--method", "feedback"]);
    }
}

#[test]
fn an_unstable_scalar_plant_holds_epsilon() {
    let trial = Trial {
        field: "dx[0] = x[0] + u[0] + w[0];",
        from: &[(-1.0, 1.0)],
        noise: &[0.002],
        disturbances: &[0.1],
        always: &follows(0.0, 2.0, 0.1),
        ..TRACKING
    };
    trial.run(&Project::example("unstable"), &["--method", "feedback"]);
}

#[test]
fn an_inverted_pendulum_holds_epsilon() {
    let trial = Trial {
        field: "dx[0] = x[1]; dx[1] = 9.81*sin(x[0]) - 0.1*x[1] + u[0] + w[0];",
        from: &[(-0.5, 0.5), (-0.1, 0.1)],
        noise: &[0.001, 0.005],
        disturbances: &[0.2],
        always: &follows(0.0, 1.5, 0.1),
        ..TRACKING
    };
    trial.run(&Project::example("pendulum"), &["--method", "feedback"]);
}

#[test]
fn an_always_clause_on_a_free_state_holds_between_the_samples() {
    let model = Project::example("servo").read("servo.ctl");
    let model = model
        .replace("spec {", "spec {\n  always rate in [-0.6, 0.6]")
        .replace("params {", "params {\n  between_samples = true");
    let trial = Trial {
        always: &follows(0.5, 1.0, 0.1),
        on_the_way: Some("within(x[1], -0.6, 0.6)"),
        steps: 200,
        ..SERVO
    };
    trial.run(&Project::new("servo", &model), &["--method", "feedback"]);
}

#[test]
fn two_coupled_states_are_tracked_in_discrete_time() {
    let model = "plant {
          state x, y in [-1.2, 1.2]
          input u, v in [-1.5, 1.5]
          disturbance w in [-0.01, 0.01]
          init x, y in [-0.8, 0.8]
          next x = 1.2*x + 0.1*y + u + w
          next y = 1.1*y - 0.2*sin(x) + v
        }
        spec { next x = 0.5*x; next y = 0.4*y + 0.2*x }
        params { epsilon = 0.25 }";
    let trial = Trial {
        field: "dx[0] = 1.2*x[0] + 0.1*x[1] + u[0] + w[0]; dx[1] = 1.1*x[1] - 0.2*sin(x[0]) + u[1];",
        from: &[(-0.8, 0.8), (-0.8, 0.8)],
        disturbances: &[0.01],
        memory: "double a = x[0], b = x[1];",
        watch: "if (step > 0) b = 0.4*b + 0.2*a, a = 0.5*a;",
        always: "fabs(x[0] - a) <= 0.25 && fabs(x[1] - b) <= 0.25",
        ..TRACKING
    };
    trial.run(&Project::new("pair", model), &["--method", "feedback"]);
}

#[test]
fn a_periodic_state_is_tracked_across_its_seam() {
    let model = "plant {
          state angle in [-pi, pi] periodic
          input u in [-4, 4]
          init abs(angle) >= 2.6
          angle' = u
        }
        spec { angle' = 2*sin(angle) }
        params { epsilon = 0.15; tau = 0.2 }";
    let trial = Trial {
        field: "dx[0] = u[0];",
        from: &[(2.6, 3.68)],
        always: "fabs(wrapped(x[0] - pi - 2*atan(tan((x0 - pi)/2)*exp(-2*tau*step)))) <= 0.15",
        ..TRACKING
    };
    trial.run(&Project::new("turret", model), &["--method", "feedback"]);
}

#[test]
fn random_unstable_plants_hold_epsilon() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut draw = |lo: f64, hi: f64| ((lo + (hi - lo) * random.f64()) * 1000.0).round() / 1000.0;
        let (growth, bend, gain, upset) = (draw(0.2, 2.0), draw(-0.5, 0.5), draw(0.7, 1.5), draw(0.01, 0.2));
        let (target, rate, epsilon, noise) =
            (draw(-0.2, 0.2), draw(1.0, 2.0), draw(0.1, 0.2), draw(0.001, 0.004));
        // Every other plant has the input behind an integrator.
        let is_second_order = seed % 2 == 1;
        let force =
            |x: &str, u: &str, w: &str| format!("{growth}*{x} + ({bend})*sin(3*{x}) + {gain}*{u} + {w}");
        let (states, field) = if is_second_order {
            let states =
                format!("state v in [-3, 3]; init v in [-0.1, 0.1]; x' = v; v' = {}", force("x", "u", "w"));
            (states, format!("dx[0] = x[1]; dx[1] = {};", force("x[0]", "u[0]", "w[0]")))
        } else {
            (format!("x' = {}", force("x", "u", "w")), format!("dx[0] = {};", force("x[0]", "u[0]", "w[0]")))
        };
        let model = format!(
            "plant {{
              state x in [-1, 1] noise {noise}; input u in [-30, 30]; disturbance w in [-{upset}, {upset}]
              init x in [-0.5, 0.5]
              {states}
            }}
            spec {{ x' = -{rate}*(x - ({target})) }}
            params {{ epsilon = {epsilon}; tau = 0.1 }}"
        );
        println!("{model}");
        let trial = Trial {
            field: &field,
            from: &[(-0.5, 0.5), (-0.1, 0.1)][..1 + usize::from(is_second_order)],
            noise: &[noise],
            disturbances: &[upset],
            always: &follows(target, rate, epsilon),
            runs: 30,
            steps: 300,
            ..TRACKING
        };
        trial.run(&Project::new("random", &model), &["--method", "feedback"]);
    }
}

#[test]
fn a_disturbance_that_defeats_the_papers_method_brings_feedback() {
    let model = "plant {
          state x in [-2, 2]; input u in [-5, 5]; disturbance w in [-0.5, 0.5]; init x in [-1, 1]
          x' = -0.5*x + u + w
        }
        spec { x' = -2*x }
        params { epsilon = 0.2; tau = 0.1 }";
    let trial = Trial {
        field: "dx[0] = -0.5*x[0] + u[0] + w[0];",
        from: &[(-1.0, 1.0)],
        disturbances: &[0.5],
        always: &follows(0.0, 2.0, 0.2),
        ..TRACKING
    };
    trial.run(&Project::new("windy", model), &["-Dmu=0.05"]);
    let calm = Project::new("calm", &model.replace("[-0.5, 0.5]", "[-0.005, 0.005]"));
    assert_eq!(calm.build(&["-Dmu=0.05"])["method"], "integrated");
    assert_eq!(calm.build(&["--method", "feedback"])["method"], "feedback");
}

#[test]
fn given_parameters_are_kept() {
    let report = Project::example("unstable").build(&["-Deta=0.005", "-Dmu=0.125", "-Dtheta_q=0.04"]);
    let params = ["eta", "mu", "theta_q"].map(|name| report["params"][name].as_f64());
    assert_eq!(params, [Some(0.005), Some(0.125), Some(0.04)]);
}

#[test]
fn what_cannot_be_tracked_is_named() {
    let unstable = Project::example("unstable").read("unstable.ctl");
    let build = |from: &str, to: &str| {
        let project = Project::new("changed", &unstable.replace(from, to));
        project.ctlc(&["build", "changed.ctl", "--json", "--method", "feedback"])
    };
    let message = |from: &str, to: &str| build(from, to).fails(3, "no-controller")["message"].to_string();
    build("x' = -2*x", "x' = 0.1").fails(3, "spec-not-contracting");
    assert!(message("x' = -2*x", "x' = -2*(x - 3)").contains("leaves its range"));
    assert!(message("[-0.1, 0.1]", "[-2, 2]").contains("no room in `x`"));
    assert!(message("[-5, 5]", "[1, 5]").contains("no input holds the plant"));
    let weak = build("[-5, 5]", "[-2, 2]").exits(0).json();
    assert_eq!(weak["diagnostics"][0]["code"], "partial-coverage");
    assert!((0.5..1.0).contains(&weak["coverage"].as_f64().unwrap()), "{weak:#}");
}
