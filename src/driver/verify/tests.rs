//! Right controllers with one part corrupted. Whatever trials of every entry with the reference
//! integrator show to be wrong, the checker must refute: under the stored certificate, and under
//! one that is derived afresh.

use fastrand::Rng;

use std::sync::Arc;

use super::{Proof, verify};
use crate::analysis::verify::sample_moves;
use crate::check::Refutation;
use crate::check::Tools;
use crate::check::strategy::{Claim, Fault, Flaw, Game, Handover, Outcome};
use crate::grid::CellMap;
use crate::grid::{Cell, InputId, Interior, Run};
use crate::machine::{Action, Guarantee, Strategy, StrategyCertificate, Table};
use crate::machine::{Certificate, Law, Policy, Ranks, Saved};
use crate::problem::Clause;
use crate::progress::Monitor;
use crate::search::certify;
use crate::testing::{built_by, checked};

const PLANT: &str = "plant {
  state x in [0, 5] step 0.2 noise 0.01
  state y in [0, 5] step 0.2
  input u, v in {-1, 0, 1}
  disturbance w in [-0.03, 0.03]
  next x = x + 0.55*u + w + 0.05*sin(y)
  next y = y + 0.53*v + 0.02*x
}";

const SPECS: [&str; 7] = [
    "always not x, y in [2, 3]",
    "always not x, y in [2, 3]; eventually x >= 4.1; eventually y <= 0.9",
    "always u + v <= 1; eventually always x, y in [2.5, 4.1]",
    "always eventually x >= 4.1; always eventually x, y in [0, 0.9]",
    "eventually y <= 0.9; eventually always y >= 2.5; always eventually x >= 4.1; always eventually x <= 0.9",
    "automaton { start a; a -> b when x >= 4.1; b -> a when x <= 0.9; in b always y >= 2.5; accept a }",
    "automaton { start a; a -> b when x >= 4.1; b -> c when y <= 0.9; in c always x >= 2.5; final c }",
];

const FEEDBACK: &str = include_str!("../../../examples/unstable.ctl");

const REMEMBERING: &str = "plant {
  state x in [0, 5] step 0.1
  state n in [0, 3] integer
  input u in [-1, 1] step 0.5 delay 0.5 slew 1
  x' = u + 0.02*n
  next n = if x >= 4.1 then 0 else min(n + 1, 3)
}
spec { always x >= 0.9; always eventually n == 0; always eventually x <= 2.5 }
params { tau = 0.5 }";

#[track_caller]
fn built(source: &str) -> Saved {
    built_by(crate::Method::Feedback, source)
}

fn temporal() -> impl Iterator<Item = String> {
    SPECS.iter().map(|spec| format!("{PLANT}\nspec {{ {spec} }}")).chain([REMEMBERING.to_owned()])
}

fn every_kind() -> impl Iterator<Item = Saved> {
    temporal().chain([FEEDBACK.to_owned()]).map(|source| built(&source))
}

fn strategy(saved: &mut Saved) -> &mut Strategy {
    match &mut saved.controller.law {
        Law::Table(Table { policy: Policy::Strategy(strategy), .. }) => strategy,
        _ => panic!("not a strategy"),
    }
}

fn certificate(saved: &mut Saved) -> &mut StrategyCertificate {
    match &mut saved.controller.certificate {
        Some(Certificate::Strategy { game, .. }) => game,
        _ => panic!("not a strategy's certificate"),
    }
}

fn verdict(saved: &Saved) -> Result<(), Refutation> {
    crate::check::check(&saved.problem, &saved.controller, Tools::new(&Monitor::default())).map(drop)
}

fn verdict_afresh(saved: &Saved) -> Result<(), Refutation> {
    let mut controller = saved.controller.clone();
    controller.certificate = None;
    certify(&saved.problem, &mut controller, &Monitor::default()).map(drop)
}

#[track_caller]
fn fault(saved: &Saved) -> Fault {
    match verdict(saved) {
        Err(Refutation::Strategy(Flaw::Entry { fault, .. })) => fault,
        other => panic!("{other:?}"),
    }
}

/// Whether trials show that a controller is wrong, in which case it must be refuted.
#[track_caller]
fn is_shown_wrong(saved: &Saved) -> bool {
    let Err(counterexample) = sample_moves(saved, &Monitor::default()) else { return false };
    let is_refuted = verdict(saved).is_err() && verdict_afresh(saved).is_err();
    assert!(is_refuted, "{}\n{}", counterexample.message, saved.source);
    true
}

