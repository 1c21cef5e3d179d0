//! Generated C and Rust: their behaviour, their size, and what compilers make of them.

use ctlc::{Controller, Status};
use fastrand::Rng;

use crate::common::replay::{Call, Exchange, Generated, UNTOUCHED};
use crate::common::tools::{STRICT, has, run};
use crate::common::{Project, example, on_a_grid};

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
    let (states, inputs) = (project.length("STATES"), project.length("INPUTS"));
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
    project.build(&[&["--emit", "c,rust", "--real", real], on_a_grid(&project.name)].concat());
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
    // Those with signals, sensors or hidden states have tests of their own.
    let is_plain = |text: String| {
        text.contains("epsilon =")
            && !["signal ", "sensor ", " hidden"].iter().any(|word| text.contains(word))
    };
    let tracking = files.filter(|path| std::fs::read_to_string(path).is_ok_and(is_plain));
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
        project.build(on_a_grid(name));
        let [flash, ram] = project.sizes_on_cortex_m4(&[]);
        assert!(flash <= kilobytes * 1000 && ram == 0, "{name}: {flash} bytes of flash, {ram} of RAM");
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
    // Single-precision constants would cut the digits of a controller in double, and only of that.
    run(project.command("cc").args(["-fsingle-precision-constant", "-c", "boost.c"]));
    let cut =
        project.command("cc").args(["-fsingle-precision-constant", "-c", "nonlinear.c"]).output().unwrap();
    assert!(
        String::from_utf8_lossy(&cut.stderr).contains("constants_must_be_double") && !cut.status.success()
    );
}

