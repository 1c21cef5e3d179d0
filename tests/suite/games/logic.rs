//! Formulas, deadlines and assumptions: generated C against monitors that are written out again here.

use ctlc::{Controller, Status};
use serde_json::Value;

use crate::common::Project;

/// What a driver begins with. `NAME` is the model's.
pub fn driver(project: &Project, body: &str) -> String {
    let head = r#"#include <math.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include "NAME.h"
        #define REQUIRE(c) if (!(c)) { fprintf(stderr, "run %d, step %d: %s\n", run, step, #c); return 1; }
        static double between(double lo, double hi) { return lo + (hi - lo) * rand() / RAND_MAX; }
        int main(void) { NAME_controller c; int run = 0, step = 0; (void)between;"#;
    project.run_c(&format!("{head}\n{body}\nreturn 0; }}").replace("NAME", &project.name))
}

#[track_caller]
pub fn proved(project: &Project, options: &[&str]) -> Value {
    let report = project.build(options);
    assert_eq!((&report["guarantee"], &report["coverage"]), (&"proved".into(), &1.0.into()), "{report:#}");
    report
}

/// A cart on a line, with a specification.
pub fn cart(spec: &str) -> Project {
    let plant = "state x in [0, 10] step 0.05\ninput u in [-1, 1] step 0.25\ndisturbance w in [-0.05, 0.05]\ninit x in [1, 2]\nx' = u + w";
    Project::new("cart", &format!("plant {{\n{plant}\n}}\nspec {{\n{spec}\n}}\nparams {{ tau = 0.25 }}"))
}

fn refusal(project: &Project, options: &[&str], code: i32, error: &str) -> (String, String) {
    let file = format!("{}.ctl", project.name);
    let report = project.ctlc(&[&["build", &file, "--json"], options].concat()).fails(code, error);
    ["message", "help"].map(|key| report[key].as_str().unwrap().to_owned()).into()
}

#[test]
fn the_cart_crosses_on_green_only_and_shuttles_however_rare_that_is() {
    let project = Project::example("crossing");
    proved(&project, &[]);
    driver(
        &project,
        "for (run = 0; run < 60; run++) {
            double x[1] = {between(0.5, 2)}, r[1] = {0}, u[1];
            int must_wait = 0, crossings = 0, side = 0, pace = 1 + run % 20 * 3;
            REQUIRE(NAME_start(&c, x, r) == NAME_OK);
            for (step = 0; step < 3000; step++) {
                r[0] = run < 40 ? step % pace == pace - 1 : rand() % 2;
                const int at_kerb = (x[0] >= 3 && x[0] <= 3.9) || (x[0] >= 6.1 && x[0] <= 7);
                must_wait = r[0] == 0 && (must_wait || at_kerb);
                REQUIRE(!(must_wait && x[0] >= 4 && x[0] <= 6));
                if (side ? x[0] <= 1 : x[0] >= 9) { side = !side; crossings++; }
                REQUIRE(NAME_step(&c, x, r, u) == NAME_OK);
                x[0] += 0.25 * (u[0] + (run % 3 == 0 ? between(-0.05, 0.05) : run % 3 == 1 ? 0.05 : -0.05));
            }
            REQUIRE(crossings >= 15);
        }",
    );
    project.ctlc(&["verify", "crossing.ctrl", "--runs", "20"]).exits(0);

    let unfair = Project::new("unfair", &project.read("crossing.ctl").replace("assume", "# assume"));
    let (message, _) = refusal(&unfair, &[], 3, "no-controller");
    assert!(message.contains("these 2 clauses conflict, and the signals are the cause"), "{message}");
}

#[test]
fn the_lift_answers_every_call_in_five_steps_and_no_fewer_will_do() {
    let project = Project::example("lift");
    proved(&project, &[]);
    // Every sequence of eight calls.
    driver(
        &project,
        "for (run = 0; run < 390625; run++) {
            double x[1] = {2}, r[1] = {run % 5}, u[1];
            int calls = run, waited[5] = {-1, -1, -1, -1, -1};
            REQUIRE(NAME_start(&c, x, r) == NAME_OK);
            for (step = 0; step < 14; step++, calls /= 5) {
                r[0] = calls % 5;
                for (int level = 1; level <= 4; level++) {
                    if (waited[level] >= 0 || r[0] == level) waited[level]++;
                    REQUIRE(waited[level] <= 5);
                    if (x[0] == level) waited[level] = -1;
                }
                REQUIRE(NAME_step(&c, x, r, u) == NAME_OK);
                x[0] += u[0];
                REQUIRE(x[0] >= 1 && x[0] <= 4);
            }
        }",
    );
    let (message, help) = refusal(&project, &["-D", "patience=4"], 3, "no-controller");
    assert!(message.contains("these 2 clauses conflict, and the signals are the cause"), "{message}");
    assert!(help.contains("with 1 added to each deadline"), "{help}");
}