fn with_model(saved: &Saved, from: &str, to: &str) -> Saved {
    let source = saved.source.replace(from, to);
    let model = checked(&source);
    Saved { source, problem: model.problem(), model, ..saved.clone() }
}

/// The same map, with another value at one cell, or with none there.
fn with_entry(map: &CellMap, cell: Cell, value: Option<u32>) -> CellMap {
    let mut entries: Vec<(Cell, u32)> =
        map.runs().iter().flat_map(|run| run.cells().map(|cell| (cell, run.value))).collect();
    entries.retain(|entry| entry.0 != cell);
    entries.extend(value.map(|value| (cell, value)));
    entries.sort_unstable();
    let mut changed = CellMap::default();
    entries.into_iter().for_each(|(cell, value)| changed.insert(cell, value));
    changed
}

/// Changes the action of a random entry.
fn corrupt_entry(
    saved: &mut Saved,
    random: &mut Rng,
    change: impl FnOnce(&mut Rng, &Action, u32) -> Option<Action>,
) {
    let strategy = strategy(saved);
    let (modes, mode) = (strategy.modes.len() as u32, random.usize(..strategy.modes.len()));
    let table = &mut strategy.modes[mode].table;
    let cell = Ranks::new(table).cell(random.u64(..table.size()));
    let action = change(random, &strategy.actions[table.get(cell).unwrap() as usize], modes);
    *table = with_entry(table, cell, action.is_some().then_some(strategy.actions.len() as u32));
    strategy.actions.extend(action);
}

#[test]
fn right_controllers_check_under_their_own_certificates_and_under_derived_ones() {
    for saved in every_kind() {
        assert_eq!((verdict(&saved), verdict_afresh(&saved)), (Ok(()), Ok(())), "{}", saved.source);
        assert!(!is_shown_wrong(&saved));
    }
}

#[test]
fn a_changed_input_a_changed_mode_or_a_missing_entry_is_refuted_if_it_is_wrong() {
    let (mut random, mut wrong) = (Rng::with_seed(1), [0; 4]);
    for right in every_kind() {
        let inputs = right.controller.table().unwrap().inputs.size();
        for trial in 0..16 {
            let mut saved = right.clone();
            corrupt_entry(&mut saved, &mut random, |random, action, modes| {
                let (old, jump) = match action {
                    Action::Apply { inputs, jump } => (inputs.clone(), *jump),
                    Action::Done => (vec![InputId(0)], None),
                };
                match trial % 4 {
                    0 => Some(Action::Apply { inputs: vec![InputId(random.u32(..inputs))], jump }),
                    1 => Some(Action::Apply { inputs: old, jump: Some(random.u32(..modes)) }),
                    2 => Some(Action::Done),
                    _ => None,
                }
            });
            wrong[trial % 4] += u32::from(is_shown_wrong(&saved));
        }
    }
    assert!(wrong.iter().all(|&count| count >= 6), "too few of the changes were wrong: {wrong:?}");
}

#[test]
fn a_changed_model_is_refuted_if_the_controller_is_wrong_for_it() {
    let changes = [
        ("0.55*u", "0.3*u"),
        ("0.53*v", "0.8*v"),
        ("[-0.03, 0.03]", "[-0.2, 0.03]"),
        ("noise 0.01", "noise 0.12"),
        (">= 4.1", ">= 4.5"),
        ("<= 0.9", "<= 0.5"),
        (">= 2.5", ">= 3.3"),
        ("[2.5, 4.1]", "[2.5, 3.7]"),
        ("[2, 3]", "[2, 3.3]"),
        ("u + v <= 1", "u + v <= 0"),
        ("slew 1", "slew 0.9"),
        ("0.02*n", "0.2*n"),
        ("x' = x + u + w", "x' = 3*x + u + w"),
        ("x' = -2*x", "x' = -2.2*x"),
    ];
    let controllers: Vec<Saved> = every_kind().collect();
    for (from, to) in changes {
        let changed = controllers.iter().filter(|saved| saved.source.contains(from));
        let wrong = changed.filter(|saved| is_shown_wrong(&with_model(saved, from, to))).count();
        assert!(wrong > 0, "`{to}` made no controller wrong");
    }
}

