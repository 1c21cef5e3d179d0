//! Generated C and Rust: their behaviour, their size, and what compilers make of them.

use ctlc::{Controller, Status};
use fastrand::Rng;

use crate::common::replay::{Call, Exchange, Generated, UNTOUCHED};
use crate::common::tools::{STRICT, has, run};
use crate::common::{Project, example};

/// The states of each run of `simulate`, which are true closed loops.
fn closed_loops(project: &Project, states: usize, options: &[String]) -> Vec<Vec<Vec<f64>>> {
    let saved = format!("{}.ctrl", project.name);
    let fixed = ["simulate", &saved, "--steps", "30", "--csv", "-"];
    let arguments: Vec<&str> = fixed.into_iter().chain(options.iter().map(String::as_str)).collect();
    let text = project.ctlc(&arguments).exits(0).stdout;
    let state = |row: &str| row.split(',').skip(3).take(states).map(|x| x.parse().unwrap()).collect();
    text.lines().skip(1).map(state).collect::<Vec<_>>().chunks(31).map(<[_]>::to_vec).collect()
}

/// Closed loops from random starts, cut short by jumps to another loop, far away, or to nonsense.
fn script(project: &Project, random: &mut Rng) -> Vec<Exchange> {
    let header = project.read(&format!("{}.h", project.name));
    let size =
        |key: &str| header.split(key).nth(1).unwrap().split([',', ' ']).next().unwrap().parse().unwrap();
    let (states, inputs): (usize, usize) = (size("_STATES = "), size("_INPUTS = "));
    let controller = Controller::load(project.path(&format!("{}.ctrl", project.name))).unwrap();
    let mut runner = controller.runner();

    let spread = closed_loops(project, states, &[]);
    let blend = || {
        let [a, b] = [(); 2].map(|()| &random.choice(&spread).unwrap()[0]);
        Some(a.iter().zip(b).map(|(a, b)| a + random.f64() * (b - a)).collect::<Vec<f64>>())
    };
    let starts = std::iter::from_fn(blend).take(400).filter(|x| runner.start(x) == Status::Ok).take(20);
    let typed =
        |x: Vec<f64>| format!("--from={}", x.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
    let loops = closed_loops(project, states, &starts.map(typed).collect::<Vec<_>>());

    let mut calls = Vec::new();
    for _ in 0..100 {
        let run = random.choice(&loops).unwrap();
        calls.extend((calls.is_empty() || random.bool()).then(|| (Call::Start, run[0].clone())));
        calls.extend(run[..random.usize(1..run.len())].iter().map(|x| (Call::Step, x.clone())));
        let mut jumped = random.choice(run).unwrap().clone();
        jumped[random.usize(..states)] +=
            random.choice([f64::NAN, f64::INFINITY, -1e300, 0.03, -0.3]).unwrap();
        calls.extend(
            random.choice([None, Some(Call::Step), Some(Call::Forget)]).unwrap().map(|call| (call, jumped)),
        );
    }
    let exchange = |(call, x): (Call, Vec<f64>)| {
        let mut u = vec![UNTOUCHED; inputs];
        if matches!(call, Call::Forget) {
            runner = controller.runner();
        }
        let status = if matches!(call, Call::Start) { runner.start(&x) } else { runner.step(&x, &mut u) };
        Exchange { call, x, status: status as i32, u }
    };
    calls.into_iter().map(exchange).collect()
}

fn replay(project: &Project, real: &str, c_flags: &[&str]) {
    project.build(&["--emit", "c,rust", "--real", real]);
    let script = script(project, &mut Rng::with_seed(3));
    for status in [Status::Outside, Status::Ok, Status::Restarted] {
        assert!(script.iter().any(|e| e.status == status as i32), "{} never gives {status:?}", project.name);
    }
    let generated = Generated { folder: &project.path(""), name: &project.name, is_float: real == "float" };
    generated.replay_c(&script, c_flags);
    generated.replay_rust(&script);
    generated.lint_rust();
}

#[test]
fn every_tracking_example_answers_as_the_library_does() {
    let files =
        std::fs::read_dir(example("any").parent().unwrap()).unwrap().map(|entry| entry.unwrap().path());
    let tracking =
        files.filter(|path| std::fs::read_to_string(path).is_ok_and(|text| text.contains("epsilon =")));
    let names: Vec<_> = tracking.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned()).collect();
    assert!(names.len() >= 11, "{names:?}");
    // With its ten million starts, the furnace belongs to the benchmark.
    for name in names.into_iter().filter(|name| name != "furnace") {
        replay(&Project::example(&name), "double", &["-O2"]);
    }
}

#[test]
fn float_code_answers_as_the_library_does_under_the_sanitizers() {
    let flags = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"];
    let project = Project::example("motor");
    replay(&project, "float", &flags);
    assert!(!project.read("motor.h").contains("double") && !project.read("motor.rs").contains("f64"));
}

#[test]
fn an_automaton_with_a_heading_that_wraps_answers_as_the_library_does() {
    replay(&Project::example("patrol"), "float", &["-O2"]);
}

#[test]
fn the_c_of_the_nonlinear_example_holds_epsilon_on_an_independent_plant() {
    let project = Project::example("nonlinear");
    project.build(&[]);
    let worst: f64 = project.run_c(include_str!("drivers/nonlinear.c")).trim().parse().unwrap();
    assert!((0.03..=0.2).contains(&worst), "{worst}");
}

