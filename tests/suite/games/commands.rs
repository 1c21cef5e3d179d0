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
