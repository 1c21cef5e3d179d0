//! A strategy that is right for one model must be refuted against a slightly different one.

use super::transitions;
use crate::machine::{Action, Law, Method, Policy, Saved};
use crate::numeric::Real;
use crate::progress::Monitor;
use crate::search::{self, Job};

const PLANT: &str = "plant {
  state x in [0, 10] step 0.1 noise 0.01
  input u in [-1, 1] step 0.5
  disturbance w in [-0.1, 0.1]
  x' = u + w
}
params { tau = 0.5 }";

fn build(source: &str) -> Saved {
    let model = crate::model::check(source, &[]).model.unwrap();
    let monitor = &Monitor::default();
    let method = Some(Method::Feedback);
    let job = Job {
        problem: &model.problem(),
        method,
        real: Real::Double,
        allow_unproved: false,
        memory: 1 << 30,
        monitor,
    };
    let found = search::synthesise(job).unwrap();
    let (name, file, source) = (String::new(), String::new(), source.to_owned());
    Saved {
        name,
        file,
        source,
        overrides: Vec::new(),
        problem: model.problem(),
        model,
        controller: found.controller,
        counts: found.counts,
    }
}

fn recheck(saved: &Saved) -> Result<u64, String> {
    let saved = saved.as_table().unwrap();
    let Policy::Strategy(strategy) = &saved.table.policy else { panic!("not a strategy") };
    transitions(saved, strategy, &Monitor::default()).map_err(|fault| fault.message)
}

/// The controller of `source` passes, and fails with these words once the model's text is changed.
#[track_caller]
fn refuted(source: &str, (from, to): (&str, &str), words: &str) {
    let mut saved = build(source);
    assert_eq!(recheck(&saved), Ok(saved.counts.transitions));
    saved.source = source.replace(from, to);
    saved.model = crate::model::check(&saved.source, &[]).model.unwrap();
    saved.problem = saved.model.problem();
    let fault = recheck(&saved).unwrap_err();
    assert!(fault.contains(words), "{fault}");
}

fn with(spec: &str) -> String {
    format!("{PLANT}\nspec {{ {spec} }}")
}

#[test]
fn a_larger_upset_or_a_smaller_safe_set_is_found() {
    let safety = with("always x in [2, 8]");
    refuted(&safety, ("[-0.1, 0.1]", "[-0.1, 0.3]"), "the input");
    refuted(&safety, ("noise 0.01", "noise 0.04"), "the input");
    refuted(&safety, ("[2, 8]", "[2, 7.9]"), "`always");
    let jumper = with("always not x in [5, 5.01]; eventually x >= 9");
    refuted(&jumper, ("tau = 0.5", "tau = 0.5; between_samples = true"), "between the samples");
}

#[test]
fn goals_that_are_never_met_are_found() {
    refuted(&with("eventually x <= 1; eventually x >= 9"), (">= 9", ">= 9.5"), "before it meets a goal");
    refuted(&with("always eventually x <= 1; always eventually x >= 7"), (">= 7", ">= 9"), "no progress");
    refuted(&with("eventually always x in [2, 8]"), ("[2, 8]", "[2, 7]"), "never settle");
    refuted(&with("eventually x >= 9"), ("eventually", "always eventually"), "no end");
}

#[test]
fn edges_without_their_guards_and_runs_that_never_accept_are_found() {
    let shuttle = with(
        "automaton { start a; a -> b when x >= 7; b -> a when x <= 3; b -> c when x <= 0.5; c -> a when x >= 0; accept a }",
    );
    refuted(&shuttle, (">= 7", ">= 7.5"), "guard");
    refuted(&shuttle, ("accept a", "accept c"), "no progress");
}

#[test]
fn a_reach_controller_that_stands_still_is_found() {
    let mut saved = build(&with("eventually x >= 9").replace("u + w", "u + w + 0.5*(5 - x)*(1 - abs(u))"));
    let Law::Table(table) = &mut saved.controller.law else { panic!("not a table") };
    let rest = table.inputs.by_effort()[0];
    let Policy::Strategy(strategy) = &mut table.policy else { panic!("not a strategy") };
    for action in &mut strategy.actions {
        if let Action::Apply { inputs, .. } = action {
            *inputs = vec![rest];
        }
    }
    assert!(recheck(&saved).unwrap_err().contains("circle"));
}

#[test]
fn a_tracking_strategy_is_held_to_its_plant_its_specification_and_its_epsilon() {
    let source = include_str!("../../../../examples/unstable.ctl");
    refuted(source, ("x' = x + u + w", "x' = 3*x + u + w"), "the input");
    refuted(source, ("x' = -2*x", "x' = -2.2*x"), "expects another cell");
    let mut saved = build(source);
    saved.controller.settings.epsilon[0] = 0.05;
    assert!(recheck(&saved).unwrap_err().contains("epsilon - theta_q"));
}
