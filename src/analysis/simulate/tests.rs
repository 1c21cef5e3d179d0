//! Closed loops of laws that are written by hand, against closed forms.

use super::*;
use crate::machine::affine::{Affine, Channel, Columns, Measurement, Term};
use crate::machine::{Controller, Counts, Guarantee, Law, Method, Settings};
use crate::numeric::{Interval, Real};

/// A model under `u = gains · (measurement, signals)`, with no memory and no monitor.
fn under(source: &str, gains: &[f64]) -> Saved {
    let model = crate::testing::checked(source);
    let problem = model.problem();
    let wide = Interval::new(-100.0, 100.0);
    let channel = Channel { centre: 0.0, range: wide, step: 1000.0 };
    let columns = Columns::new(problem.measured.len(), problem.signals.len(), 0, 0, 1);
    let law = Affine {
        real: Real::Double,
        measurements: vec![Measurement { centre: 0.0, period: 0.0, start: wide }; problem.measured.len()],
        signals: vec![channel; problem.signals.len()],
        inputs: vec![channel],
        initially: vec![0.0],
        start: Vec::new(),
        schedules: Vec::new(),
        clamps: false,
        output: vec![
            (1..columns.memory as u16).zip(gains).map(|(column, &gain)| Term { column, gain }).collect(),
        ],
        monitors: Vec::new(),
        update: Vec::new(),
        integrators: 0,
        restarts: false,
        estimates: Vec::new(),
    };
    let tau = problem.params.tau.map(|tau| tau.value);
    let controller = Controller {
        method: Method::Affine,
        guarantee: Guarantee::Unproved,
        settings: Settings { epsilon: problem.params.epsilon.clone(), tau, ..Settings::default() },
        law: Law::Affine(law),
        certificate: None,
    };
    let (name, file, source) = ("test".to_owned(), "test.ctl".to_owned(), source.to_owned());
    Saved { name, file, source, overrides: Vec::new(), model, problem, controller, counts: Counts::default() }
}

fn scenario(saved: &Saved, from: &[f64], steps: usize) -> Scenario {
    let signals = Signals::resting(saved).stepping(saved, steps);
    Scenario {
        from: from.to_vec(),
        steps,
        signals,
        policy: DisturbancePolicy::None,
        seed: 0,
        paths: Paths::Watched,
    }
}

fn run(saved: &Saved, from: &[f64], steps: usize) -> Trace {
    Simulator::new(saved).run(&scenario(saved, from, steps)).unwrap()
}

#[test]
fn a_delayed_input_acts_late_and_the_controller_sees_only_its_sensor() {
    let saved = under(
        "plant { state x in [-9, 9] hidden; sensor y = 2*x; input u in [-9, 9] delay 2 initially 0.5\n\
         init x in [0, 2]; next x = 0.5*x + u }\nspec { always x <= 8 }\nparams { tau = 1 }",
        &[-0.25],
    );
    let states: Vec<f64> = run(&saved, &[2.0], 4).samples.iter().map(|sample| sample.x[0]).collect();
    assert_eq!(states, [2.0, 1.5, 1.25, 0.625 - 1.0, -0.1875 - 0.75]);
    assert!(
        Simulator::new(&saved).run(&scenario(&saved, &[3.0], 4)).is_none(),
        "the hidden state is outside init"
    );
}

#[test]
fn each_promise_is_watched() {
    let cases = [
        ("[-9, 9] slew 0.5", "x <= 9", -1.0, "changes by 1, where its slew allows 0.5"),
        ("[-0.5, 0.5]", "x <= 9", -1.0, "the input `u` is -1, outside its range"),
        ("[-9, 9] delay 1", "u >= -0.5", -1.0, "at step 1 (x = 1): with u = -1 acting"),
        ("[-99, 99]", "x >= -9", 3.0, "at step 2 (x = 16): `x` is outside its range"),
        ("[-9, 9]", "x >= 0.5", -1.0, "at step 1 (x = 0): the state is outside an `always` set"),
    ];
    for (input, clause, gain, words) in cases {
        let source = format!(
            "plant {{ state x in [-10, 10]; input u in {input}; next x = x + u }}\nspec {{ always {clause} }}\nparams {{ tau = 1 }}"
        );
        let fault = run(&under(&source, &[gain]), &[1.0], 5).fault.unwrap();
        assert!(fault.message.contains(words), "{}", fault.message);
    }
}

