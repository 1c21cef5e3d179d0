//! Signals, sensors and actuators, as they reach the problem.

use super::*;
use crate::expr::Id;
use crate::numeric::Interval;
use crate::problem::{Feature, InputValues, Measured, Order, Predicate, Problem, StateValues, Variable};

const ACTUATORS: &str = include_str!("../../../tests/language/actuators.ctl");

fn value(problem: &Problem, root: Id, given: &[(Variable, f64)]) -> f64 {
    let mut point = vec![0.0; problem.index(Variable::Rate(problem.states.len()))];
    given.iter().for_each(|&(variable, value)| point[problem.index(variable)] = value);
    Tape::new(&problem.graph, &[root]).at(&point, &mut Vec::new()).sum()
}

#[test]
fn measurements_and_signals_are_in_the_order_of_the_text() {
    let model = model(ACTUATORS);
    assert_eq!(Vec::from_iter(model.measured_names()), ["gap", "x", "y[1]", "y[2]", "mixed[1]", "mixed[2]"]);
    assert_eq!(Vec::from_iter(model.signal_names()), ["slope", "to[1]", "to[2]", "enabled"]);
    let problem = model.problem();
    assert_eq!(problem.measured[..3], [Measured::Sensor(0), Measured::State(0), Measured::State(2)]);
    let point = [(Variable::State(0), 7.0), (Variable::State(2), 1.0), (Variable::State(3), 10.0)];
    let sensors = problem.sensors.iter().map(|sensor| (value(&problem, sensor.value, &point), sensor.noise));
    assert_eq!(Vec::from_iter(sensors), [(6.0, 0.01), (21.0, 0.1), (43.0, 0.2)]);
    let signals = problem.signals.iter().map(|signal| (signal.slew.map(|slew| slew.value), signal.noise));
    assert_eq!(Vec::from_iter(signals.take(2)), [(Some(0.5), 0.002), (None, 0.0)]);
    for feature in [Feature::HiddenState(1), Feature::SecondOrderCurve(0), Feature::ClauseOverInputs(0)] {
        assert!(problem.features().contains(&feature), "{feature:?}");
    }
}

#[test]
fn an_input_has_its_delay_in_periods_and_starts_nearest_to_zero() {
    let inputs = model(ACTUATORS).problem().inputs;
    let found = inputs.iter().map(|input| (input.delay, input.slew.map(|slew| slew.value), input.initially));
    assert_eq!(
        Vec::from_iter(found),
        [(3, Some(5.0), 0.5), (0, None, 0.0), (1, None, 0.25), (0, Some(200.0), 1.0)]
    );
    assert_eq!(overridden(ACTUATORS, &[("tau", "dt/7")]).model.unwrap().plant.inputs[0].delay, 21);
    let untimed =
        "plant { state x in [0, 1]; input u in [0, 1] delay 2; next x = u }\nspec { always x <= 1 }";
    assert_eq!(model(untimed).plant.inputs[0].delay, 2);
}

#[test]
fn equations_read_each_kind_of_variable_by_its_number() {
    use Variable::{Disturbance, Input, Rate, Signal, State};
    let problem = model(ACTUATORS).problem();
    assert_eq!(Vec::from_iter(problem.disturbances.iter().map(|it| it.is_constant)), [true, false]);
    let point = [
        (State(0), 0.5),
        (State(1), 5.0),
        (State(3), 0.25),
        (Input(0), 4.0),
        (Input(3), 3.0),
        (Disturbance(0), 2.0),
        (Disturbance(1), 100.0),
        (Signal(0), 1000.0),
        (Signal(1), 1.0),
        (Signal(2), 64.0),
        (Signal(3), 1.0),
        (Rate(0), 8.0),
    ];
    assert_eq!(value(&problem, problem.equations[1], &point), (17.0 - 10.0) / 2.0 + 100.0 - 1000.0);
    let curves = problem.tracking().unwrap().states.iter();
    let curves = curves.map(|curve| (curve.state, curve.order, value(&problem, curve.equation, &point)));
    assert_eq!(
        Vec::from_iter(curves),
        [(0, Order::Second, 2.0 - 32.0), (3, Order::First, 64.0 - 0.25 + 8.0)]
    );
}

#[test]
fn a_ranged_signal_may_give_the_pitch_of_its_grid() {
    let problem = model(&text("signal r in [0, 1] step 0.25", "u", "x <= r")).problem();
    assert!(matches!(problem.signals[0].values, InputValues::Range { step: Some(0.25), .. }));
}

