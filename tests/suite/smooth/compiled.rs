//! The generated C of each smooth example, against its plant written out again in C.

use crate::common::Project;
use crate::common::tools::has;

/// Holds an example to its promises, to good manners at rest, and to its share of flash.
fn behaves(name: &str, equations: &str, kilobytes: u32) {
    for real in ["double", "float"] {
        let project = Project::example(name);
        let report = project.build(&["--real", real]);
        assert_eq!([&report["method"], &report["guarantee"]], ["affine", "proved"]);
        project.write("case.h", include_str!("plants/case.h"));
        project.write("equations.h", equations);
        let printed = project.run_c(&project.driver(include_str!("loop.c")).replace("REAL", real));
        let figures: Vec<f64> = printed.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
        let [error, offset, movement, jitter] = figures[..] else { panic!("{printed}") };
        println!(
            "{name} in {real}: error {error:.3}, offset {offset:.4}, movement {movement:.5}, jitter {jitter:.4}"
        );
        assert!(offset < 0.05 && movement < 0.005 && jitter < 0.05, "{name} in {real}: {printed}");

        if let Some(peaks) = report["bounds"]["errors"].as_object().filter(|peaks| !peaks.is_empty()) {
            let peak = peaks.values().map(|peak| peak.as_f64().unwrap()).fold(0.0, f64::max);
            let proved = peak / report["params"]["epsilon"].as_f64().unwrap();
            assert!(
                error <= proved && error > proved / 5.0,
                "{name}: runs reach {error}, and {proved} is proved"
            );
        }
        if real == "float" && has("arm-none-eabi-gcc") {
            let [flash, ram] = project.sizes_on_cortex_m4(&["-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]);
            println!("{name}: {flash} bytes of flash");
            assert!(flash <= kilobytes * 1000 && ram == 0, "{name}: {flash} bytes of flash, {ram} of RAM");
        }
    }
}

#[test]
fn cartpole() {
    behaves("cartpole", include_str!("plants/cartpole.h"), 4);
}

#[test]
fn cruise() {
    behaves("cruise", include_str!("plants/cruise.h"), 4);
}

#[test]
fn heater() {
    behaves("heater", include_str!("plants/heater.h"), 4);
}

#[test]
fn lane() {
    behaves("lane", include_str!("plants/lane.h"), 4);
}

#[test]
fn pendulum_arm() {
    behaves("pendulum_arm", include_str!("plants/pendulum_arm.h"), 32);
}

#[test]
fn positioner() {
    behaves("positioner", include_str!("plants/positioner.h"), 4);
}

#[test]
fn quadrotor() {
    behaves("quadrotor", include_str!("plants/quadrotor.h"), 8);
}

#[test]
fn servo() {
    behaves("servo", include_str!("plants/servo.h"), 4);
}

#[test]
fn soft_start() {
    behaves("soft_start", include_str!("plants/soft_start.h"), 32);
}

#[test]
fn stirred() {
    behaves("stirred", include_str!("plants/stirred.h"), 32);
}

#[test]
fn suspension_meets_its_deadline() {
    let project = Project::example("suspension");
    let report = project.build(&[]);
    assert_eq!([&report["method"], &report["guarantee"]], ["affine", "proved"]);
    let last_outside: i32 =
        project.run_c(&project.driver(include_str!("suspension.c"))).trim().parse().unwrap();
    assert!((1..100).contains(&last_outside), "{last_outside}");
}