#[test]
fn a_path_through_a_wall_is_noted_however_thin_the_wall() {
    let source = "plant { state x in [-2, 2]; input u in [-9, 9]; x' = u }
        spec { always not x in [0.70001, 0.70002] }\nparams { tau = 0.5 }";
    let trace = run(&under(source, &[-1.0]), &[1.0], 3);
    assert!(trace.fault.is_none() && trace.crossing.unwrap().help.contains("between_samples"));
    assert!(run(&under(source, &[-1.0]), &[0.6], 3).crossing.is_none());
}

#[test]
fn the_figures_of_a_step_response_are_those_of_the_closed_forms() {
    // x'' = -(x - r) - x' has a damping ratio of 1/2. The load leaves the plant 0.003 above its curve.
    let saved = under(
        "plant { state x, v in [-3, 3]; input u in [-9, 9]; x' = v; v' = u + 0.003 }
         spec { signal r in [-1, 1]; x'' = -(x - r) - x' }\nparams { epsilon = 0.1; tau = 0.004 }",
        &[-1.0, -1.0, 1.0],
    );
    let found = responses(&saved, &run(&saved, &[0.0, 0.0], 15_000));
    assert_eq!(
        found.iter().map(|step| step.cause).collect::<Vec<_>>(),
        [Some((0, 0.0, 1.0)), Some((0, 1.0, -1.0))]
    );
    let overshoot = (-std::f64::consts::PI / 3.0_f64.sqrt()).exp();
    for step in found {
        assert!((step.overshoot - overshoot).abs() < 0.005 && (step.offset - 0.003).abs() < 3e-4, "{step:?}");
        assert!((step.rise_time.unwrap() - 1.638).abs() < 0.02, "{step:?}");
        // With no load it would be 8.08. The last swing leaves the band at a grazing angle.
        assert!((7.75..8.3).contains(&step.settling_time.unwrap()), "{step:?}");
    }
}

#[test]
fn the_worst_run_holds_each_unknown_at_the_end_that_hurts() {
    // At rest, x = (w + 0.1)/k, which is largest at the top of w and the bottom of k.
    let saved = under(
        "const k in [1, 2]\nplant { state x in [-1, 1]; input u in [-9, 9]; disturbance w in [-0.2, 0.2]; x' = k*u + w + 0.1 }
         spec { x' = -x }\nparams { epsilon = 0.5; tau = 0.05 }",
        &[-1.0],
    );
    let trace = Simulator::new(&saved).worst(&scenario(&saved, &[0.0], 400)).unwrap();
    assert!((trace.worst[0] - 0.3).abs() < 1e-6, "{:?}", trace.worst);
}

#[test]
fn chosen_signals_keep_to_their_slew_and_reach_both_ends() {
    let saved = under(
        "plant { state x in [-3, 3]; input u in [-9, 9]; x' = u }
         spec { signal r in [-1, 1] slew 0.5; x' = r - x }\nparams { epsilon = 1; tau = 0.1 }",
        &[-1.0, 1.0],
    );
    let resting = Signals::resting(&saved);
    for signals in
        [resting.stepping(&saved, 150), resting.jumping(&saved, 150, 45, &mut fastrand::Rng::with_seed(1))]
    {
        let course: Vec<f64> = (0..=150).map(|step| signals.at(step)[0]).collect();
        assert!(course.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= 0.05 + 1e-12));
        assert!(course.contains(&1.0) && course.contains(&-1.0));
    }
}