#[test]
fn an_override_makes_an_unknown_constant_known() {
    let problem = overridden(ACTUATORS, &[("mass", "4")]).model.unwrap().problem();
    assert_eq!(problem.disturbances.len(), 1);
    assert_eq!(
        value(&problem, problem.equations[1], &[(Variable::Input(0), 1.0), (Variable::Input(3), 1.0)]),
        0.25
    );
}

#[test]
fn whole_states_take_next_in_either_time() {
    let problem = model(include_str!("../../../tests/language/switches.ctl")).problem();
    assert_eq!(problem.time, Time::Continuous);
    assert_eq!([1, 2, 3].map(|state| problem.is_sampled(state)), [false, true, true]);
    assert_eq!(problem.states[2].values, StateValues::Integer);
    assert_eq!(problem.states[3].values, StateValues::Finite(vec![0.1, 0.3]));
    let counter =
        "plant { state n in [0, 3] step 1 integer; input u in {0, 1}; next n = u }\nspec { always n <= 2 }";
    assert_eq!(model(counter).time, Time::Discrete);
}

/// `None` if intervals leave it open.
fn proved(problem: &Problem, set: &Predicate, area: &[Interval]) -> Option<bool> {
    let each = |parts: &[Predicate]| {
        parts.iter().map(|part| proved(problem, part, area)).collect::<Option<Vec<bool>>>()
    };
    match set {
        Predicate::AtMost { left, right, .. } => {
            let sides =
                Vec::from_iter(Tape::new(&problem.graph, &[*left, *right]).over(area, &mut Vec::new()));
            (sides[0].hi < sides[1].lo || sides[1].hi < sides[0].lo).then_some(sides[0].hi < sides[1].lo)
        }
        Predicate::Not(inner) => proved(problem, inner, area).map(|holds| !holds),
        Predicate::All(parts) => Some(!each(parts)?.contains(&false)),
        Predicate::Any(parts) => Some(each(parts)?.contains(&true)),
    }
}

#[test]
fn no_rounding_decides_a_clause_over_finite_variables() {
    type Rule = fn(f64, f64) -> bool;
    let clauses: [(&str, Rule); 4] = [
        ("m == 0.3", |m, _| m == 0.3),
        ("m < 0.3 or m > 5", |m, _| m < 0.3),
        ("abs(m) <= 0.1 + 0.2", |m, _| m.abs() <= 0.3),
        ("m + n != 1.1", |m, n| (m, n) != (0.1, 1.0)),
    ];
    for (clause, holds) in clauses {
        let problem = model(&text("", "u", clause)).problem();
        for (m, n) in [0.1, 0.3, 2.0, -1.0].into_iter().flat_map(|m| [(m, 0.0), (m, 1.0)]) {
            let area = [0.0, 0.0, 0.0, m, n].map(|value| Interval::around(value, 1e-6));
            assert_eq!(
                proved(&problem, &problem.always[0], &area),
                Some(holds(m, n)),
                "{clause} at {m}, {n}"
            );
        }
    }
}

#[test]
fn no_new_word_is_reserved() {
    let template = "const N = 2; const B = [1, 2]
        plant {
          state x in [0, B[N]] step N noise N/9
          input u in [0, 4*B[N - 1]] step
            N
          x' = N*u +
            N - x
        }
        spec { always x <= N }
        params { tau = N }";
    let as_state = "plant {
          input u in [0, 1] step 1
          state N[2] in [0, 1] step 0.5 periodic
          N[1]' = u
          state x, y in [0, 1] step 0.5
          N[2]' = 1
          x' = y; y' = u
        }
        spec { automaton { start N; N -> b when x in [0, 0.5]
          b -> N
          in N always y <= 1
          accept N } }
        params { tau = 1 }";
    let scalar =
        "plant { input u in [0, 1]; state N in [0, 1]\n N' = u }\nspec { N' = -N }\nparams { epsilon = 1 }";
    let words = "signal sensor slew delay initially hidden integer sign inv interp until within";
    for template in [template, as_state, scalar] {
        let meaning = |word: &str| {
            let checked = check(&template.replace('N', word), &[]);
            assert_eq!(checked.diagnostics, [], "{word}");
            let Problem { graph, states, inputs, equations, always, .. } = checked.model.unwrap().problem();
            format!("{:?}", (graph.nodes(), states, inputs, equations, always))
        };
        words.split(' ').for_each(|word| assert_eq!(meaning(word), meaning("plain"), "{word}"));
    }
}