#[test]
fn a_rank_that_does_not_fall_along_a_real_move_is_refuted() {
    let (mut random, mut tried) = (Rng::with_seed(2), [0; 2]);
    for right in temporal().take(SPECS.len()).map(|source| built(&source)) {
        let table = right.controller.table().unwrap();
        let Policy::Strategy(law) = &table.policy else { panic!("not a strategy") };
        for _ in 0..60 {
            let (mut saved, mode) = (right.clone(), random.usize(..law.modes.len()));
            let entries = &law.modes[mode].table;
            let cell = Ranks::new(entries).cell(random.u64(..entries.size()));
            let Action::Apply { inputs, jump: None } = &law.actions[entries.get(cell).unwrap() as usize]
            else {
                continue;
            };
            let (x, u): (Vec<f64>, Vec<f64>) =
                (table.grid.centre(cell).collect(), table.inputs.values(inputs[0]).collect());
            let end = [x[0] + 0.55 * u[0] + 0.05 * x[1].sin(), x[1] + 0.53 * u[1] + 0.02 * x[0]];
            let (end, measure) = (table.grid.locate(&end).unwrap(), random.usize(..2));
            let ranking = &mut certificate(&mut saved).modes[mode];
            let ranks = if measure == 0 { &mut ranking.progress } else { &mut ranking.settling };
            // A cell at the rank 0 may be free to move to any other.
            let Some(own) = ranks.get(cell).filter(|_| end != cell && !(x[0] >= 4.1 || x[0] <= 0.9)) else {
                continue;
            };
            *ranks = with_entry(ranks, end, Some(own + 1));
            assert!(matches!(fault(&saved), Fault::Input(_, Outcome::Stalls(_))), "{}", saved.source);
            tried[measure] += 1;
        }
    }
    assert!(tried.iter().all(|&count| count >= 20), "{tried:?}");
}

#[test]
fn a_certificate_cannot_change_the_task() {
    let mut goals = built(&temporal().nth(1).unwrap());
    certificate(&mut goals).modes[0].stage = crate::machine::Stage::Reach(vec![0]);
    assert_eq!(verdict(&goals), Err(Refutation::Strategy(Flaw::Certificate)));
    for mut saved in
        temporal().map(|source| built(&source)).filter(|saved| saved.source.contains("eventually x >="))
    {
        let modes = &mut certificate(&mut saved).modes;
        let (first, last) = (modes[0].stage.clone(), modes.len() - 1);
        modes[last].stage = first;
        assert!(verdict(&saved).is_err(), "{}", saved.source);
    }
}

#[test]
fn blocks_are_only_hints() {
    let mut saved = built(&temporal().nth(3).unwrap());
    assert!(certificate(&mut saved).cuts.len() > 1);
    certificate(&mut saved).cuts.clear();
    assert_eq!(verdict(&saved), Ok(()));
    for cuts in [vec![Some(2)], vec![None, Some(0)], vec![Some(0); 200]] {
        certificate(&mut saved).cuts = cuts;
        assert_eq!(verdict(&saved), Err(Refutation::Strategy(Flaw::Certificate)));
    }
}

#[test]
fn what_is_handed_over_for_another_plant_set_box_or_input_is_not_taken() {
    let source = "plant { state x in [0, 5] step 0.1; input u in {-1, 1}; next x = x + 0.25*u }; spec { always x in [1, 4] }";
    let right = built(&source.replace("};", "}\n"));
    let wrong = with_model(&right, "0.25*u", "0.25*u + 0.3");
    let game = |saved: &Saved| Game::new(&saved.problem, Claim::of(&saved.controller).unwrap()).unwrap();
    let enclosures = |game: &Game, last: i64, inputs: [u32; 2]| {
        let area = game.cells.area(&[0], &[last]);
        let of_input =
            |input: u32| game.system.sealer().enclose(&area, &game.cells.values(InputId(input)), false);
        let always = crate::grid::Invariant::new(&game.problem, &game.problem.always[0]);
        Handover {
            enclosures: vec![inputs.map(|input| of_input(input).map(Arc::new)).to_vec()],
            interiors: vec![Interior::new(&game.cells, &always.states, &[])],
        }
    };
    let monitor = Monitor::default();
    let is_proved = |saved: &Saved, handover: &Handover| {
        crate::check::check(
            &saved.problem,
            &saved.controller,
            Tools { handover: Some(handover), ..Tools::new(&monitor) },
        )
        .is_ok()
    };
    assert!(!is_proved(&wrong, &enclosures(&game(&right), 50, [0, 1])));
    for (from, to) in [("[1, 4]", "[1, 3]"), ("step 0.1", "step 0.1 noise 1e-6")] {
        let stricter = with_model(&right, from, to);
        assert_eq!(is_proved(&stricter, &enclosures(&game(&right), 50, [0, 1])), verdict(&stricter).is_ok());
    }
    assert!(is_proved(&right, &enclosures(&game(&wrong), 50, [0, 1])));
    assert!(is_proved(&right, &enclosures(&game(&right), 3, [1, 0])));
}

