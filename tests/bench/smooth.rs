//! The time and flash of affine controllers, beside the plain C baseline.

#[allow(dead_code, reason = "each benchmark uses a part of it")]
mod measure;

use std::process::Command;

use measure::{Bench, example, is_wanted, row};

/// Each example, with its most time as a multiple of the baseline's, and its most flash in kilobytes.
const CASES: [(&str, f64, u64); 15] = [
    ("servo", 0.5, 4),
    ("cruise", 0.5, 4),
    ("positioner", 0.5, 4),
    ("cartpole", 0.5, 4),
    ("heater", 0.5, 4),
    ("lane", 0.5, 4),
    ("stage", 0.5, 4),
    ("hover", 0.5, 4),
    ("encoder", 0.5, 4),
    ("quadrotor", 2.0, 8),
    ("suspension", 1.0, 4),
    ("levitate", 3.0, 32),
    ("stirred", 3.0, 32),
    ("pendulum_arm", 3.0, 32),
    ("soft_start", 3.0, 32),
];

fn main() {
    let bench = Bench::start();
    let baseline = bench.baseline();
    println!("baseline: {baseline:.2} s");
    for (name, baselines, kilobytes) in CASES.into_iter().filter(|(name, ..)| is_wanted(name)) {
        let measured = bench.build(&example(name), &["--real", "float"], 3);
        let (report, share) = (&measured.report, measured.seconds / baseline);
        let is_proved = report["guarantee"] == "proved" && report["method"] == "affine";
        let shown = format!(
            "{:.3} s, {share:.4} of the baseline, {} pieces",
            measured.seconds, report["controller"]["states"]
        );
        row(
            &format!("{name}: time"),
            &shown,
            &format!("at most {baselines}, proved"),
            is_proved && share <= baselines,
        );
        match flash(&bench, name) {
            Some(bytes) => row(
                &format!("{name}: flash"),
                &format!("{bytes} bytes"),
                &format!("at most {kilobytes} KB"),
                bytes <= 1000 * kilobytes,
            ),
            None => println!("{name}: flash needs arm-none-eabi-gcc"),
        }
    }
}

/// The code and constants of all three functions on a Cortex-M4F.
fn flash(bench: &Bench, name: &str) -> Option<u64> {
    let mut compile = Command::new("arm-none-eabi-gcc");
    compile.args([
        "-Os",
        "-mcpu=cortex-m4",
        "-mthumb",
        "-mfpu=fpv4-sp-d16",
        "-mfloat-abi=hard",
        "-ffreestanding",
        "-c",
    ]);
    assert!(
        compile
            .arg(bench.path(&format!("{name}.c")))
            .arg("-o")
            .arg(bench.path("object"))
            .status()
            .ok()?
            .success()
    );
    let sizes = Command::new("arm-none-eabi-size").arg(bench.path("object")).output().ok()?.stdout;
    String::from_utf8(sizes).ok()?.lines().nth(1)?.split_whitespace().next()?.parse().ok()
}