#[test]
fn a_reach_game_states_its_worst_steps_and_a_deadline_needs_just_those() {
    // At worst the cart moves by 0.2375 in a period, which is sure to be four cells.
    let report = proved(&cart("eventually x >= 8"), &[]);
    assert_eq!(report["worst_steps"], 36);
    for goal in ["eventually x >= 8", "eventually always x >= 8", "x <= 9 until x >= 8"] {
        let project = cart(&format!("{goal} within 9.2"));
        proved(&project, &[]);
        driver(
            &project,
            "for (run = 0; run < 50; run++) {
                double x[1] = {run ? between(1, 2) : 1}, u[1];
                REQUIRE(NAME_start(&c, x) == NAME_OK);
                for (step = 0; step < 100 && NAME_step(&c, x, u) == NAME_OK; step++) {
                    REQUIRE(step < 36 || x[0] >= 8);
                    x[0] += 0.25 * (u[0] - 0.05);
                }
                REQUIRE(x[0] >= 8);
            }",
        );
        assert_ne!(cart(&format!("{goal} within 8.9")).build(&[])["coverage"], 1.0);
        let (_, help) = refusal(&cart(&format!("{goal} within 4")), &[], 3, "no-controller");
        assert!(help.contains("with 5 added to each deadline"), "{help}");
    }
    assert_eq!(proved(&cart("eventually x >= 8 within 50"), &[])["table_bytes"], report["table_bytes"]);
}

#[test]
fn a_task_ends_at_the_first_sample_that_meets_it() {
    let project = cart("always x <= 9\neventually (x >= 5 and eventually x <= 3) or eventually x >= 20");
    project.ctlc(&["check", "cart.ctl", "--json"]).fails(1, "ambiguous-formula");
    let project =
        cart("always x <= 9\n(eventually (x >= 5 and eventually x <= 3)) or\n  (x >= 1.5 until x >= 8)");
    proved(&project, &[]);
    let report = project.ctlc(&["simulate", "cart.ctrl", "--json", "--from", "1"]).exits(0).json();
    let run = &report["runs"][0];
    assert_eq!((&run["status"], &run["clauses"][0]["standing"]), (&"DONE".into(), &"met".into()));
    assert!(run["steps"].as_u64().unwrap() <= run["clauses"][0]["step"].as_u64().unwrap() + 1, "{run:#}");
}

#[test]
fn a_controller_serves_whatever_the_signals_do_in_the_long_run() {
    let project = cart(
        "signal g in {0, 1}
         (always eventually g == 1) implies (always eventually x >= 8)
         (eventually always g == 0) implies (eventually always x <= 2)",
    );
    proved(&project, &[]);
    for (course, is_high) in [("g=if t < 20 then 1 else 0", false), ("g=if t < 20 then 0 else 1", true)] {
        let report = project.ctlc(&["simulate", "cart.ctrl", "--json", "--signal", course]).exits(0).json();
        let end = report["runs"][0]["to"][0].as_f64().unwrap();
        assert!(if is_high { end >= 7.5 } else { end <= 2.0 }, "{end}");
    }
}

#[test]
fn assumptions_that_cannot_be_kept_are_refused() {
    for assumptions in [
        "signal r in {0, 1}; assume always eventually r == 2",
        "signal r in {0, 1}; assume always r == 1; assume eventually r == 0",
        "signal r in [0, 1]; assume always r < 0.37; assume always r > 0.37",
        "signal r in [0, 1] slew 0.1; assume always eventually r > 0.9 within 2; assume always eventually r < 0.1",
        "signal r in [0, 1] slew 0.004; assume r <= 0.1 and eventually r >= 0.9 within 190",
        "signal r in [0, 1] slew 0.0004; assume always abs(r - 0.501) >= 0.001; assume eventually r < 0.1; assume eventually r > 0.9",
    ] {
        refusal(
            &cart(&format!("{assumptions}\nalways eventually x >= 20*r + 11")),
            &[],
            1,
            "impossible-assumption",
        );
    }
}

#[test]
fn a_slow_signal_can_keep_to_an_assumption_that_gives_it_the_time() {
    let project = cart(
        "signal r in [0, 1] slew 0.004 step 0.05\nassume r <= 0.1 and eventually r >= 0.5 within 110\neventually (x >= 0.5 and r >= 0.2)",
    );
    proved(&project, &[]);
    let report = project.ctlc(&["simulate", "cart.ctrl", "--json", "--from", "1"]).exits(0).json();
    assert_eq!(report["runs"][0]["status"], "DONE", "{report:#}");
}