#[test]
fn a_changed_theta_or_epsilon_is_refuted() {
    let right = built(FEEDBACK);
    let with_theta = |factor: f64| {
        let mut saved = right.clone();
        saved.controller.settings.theta_q[0] *= factor;
        saved
    };
    assert!(matches!(verdict(&with_theta(0.3)), Err(Refutation::Theta(_))));
    assert!(matches!(verdict_afresh(&with_theta(0.3)), Err(Refutation::Theta(_))));
    // The table holds only the pairs that are reached, which may leave some of `epsilon` to spare.
    let settings = &right.controller.settings;
    assert_eq!(fault(&with_theta(0.95 * settings.epsilon[0] / settings.theta_q[0])), Fault::TooFar(0));
    let mut tighter = right.clone();
    tighter.problem.params.epsilon[0] = 1.1 * right.controller.settings.theta_q[0];
    assert!(verdict(&tighter).is_err());
}

#[test]
fn one_wrong_entry_in_a_large_table_is_found() {
    let mut saved = built(include_str!("../../../examples/boost.ctl"));
    let law = strategy(&mut saved);
    // Where a safety controller lists one input alone, the other may lose.
    let is_forced = |run: &&Run| matches!(&law.actions[run.value as usize], Action::Apply { inputs, .. } if inputs.len() == 1);
    let forced: Vec<Run> = law.modes[0].table.runs().iter().filter(is_forced).copied().collect();
    let run = forced[forced.len() / 2];
    let other = forced.iter().find(|other| other.value != run.value).unwrap().value;
    let cell = Cell(run.first.0 + u64::from(run.length / 2));
    law.modes[0].table = with_entry(&law.modes[0].table, cell, Some(other));
    assert!(
        matches!(verdict(&saved), Err(Refutation::Strategy(Flaw::Entry { cell: found, .. })) if found == cell)
    );
}

#[test]
fn an_obstacle_smaller_than_a_cell_is_found_at_samples_and_between_them() {
    let source = "plant { state x in [0, 10] step 0.2; input u in {-1, 1}; x' = u }
        spec { always not x in [11, 12]; eventually x >= 9 }
        params { tau = 0.5 }";
    let right = built(source);
    assert_eq!(fault(&with_model(&right, "[11, 12]", "[5.03, 5.04]")), Fault::Unsafe(Clause::Always(0)));
    let jumper = built(&source.replace("[11, 12]", "[5.03, 5.04]"));
    let watched = with_model(&jumper, "tau = 0.5", "tau = 0.5; between_samples = true");
    assert!(matches!(fault(&watched), Fault::Input(_, Outcome::Strays(Clause::Always(0)))));
}

#[test]
fn a_disturbance_whose_worst_value_is_inside_its_range_is_counted() {
    let source =
        "plant { state x in [0, 10] step 0.1; input u in {-1, 1}; disturbance w in [-1, 1]; x' = u + 0.01*w }
        spec { always x in [2, 8] }
        params { tau = 0.5 }";
    for push in ["0.01*w + 2*(1 - w^2)", "0.01*w + 2*sin(pi*w)"] {
        let saved = with_model(&built(source), "0.01*w", push);
        assert!(matches!(fault(&saved), Fault::Input(_, Outcome::Lost)));
        assert!(verdict_afresh(&saved).is_err());
    }
}

#[test]
fn a_controller_that_ignores_a_delay_or_wraps_with_another_period_does_not_fit() {
    let source = "plant { state x in [0, 8] step 0.1; input u in {-1, 1}; x' = u }
        spec { always x in [2, 6] }
        params { tau = 0.5 }";
    for (from, to) in [
        ("{-1, 1}", "{-1, 1} delay 0.5"),
        ("step 0.1", "step 0.1 periodic"),
        ("tau = 0.5", "tau = 0.6"),
        ("step 0.1", "integer"),
    ] {
        let saved = with_model(
            &built(&source.replace("x' = u", if to == "integer" { "next x = x + u" } else { "x' = u" })),
            from,
            to,
        );
        assert!(
            matches!(verdict(&saved), Err(Refutation::Misfit(_) | Refutation::Strategy(Flaw::Misfit))),
            "{to}"
        );
    }
}