/// With the macros that give it away hidden, GCC's fast mode stands in for other compilers'.
#[test]
fn nan_is_refused_even_by_a_compiler_that_assumes_there_is_none() {
    for method in ["integrated", "feedback", "affine"] {
        let model = "plant { state x in [-1, 1]; input u in [-3, 3]; init x in [-0.5, 0.5]; x' = -x + u }
            spec { x' = -2*x }\nparams { epsilon = 0.2; tau = 0.2 }";
        let project = Project::new("lag", model);
        project.build(&["--method", method]);
        let main = "#include <math.h>\n#include \"lag.h\"
            int main(void) {
                lag_controller c;
                double good[] = {0.1}, bad[] = {NAN}, u[1];
                return !(lag_start(&c, bad) == lag_OUTSIDE && lag_start(&c, good) == lag_OK && lag_step(&c, bad, u) == lag_OUTSIDE);
            }\n";
        project.write("main.c", main);
        run(project.command("cc").args([
            "-O2",
            "-ffinite-math-only",
            "-U__FINITE_MATH_ONLY__",
            "-c",
            "lag.c",
        ]));
        run(project.command("cc").args(["main.c", "lag.o", "-o", "main"]));
        run(&mut std::process::Command::new(project.path("main")));
    }
}

#[test]
fn the_head_of_each_file_states_what_a_reviewer_needs() {
    let project = Project::example("motor");
    let bytes =
        project.build(&["--emit", "c,rust", "-D", "epsilon=0.6", "--method", "integrated"])["table_bytes"]
            .as_u64()
            .unwrap();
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

#[test]
fn the_set_point_loop_in_the_manual_compiles() {
    let page = include_str!("../../docs/deployment.md");
    let project = Project::example("cruise");
    project.build(&["--real", "float"]);
    project.write("control.c", page.split("```c\n").nth(2).unwrap().split("```").next().unwrap());
    run(project.command("cc").args(["-std=c99", "-c", "control.c"]).args(STRICT));
}

/// The rules that the manual says the generated C departs from are the only ones that it breaks.
#[test]
fn the_c_keeps_to_misra_but_for_the_documented_rules() {
    if !has("cppcheck") {
        return;
    }
    let page = include_str!("../../docs/deployment.md");
    for name in ["linear1", "boost", "cruise"] {
        let project = Project::example(name);
        project.build(&["--real", "float"]);
        let options = [
            "--quiet",
            "--std=c99",
            "--addon=misra",
            "--enable=warning,portability",
            "--template={id}",
            "--output-file=found",
        ];
        run(project.command("cppcheck").args(options).arg(format!("{name}.c")));
        for finding in project.read("found").lines() {
            let rule = finding.trim_start_matches("misra-c2012-");
            assert!(page.contains(&format!("\n| {rule} |")), "{name}: {finding}");
        }
    }
}

#[test]
fn a_table_and_an_affine_law_run_from_the_flash_of_an_avr() {
    if !has("avr-gcc") {
        return;
    }
    for (name, columns) in [("nonlinear", &[3, 4, 5][..]), ("heater", &[4, 7])] {
        let project = Project::example(name);
        project.build(&["--real", "float"]);
        let run_csv = project
            .ctlc(&["simulate", &format!("{name}.ctrl"), "--steps", "20", "--csv", "-"])
            .exits(0)
            .stdout;
        let sample = |row: &str| {
            columns.iter().map(|&i| row.split(',').nth(i).unwrap().parse::<f32>().unwrap()).collect()
        };
        let samples: Vec<Vec<f32>> = run_csv.lines().skip(1).take(21).map(sample).collect();
        let listed: Vec<String> =
            samples.iter().map(|sample| format!("{sample:?}").replace('[', "{").replace(']', "}")).collect();
        project.write(
            "main.c",
            project
                .driver(include_str!("drivers/avr.c"))
                .replace("{SAMPLES}", &format!("{{{}}}", listed.join(", "))),
        );
        let target = ["-std=c99", "-Os", "-mmcu=atmega328p"];
        run(project.command("avr-gcc").args(target).args(STRICT).args(["-c", &format!("{name}.c")]));
        run(project.command("avr-gcc").args(target).args(["main.c", &format!("{name}.o"), "-o", "main.elf"]));
        let output = project
            .command("timeout")
            .args(["60", "simavr", "-m", "atmega328p", "-f", "16000000", "main.elf"])
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();

        let controller = Controller::load(project.path(&format!("{name}.ctrl"))).unwrap();
        let (mut runner, mut u, mut rest) = (controller.runner(), [0.0], printed.as_str());
        for (i, sample) in samples.iter().enumerate() {
            let sample: Vec<f64> = sample.iter().copied().map(f64::from).collect();
            let (x, r) = sample.split_at(project.length("MEASURED"));
            assert!(i > 0 || runner.start_with(x, r) == Status::Ok);
            assert_eq!(runner.step_with(x, r, &mut u), Status::Ok);
            let line = format!("00000000 {:08x} ", (u[0] as f32).to_bits());
            rest = rest
                .split_once(&line)
                .unwrap_or_else(|| panic!("{name}, sample {i}: no {line} in\n{printed}"))
                .1;
        }
    }
}

#[test]
fn start_and_the_first_step_may_measure_one_state_twice() {
    let model =
        "plant { state x in [-1, 1] step 0.02 noise 0.01; input u in [-0.5, 0.5] step 0.1; x' = x + u }
        spec { always x in [-0.8, 0.8] }\nparams { tau = 0.5 }";
    let project = Project::new("twice", model);
    project.build(&["--emit", "c,rust"]);
    let controller = Controller::load(project.path("twice.ctrl")).unwrap();
    let mut runner = controller.runner();
    let edge = (0..1000)
        .map(|i| -0.0005 - f64::from(i) / 1000.0)
        .take_while(|&x| runner.start(&[x]) == Status::Ok)
        .last()
        .unwrap();
    let calls = [
        (Call::Start, edge, Status::Ok),
        (Call::Step, edge - 0.0199, Status::Ok),
        // Only the first step has that allowance, and only for what the noise can explain.
        (Call::Step, edge - 0.0199, Status::Outside),
        (Call::Start, edge, Status::Ok),
        (Call::Step, edge - 0.022, Status::Outside),
    ];
    let exchange = |(call, x, expected): (Call, f64, Status)| {
        let mut u = vec![UNTOUCHED];
        let status = if matches!(call, Call::Start) { runner.start(&[x]) } else { runner.step(&[x], &mut u) };
        assert_eq!(status, expected, "{call:?} at {x}");
        Exchange { call, x: vec![x], status: status as i32, u }
    };
    let script = calls.map(exchange);
    let generated = Generated { folder: &project.path(""), name: "twice", is_float: false };
    generated.replay_c(&script, &[]);
    generated.replay_rust(&script);
}
