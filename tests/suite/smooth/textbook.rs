//! Problems as a newcomer writes them build with no option, and hold in `verify`'s closed loops.

use std::path::Path;

use serde_json::Value;

use crate::common::Project;

#[track_caller]
fn holds(project: &Project) -> Value {
    let report = project.build(&[]);
    assert_eq!([&report["method"], &report["guarantee"]], ["affine", "proved"], "{}", project.name);
    let verified =
        project.ctlc(&["verify", &format!("{}.ctrl", project.name), "--json", "--runs", "4"]).exits(0).json();
    assert_eq!(verified["certificate"], "checked");
    report
}

#[test]
fn each_textbook_problem_builds_at_the_first_try() {
    let files = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/textbook")).unwrap();
    let paths: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    assert!(paths.len() >= 10);
    for path in paths {
        holds(&Project::new(
            path.file_stem().unwrap().to_str().unwrap(),
            &std::fs::read_to_string(&path).unwrap(),
        ));
    }
}

#[test]
fn friction_a_table_and_a_stiff_motor_need_only_one_law() {
    for name in ["stage", "hover", "encoder"] {
        assert_eq!(holds(&Project::example(name))["controller"]["states"], 1);
    }
}

#[test]
fn a_speed_that_the_controller_cannot_move_schedules_a_current_loop() {
    let model = |speed: &str| {
        format!(
            "plant {{\nstate id, iq in [-15, 15] noise 0.02\n{speed}\ninput vd, vq in [-60, 60]\ninit id, iq in [-0.1, 0.1]\n\
             id' = (vd - 0.3*id + 0.001*w*iq)/0.001\niq' = (vq - 0.3*iq - 0.001*w*id - 0.02*w)/0.001\n}}\n\
             spec {{\nsignal wanted in [-10, 10]\nid' = -500*id\niq' = -500*(iq - wanted)\n}}\nparams {{ epsilon = 0.4; tau = 1e-4 }}"
        )
    };
    for speed in ["signal w in [-1500, 1500] slew 5000 noise 1", "state w in [-1500, 1500] noise 1\nw' = 0"] {
        assert!(holds(&Project::new("motor", &model(speed)))["controller"]["states"].as_u64().unwrap() > 1);
    }
}

#[test]
fn wide_ranges_of_set_points_are_served_by_schedules() {
    let levitator = "plant {\nstate x in [0.004, 0.02] noise 5e-6\nstate v in [-0.5, 0.5] hidden\nstate i in [0, 2.5] noise 0.002\n\
        input u in [-24, 24]\ninit x in [0.0099, 0.0101] and v in [0, 0] and i in [0.86, 0.88]\n\
        x' = v\nv' = 9.81 - 0.0013*i^2/x^2\ni' = (u - 10*i)/0.1\n}\n\
        spec {\nsignal r in [0.008, 0.013]\nx'' = -100*(x - r) - 20*x'\n}\nparams { epsilon = 0.0005; tau = 0.001 }";
    let valve = "plant {\nstate h in [0.1, 4] noise 0.003\ninput a in [0, 1]\ninit h in [0.9, 1.1]\nh' = 0.5*30^(a - 1) - 0.12*sqrt(h)\n}\n\
        spec {\nsignal r in [0.5, 3]\nh' = (r - h)/80\n}\nparams { epsilon = 0.04; tau = 1 }";
    for (name, model) in [("levitator", levitator), ("valve", valve)] {
        assert!(holds(&Project::new(name, model))["controller"]["states"].as_u64().unwrap() > 1);
    }
}

#[test]
fn a_boost_converter_starts_with_its_switch_open() {
    let model = "plant {\nstate i in [-1, 10] noise 0.01\nstate v in [8, 40] noise 0.01\ninput d in [0, 0.9]\n\
        init v in [11.9, 12] and i in [0.5, 0.6]\ni' = (12 - 0.05*i - (1 - d)*v)/330e-6\nv' = ((1 - d)*i - v/20)/470e-6\n}\n\
        spec { v'' = -10000*(v - 24) - 200*v' }\nparams { epsilon = 0.5; tau = 0.00005 }";
    assert_eq!(holds(&Project::new("boost", model))["bounds"]["inputs"]["d"][0], 0.0);
}

#[test]
fn a_deadline_that_is_too_soon_is_told_one_that_works() {
    let model = |deadline: &str| {
        format!(
            "plant {{\nstate x, v in [-2, 2]\ninput u in [-1, 1]\ninit x in [0.9, 1] and v in [0, 0]\nx' = v\nv' = u\n}}\n\
             spec {{ eventually always x in [-0.05, 0.05] within {deadline} }}\nparams {{ tau = 0.05 }}"
        )
    };
    // Full force takes 1.7 to get there at all.
    let error =
        Project::new("cart", &model("1.5")).ctlc(&["build", "cart.ctl", "--json", "--method", "affine"]);
    assert!(
        error.fails(3, "no-controller")["help"]
            .as_str()
            .unwrap()
            .contains("2 times as long after each `within`")
    );
    holds(&Project::new("cart", &model("3")));
}