#[test]
fn controllers_fit_a_cortex_m4_with_no_static_ram() {
    if !has("arm-none-eabi-gcc") {
        return;
    }
    for (name, kilobytes) in [("nonlinear", 16), ("boost", 12), ("vehicle", 48), ("servo", 256)] {
        let project = Project::example(name);
        project.build(&[]);
        // Linked with nothing but the compiler's own arithmetic, which counts towards the flash.
        let roots = format!("-Wl,--gc-sections,--entry={name}_step,--undefined={name}_start");
        let target = ["-std=c99", "-Os", "-mcpu=cortex-m4", "-mthumb", "-ffreestanding", "-nostdlib", &roots];
        run(project
            .command("arm-none-eabi-gcc")
            .args(target)
            .args(STRICT)
            .args([&format!("{name}.c"), "-lgcc"]));
        let table = run(project.command("arm-none-eabi-size").arg("a.out"));
        let sizes = table.lines().nth(1).unwrap().split_whitespace().take(3);
        let sizes: Vec<u32> = sizes.map(|size| size.parse().unwrap()).collect();
        assert!(sizes[0] <= kilobytes * 1000 && sizes[1..] == [0, 0], "{name}: {table}");
    }
}

#[test]
fn two_controllers_link_into_one_cpp_program() {
    let project = Project::example("nonlinear");
    project.build(&[]);
    project.ctlc(&["build", example("boost").to_str().unwrap(), "--real", "float"]).exits(0);
    let main = "#include \"nonlinear.h\"\n#include \"boost.h\"\n#include \"boost.h\"
        int main() {
            nonlinear_controller a; boost_controller b;
            const double x[] = {9, 9, 9}; const float y[] = {1.2f, 5.6f};
            return nonlinear_start(&a, x) == nonlinear_OUTSIDE && boost_start(&b, y) == boost_OK ? 0 : 1;
        }\n";
    project.write("main.cpp", main);
    run(project.command("cc").args(["-std=c99", "-c", "nonlinear.c", "boost.c"]).args(STRICT));
    for sources in [["nonlinear.o", "boost.o"], ["nonlinear.c", "boost.c"]] {
        run(project.command("c++").args(["-std=c++11", "main.cpp", "-o", "both"]).args(sources).args(STRICT));
        run(&mut std::process::Command::new(project.path("both")));
    }
    let fast = project.command("cc").args(["-ffast-math", "-c", "boost.c"]).output().unwrap();
    assert!(String::from_utf8_lossy(&fast.stderr).contains("-fno-fast-math") && !fast.status.success());
}

#[test]
fn the_head_of_each_file_states_what_a_reviewer_needs() {
    let project = Project::example("motor");
    let bytes = project.build(&["--emit", "c,rust", "-D", "epsilon=0.6"])["table_bytes"].as_u64().unwrap();
    for file in ["motor.h", "motor.c", "motor.rs"] {
        let text = project.read(file);
        let head = text.split("\n\n").next().unwrap().replace(',', "");
        let facts = [
            "motor.ctl -D epsilon=0.6",
            "proved",
            "tau = 0.05",
            "x[0]  speed in [-1 30]",
            "x[1]  current in [-10 10]",
            "u[0]  voltage in [-10 10]",
            "speed is within 0.6",
            &format!("{bytes} bytes"),
            "Usage",
        ];
        assert!(facts.iter().all(|fact| head.contains(fact)), "{head}");
    }
}

#[test]
fn odd_names_stay_text() {
    let model = "const k = 1
        plant { state int, θ in [-1, 1]; input fn in [-2, 2]; int' = -k*int + fn; θ' = -2*θ }
        spec { int' = -2*int }
        params { epsilon = 0.3; tau = 0.5 }";
    for (stem, name) in
        [("9 <b>&\"??-\\\n#error *", "ctl_9_b_error"), ("type", "ctl_type"), ("REAL_NAME", "REAL_NAME")]
    {
        let project = Project::new(stem, model);
        assert_eq!(project.build(&["--emit", "c,rust", "-D", "k=1 # */ /* ??/"])["name"], name);
        run(project.command("cc").args(["-std=c99", "-c", &format!("{name}.c")]).args(STRICT));
        Generated { folder: &project.path(""), name, is_float: false }.lint_rust();
        project.ctlc(&["simulate", &format!("{name}.ctrl"), "--plot", "p.svg", "--csv", "p.csv"]).exits(0);
        assert!(!project.read("p.svg").contains("<b>"));
        assert!(project.read("p.csv").starts_with("run,step,time,int,θ,spec_int,fn,status\n"));
    }
}

#[test]
fn the_control_loops_in_the_manual_compile() {
    let page = include_str!("../../docs/deployment.md");
    let block =
        |language: &str| page.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap();
    let project = Project::example("motor");
    project.build(&["--emit", "c,rust"]);
    project.write("control.c", block("c"));
    run(project.command("cc").args(["-std=c99", "-c", "control.c"]).args(STRICT));
    let included = block("rust").replace("mod motor;", "mod motor { include!(\"motor.rs\"); }");
    for code in [block("rust"), &included] {
        project.write("control.rs", format!("#![no_std]\n{code}"));
        run(project.command("rustc").args([
            "--edition=2021",
            "--crate-type=lib",
            "-Dwarnings",
            "control.rs",
        ]));
    }
}