#[test]
fn a_forged_guarantee_is_refuted_and_an_honest_one_is_absent() {
    use crate::driver::{Draft, Recipe};
    // The curve drifts for ever, so no table can follow it.
    let source =
        "plant { state x in [-2, 2] step 0.02; input u in [-2, 2] step 0.1; init x in [-0.1, 0.1]; x' = u }
        spec { x' = 0.0001*x }
        params { epsilon = 0.2; tau = 0.1 }";
    let (recipe, monitor) = (Recipe { allow_unproved: true, ..Recipe::default() }, Monitor::default());
    let recipe = Recipe { method: Some(crate::Method::Feedback), ..recipe };
    let draft = Draft::check("drift.ctl".as_ref(), source, &recipe, &mut Vec::new()).unwrap();
    let mut saved = draft.build(&recipe, &monitor, &mut Vec::new()).unwrap().saved;
    let honest = verify(&saved, 4, 0, &monitor);
    assert_eq!(
        (saved.controller.guarantee, honest.proof, honest.outcome.is_ok()),
        (Guarantee::Unproved, Proof::Absent, true)
    );
    saved.controller.guarantee = Guarantee::Proved;
    let forged = verify(&saved, 4, 0, &monitor);
    assert_eq!(forged.proof, Proof::Refuted);
    assert_eq!(forged.outcome.err().unwrap()[0].code, "refuted");
}

#[test]
fn a_table_whose_inputs_are_off_the_models_step_does_not_fit() {
    let source = "plant { state n in [0, 5] integer; input u in [-1, 1] step 0.5; next n = n + (if u > 0 then 1 else 0) }
        spec { always n <= 4 }";
    let saved = with_model(&built(source), "step 0.5", "step 1");
    assert_eq!(verdict(&saved), Err(Refutation::Strategy(Flaw::Misfit)));
}

#[test]
fn ranks_refute_what_one_process_does_and_a_flaw_that_only_one_of_them_is_given() {
    use crate::team::threads::on_ranks;
    let (mut random, mut refuted) = (Rng::with_seed(9), 0);
    let on = |saved: &Saved, monitor: &Monitor| {
        crate::check::check(&saved.problem, &saved.controller, Tools::new(monitor))
    };
    for source in temporal().step_by(2) {
        // A finer grid and a stronger bend give enough blocks for each rank to hold some.
        let right =
            built(&source.replace("step 0.2", "step 0.05").replace("0.05*sin(y)", "0.05*sin(5*y)*cos(4*x)"));
        assert!(on_ranks(3, |team| on(&right, &Monitor::of(team))).iter().all(Result::is_ok));
        for _ in 0..6 {
            let mut wrong = right.clone();
            let Strategy { modes, actions, .. } = strategy(&mut wrong);
            let mut runs = modes[0].table.runs().to_vec();
            let place = random.usize(..runs.len());
            runs[place].value = random.u32(..actions.len() as u32);
            modes[0].table = CellMap::of_runs(runs);
            let alone = on(&wrong, &Monitor::default());
            assert_eq!(on_ranks(3, |team| on(&wrong, &Monitor::of(team))), vec![alone.clone(); 3]);
            let first =
                on_ranks(3, |team| on(if team.rank() == 0 { &wrong } else { &right }, &Monitor::of(team)));
            assert_eq!(first[0], alone);
            refuted += u32::from(alone.is_err());
        }
    }
    assert!(refuted > 10, "{refuted}");
}

#[test]
fn a_strategy_of_the_wrong_shape_is_refuted() {
    let right = built(&format!("{PLANT}\nspec {{ {} }}", SPECS[0]));
    let breaks: [fn(&mut Strategy); 4] = [
        |own| own.actions[0] = Action::Apply { inputs: Vec::new(), jump: None },
        |own| own.actions[0] = Action::Apply { inputs: vec![InputId(0)], jump: Some(own.modes.len() as u32) },
        |own| own.modes[0].then = own.modes.len() as u32,
        |own| own.modes[0].table = CellMap::of_runs(own.modes[0].table.runs().repeat(2)),
    ];
    for corrupt in breaks {
        let mut wrong = right.clone();
        corrupt(strategy(&mut wrong));
        assert_eq!(verdict(&wrong), Err(Refutation::Strategy(Flaw::Misfit)));
    }
}