#[test]
fn a_law_with_no_integrators_says_so() {
    let model = "plant {\nstate h1, h2 in [0.5, 30] noise 0.002\ninput v in [0, 12]\ndisturbance leak in [-0.005, 0.005]\n\
        init h1, h2 in [9.8, 10.2]\nh1' = 0.25*v - 0.4*sqrt(h1)\nh2' = 0.4*sqrt(h1) - 0.42*sqrt(h2) + leak\n}\n\
        spec {\nsignal r in [5, 20]\nh2'' = -0.0004*(h2 - r) - 0.04*h2'\n}\nparams { epsilon = 0.5; tau = 1 }";
    assert_eq!(holds(&Project::new("tanks", model))["diagnostics"][0]["code"], "no-integral-action");
}

#[test]
fn a_plant_may_start_with_its_input_at_a_limit() {
    let model = "plant {\nstate x, v in [-2, 2] noise 0.001\ninput u in [-1, 1]\ndisturbance w in [-0.05, 0.05]\n\
        init x in [0.95, 1] and v in [0, 0]\nx' = v\nv' = u + w\n}\nspec { x' = -0.7*x }\nparams { epsilon = 0.185; tau = 0.05 }";
    let project = Project::new("brake", model);
    assert_eq!(holds(&project)["bounds"]["inputs"]["u"][0], -1.0);
    let controller = ctlc::Controller::load(project.path("brake.ctrl")).unwrap();
    let (mut runner, mut u) = (controller.runner(), [0.0]);
    assert_eq!(runner.start(&[1.0, 0.0]), ctlc::Status::Ok);
    assert_eq!((runner.step(&[1.0, 0.0], &mut u), u), (ctlc::Status::Ok, [-1.0]));
}

#[test]
fn unknown_constants_stay_constant_on_the_way_from_a_cold_start() {
    let model = "const load in [4, 8]\nconst supply in [22, 26]\nplant {\nstate i in [-2, 8] noise 0.002\n\
        state v in [-1, 16] noise 0.001\ninput d in [0, 1] delay 0.00001\ninit v, i in [0, 0]\n\
        i' = (d*supply - v)/220e-6\nv' = (i - v/load)/470e-6\n}\n\
        spec {\nsignal r in [5, 12]\nv'' = -250000*(v - r) - 1000*v'\n}\nparams { epsilon = 0.3; tau = 0.00001 }";
    holds(&Project::new("buck", model));
}

#[test]
fn a_lag_may_start_on_the_end_of_its_range_and_a_tank_empty() {
    let heater = "plant {\nstate q in [0, 1] hidden\nstate t in [20, 120] noise 0.05\ninput u in [0, 1]\n\
        init q in [0, 0] and t in [20, 21]\nq' = (u - q)/10\nt' = (20 - t)/200 + 0.6*q\n}\n\
        spec {\nsignal r in [50, 80]\nt' = (r - t)/150\n}\nparams { epsilon = 4; tau = 1 }";
    let tank = "plant {\nstate h in [0, 2]\ninput q in [0, 1]\ninit h in [0, 0.05]\nh' = q - 0.5*sqrt(h)\n}\n\
        spec { h' = -0.7*(h - 1) }\nparams { epsilon = 0.05; tau = 0.1 }";
    assert_eq!(holds(&Project::new("heater", heater))["bounds"]["states"]["q"][0], 0.0);
    assert_eq!(holds(&Project::new("tank", tank))["bounds"]["states"]["h"][0], 0.0);
}

#[test]
fn an_angle_may_be_passed_with_whole_turns_added() {
    let model = "plant {\nstate a in [0, 2*pi] periodic\ninput u in [-3, 3]\ninit a in [2, 4]\na' = sin(a) + u\n}\n\
        spec { a' = -(a - 3) }\nparams { epsilon = 0.1; tau = 0.1 }";
    let project = Project::new("turret", model);
    holds(&project);
    let controller = ctlc::Controller::load(project.path("turret.ctrl")).unwrap();
    let [plain, ahead, behind] = [0.0, 3.0, -40.0].map(|turns| {
        let (x, mut runner, mut u) = ([2.5 + turns * std::f64::consts::TAU], controller.runner(), [0.0]);
        assert_eq!([runner.start(&x), runner.step(&x, &mut u)], [ctlc::Status::Ok; 2]);
        u[0]
    });
    assert!((plain - ahead).abs() < 1e-9 && (plain - behind).abs() < 1e-9);
}