#[test]
fn a_deadline_that_could_belong_to_two_formulas_is_refused() {
    for spec in [
        "eventually x > 3 and eventually x > 4 within 3 or eventually x > 5",
        "eventually x > 3 within 3 or eventually x > 4 within 5 and eventually x > 5",
        "x < 9 until not eventually x < 3 within 2",
        "x < 9 until always eventually x > 3 within 2",
    ] {
        cart(spec).ctlc(&["check", "cart.ctl", "--json"]).fails(1, "ambiguous-formula");
    }
    proved(&cart("always x < 9 and eventually x > 3 within 8 and\neventually x > 4"), &[]);
}

#[test]
fn a_broken_assumption_is_a_departure_and_excuses_nothing_before_it() {
    let project = cart("signal r in {0, 1, 2}\nassume always r <= 1\nalways x >= 6*r - 5.5");
    proved(&project, &[]);
    let controller = Controller::load(project.path("cart.ctrl")).unwrap();
    let (mut runner, mut u) = (controller.runner(), [0.0]);
    assert_eq!(runner.start_with(&[1.5], &[2.0]), Status::Outside);
    assert_eq!(runner.start_with(&[1.5], &[0.0]), Status::Ok);
    assert_eq!(
        [1.0, 2.0, 0.0].map(|r| runner.step_with(&[1.5], &[r], &mut u)),
        [Status::Ok, Status::Outside, Status::Restarted]
    );

    project.ctlc(&["verify", "cart.ctrl", "--runs", "20"]).exits(0);
    let explained = project.ctlc(&["explain", "cart.ctrl", "--at", "1.5", "--signal", "r=2"]).stdout;
    assert!(explained.contains("The signals break `assume always r <= 1`"), "{explained}");
    let report = project
        .ctlc(&["simulate", "cart.ctrl", "--json", "--signal", "r=if t < 3 then 1 else 2"])
        .exits(0)
        .json();
    assert_eq!(
        (&report["diagnostics"][0]["code"], &report["runs"][0]["steps"]),
        (&"broken-assumption".into(), &12.into())
    );
}

#[test]
fn an_automaton_may_wait_for_a_signal_that_is_assumed_to_come() {
    let automaton = "signal go in {0, 1}
        automaton {
          start idle; accept idle
          idle -> out when go == 1 and x <= 2; out -> back when x >= 8; back -> idle when x <= 2
          in idle always x <= 3
        }";
    refusal(&cart(automaton), &[], 3, "no-controller");
    let project = cart(&format!("assume always eventually go == 1\n{automaton}"));
    proved(&project, &[]);
    driver(
        &project,
        "for (run = 0; run < 30; run++) {
            double x[1] = {between(1, 2)}, r[1] = {0}, u[1];
            int may_leave = 0, is_out = 0, trips = 0;
            REQUIRE(NAME_start(&c, x, r) == NAME_OK);
            for (step = 0; step < 3000; step++) {
                r[0] = step % (1 + 4 * run) == 4 * run;
                if (x[0] >= 8) { is_out = 1; }
                if (is_out && x[0] <= 2) { is_out = may_leave = 0; trips++; }
                if (r[0] == 1 && x[0] <= 2) { may_leave = 1; }
                REQUIRE(may_leave || x[0] <= 3);
                REQUIRE(NAME_step(&c, x, r, u) == NAME_OK);
                x[0] += 0.25 * (u[0] + between(-0.05, 0.05));
            }
            REQUIRE(trips >= 8);
        }",
    );
    project.ctlc(&["verify", "cart.ctrl", "--runs", "20"]).exits(0);
}

#[test]
fn formulas_whose_automata_would_explode_are_refused_at_a_limit() {
    let responses: String = (1..9)
        .map(|k| format!("always (call == {k} implies eventually x in [{k}, {k}.9] within 30)\n"))
        .collect();
    let (message, _) = refusal(
        &cart(&format!("signal call in {{0, 1, 2, 3, 4, 5, 6, 7, 8}}\n{responses}")),
        &[],
        1,
        "too-large",
    );
    assert!(message.contains("20,000 states"), "{message}");
    let nested = (1..12)
        .fold("x >= 9".to_owned(), |inner, k| format!("always (x <= {k}/2 or (x >= {k}/3 until ({inner})))"));
    refusal(&cart(&nested), &[], 1, "too-large");
}

#[test]
fn the_new_words_are_still_names() {
    let project = Project::new(
        "words",
        "const within = 2
         const G = 1
         set implies = until <= 8
         plant {
           state until, F in [0, 10] integer
           input prefer in [-2, 2] step 1
           init until == 3 and F == 0
           next until = until + G*prefer
           next F = F
         }
         spec {
           always implies
           prefer prefer = 0.6
           (implies) until until == 7 within within
         }",
    );
    proved(&project, &[]);
    project.ctlc(&["fmt", "words.ctl"]).exits(0);
    let report = project.ctlc(&["simulate", "words.ctl", "--json"]).exits(0).json();
    assert_eq!(report["runs"][0]["steps"], 2);
}
