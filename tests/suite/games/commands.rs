//! The other commands, on controllers that come from games.

use crate::common::Project;

const ROVER: &str = "const push = 1
set Pit = x in [1.8, 2.6] and y <= 2
plant {
  state x, y in [0, 4] step 0.1 noise 0.01
  input u, v in [-1, 1] step 1
  disturbance w in [-0.1, 0.1]
  x' = push*u + w + 1.5*max(0, 1 - y)
  y' = v
}
spec {
  always not Pit
  always eventually x <= 0.8 and y >= 1
  always eventually x >= 3 and y >= 1
}
params { tau = 0.3 }
";

#[test]
fn the_output_is_the_same_for_any_number_of_threads() {
    let model = ROVER.replace("tau = 0.3", "tau = 0.3; between_samples = true");
    let outputs = ["1", "2", "5"].map(|threads| {
        let project = Project::new("rover", &model);
        project.build(&["--threads", threads]);
        (std::fs::read(project.path("rover.ctrl")).unwrap(), project.read("rover.c"))
    });
    assert!(outputs[0] == outputs[1] && outputs[0] == outputs[2]);
}

#[test]
fn verify_rechecks_every_move() {
    let project = Project::new("rover", ROVER);
    let built = project.build(&[]);
    let verified = project.ctlc(&["verify", "rover.ctrl", "--runs", "6"]).exits(0).stdout.replace(',', "");
    assert!(verified.contains(&format!("{} rechecked", built["controller"]["transitions"])), "{verified}");
}

#[test]
fn explain_says_which_input_loses_to_what() {
    let project = Project::new("rover", ROVER);
    project.build(&[]);
    let explain = |point: &str| project.ctlc(&["explain", "rover.ctrl", "--at", point]).stdout;
    assert!(explain("2,1").contains("It breaks `always not Pit`"));
    assert!(explain("1.8,1").contains("Part of its cell"));
    let doomed = explain("1.7,0.1");
    assert!(doomed.contains("u = 1, v = 1  may break `always not Pit`"), "{doomed}");
    assert!(doomed.contains("u = -1, v = -1  may leave the range of `y`"), "{doomed}");
}

#[test]
fn an_export_agrees_with_the_controller_at_both_ends_of_a_periodic_range() {
    for range in ["[-pi, pi]", "[-3, 2*pi - 3]", "[-3.1, 2*pi - 3.1]"] {
        let model = format!(
            "plant {{
              state a in {range} step pi/8 periodic
              state w in [-2, 2] step 0.1
              input u in [-8, 8] step 1
              a' = w
              w' = 3*cos(a) + u
            }}
            spec {{ always w in [-1.5, 1.5] }}
            params {{ tau = 0.1 }}"
        );
        let project = Project::new("arm", &model);
        project.build(&["--emit", "scs,csv"]);
        let (scs, csv) = (project.read("arm.scs"), project.read("arm.csv"));
        let vector = |name: &str| -> Vec<f64> {
            scs.split_once(name)
                .unwrap()
                .1
                .lines()
                .skip(2)
                .take(2)
                .map(|line| line.parse().unwrap())
                .collect()
        };
        let [pitch, low, high] = ["ETA", "LOWER_LEFT", "UPPER_RIGHT"].map(vector);
        let controller = ctlc::Controller::load(project.path("arm.ctrl")).unwrap();
        let first: f64 = if range == "[-pi, pi]" {
            -std::f64::consts::PI
        } else {
            range[1..].split(',').next().unwrap().parse().unwrap()
        };
        for (k, w) in (0..=100).flat_map(|k| [-1.31, 0.02, 1.38].map(|w| (k, w))) {
            let (x, mut u) = ([first + f64::from(k) * std::f64::consts::TAU / 100.0, w], [0.0]);
            assert_eq!(controller.runner().step(&x, &mut u), ctlc::Status::Restarted);
            // As SCOTS finds a cell and lists its inputs.
            let place = [0, 1].map(|i| ((x[i] - low[i]) / pitch[i]).round());
            let columns = ((high[0] - low[0]) / pitch[0]).round() + 1.0;
            assert!((0.0..columns).contains(&place[0]), "{x:?} is off the exported grid");
            let row = format!("{} ", place[0] + columns * place[1]);
            let row = scs.lines().find_map(|line| line.strip_prefix(&row)).unwrap();
            let listed = row.split(' ').map(|input| input.parse::<f64>().unwrap() - 8.0);
            assert_eq!(listed.min_by(|a, b| a.abs().total_cmp(&b.abs())), Some(u[0]), "at {x:?}");
            let is_here = |line: &&str| {
                let values: Vec<f64> = line.split(',').map(|value| value.parse().unwrap()).collect();
                [0, 1].iter().all(|&i| (values[i] - x[i]).abs() <= 0.500_001 * pitch[i]) && values[2] == u[0]
            };
            assert!(csv.lines().skip(2).any(|line| is_here(&line)), "at {x:?}");
        }
    }
}

#[test]
fn verify_says_which_part_is_proof_and_derives_a_certificate_for_a_file_of_format_1() {
    let project = Project::new("rover", ROVER);
    project.build(&[]);
    let verified = project.ctlc(&["verify", "rover.ctrl", "--runs", "2"]).exits(0).stdout;
    assert!(["Proof", "Tables", "Sampling"].iter().all(|part| verified.contains(part)), "{verified}");
    for kind in ["temporal", "feedback", "tracker"] {
        let file = format!("{}/tests/fixtures/v1/{kind}.ctrl", env!("CARGO_MANIFEST_DIR"));
        let report = project.ctlc(&["verify", &file, "--runs", "0", "--json"]).exits(0).json();
        assert_eq!((&report["guarantee"], &report["certificate"]), (&"proved".into(), &"checked".into()));
    }
}
