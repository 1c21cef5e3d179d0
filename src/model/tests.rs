mod declarations;
mod equations;
mod warnings;

use fastrand::Rng;

use super::*;
use crate::expr::Tape;
use crate::fuzzing::tests::models;
use crate::grid::Region;

fn overridden(text: &str, overrides: &[(&str, &str)]) -> Checked {
    check(
        text,
        &overrides.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect::<Vec<_>>(),
    )
}

#[track_caller]
fn model(text: &str) -> Model {
    let checked = check(text, &[]);
    checked.model.unwrap_or_else(|| panic!("{text}\n{:#?}", checked.diagnostics))
}

fn codes(checked: &Checked) -> Vec<&'static str> {
    checked.diagnostics.iter().map(|report| report.code).collect()
}

/// A model with the states `x` and `y`, and the inputs `u`, `m` and `n`, in that order.
fn text(lines: &str, x: &str, set: &str) -> String {
    format!(
        "plant {{ state x, y in [-9, 9]; input u in [-1, 1]; input m in {{0.1, 0.3, 2, -1}}; input n in {{0, 1}}
         {lines}\n x' = {x}\n y' = u + m + n }}\nspec {{ always {set}\n }}\nparams {{ tau = 1; eta = 1; mu = 0.5 }}"
    )
}

fn first_equation(model: &Model, point: &[f64]) -> f64 {
    Tape::new(&model.graph, &[model.plant.equations[0].value]).at(point, &mut Vec::new()).next().unwrap()
}

#[test]
fn every_example_and_every_construct_checks_with_no_report() {
    for (name, text) in [models("examples"), models("tests/language")].concat() {
        let checked = check(&text, &[]);
        assert_eq!(checked.diagnostics, [], "{name}");
        assert!(checked.model.is_some());
    }
}

#[test]
fn the_model_in_the_manual_checks_with_no_report() {
    let text =
        include_str!("../../docs/language.md").split("```").nth(1).unwrap().strip_prefix("ctl").unwrap();
    assert_eq!(check(text, &[]).diagnostics, []);
}

#[test]
fn expressions_mean_what_the_manual_says() {
    let lines = "const A = [[1, 2], [3, 4]]; const B = [1, 2; 3, 4]; let v = [x, y]";
    for (expr, expected) in [
        ("-x^2", -9.0),
        ("2^x^2", 512.0),
        ("2**-y", 0.25),
        ("−x² · y⁻¹", -4.5),
        ("x - y - 1", 0.0),
        ("12/x/y", 2.0),
        ("x -\n y\n + 1E-1 * .5e1", 1.5),
        ("(A*v)[2]", 17.0),
        ("(B*v)[1]", 7.0),
        ("A[2, 1] + 10*A[1][2]", 23.0),
        ("[[1, 2]]*v", 7.0),
        ("[[1, 2]; [3, 4]][2, 1]", 3.0),
        ("[A, v; 5, 6, 7][2, 3]", 2.0),
        ("[v; v][3]", 3.0),
        ("transpose(v)*A^2*v", 301.0),
        ("norm([x, 4]) + max(v) + min(x, y, 1)", 9.0),
        ("clamp(v, 0, 2.5)[1]", 2.5),
        ("atan2(0, -x)", std::f64::consts::PI),
        ("1 + if 0.1 + 0.2 == 0.3 then x else 1/0", 4.0),
    ] {
        assert_eq!(first_equation(&model(&text(lines, expr, "true")), &[3.0, 2.0]), expected, "{expr}");
    }
}

/// An expression with only the brackets that precedence needs, its value, and its precedence.
fn random_expression(random: &mut Rng, depth: u32, x: f64) -> (String, f64, u8) {
    if depth == 0 {
        let number = f64::from(random.u8(1..40)) / 10.0;
        return if random.bool() { ("x".to_owned(), x, 4) } else { (number.to_string(), number, 4) };
    }
    let kind = random.u8(..7);
    let mut operand = |least: u8| {
        let depth = random.u32(..depth);
        let (text, value, level) = random_expression(random, depth, x);
        (if level < least { format!("({text})") } else { text }, value)
    };
    let [(a, p), (b, q)] =
        [[0, 1], [0, 1], [1, 2], [1, 2], [2, 0], [4, 0], [0, 0]][usize::from(kind)].map(&mut operand);
    match kind {
        0 => (format!("{a} + {b}"), p + q, 0),
        1 => (format!("{a} - {b}"), p - q, 0),
        2 => (format!("{a}*{b}"), p * q, 1),
        3 => (format!("{a}/(2 + cos({b}))"), p / (2.0 + q.cos()), 1),
        4 => (format!("-{a}"), -p, 2),
        5 => (format!("{a}^2"), p * p, 3),
        _ => (format!("max({a}, tanh({b}))"), p.max(q.tanh()), 4),
    }
}

#[test]
fn random_expressions_agree_with_plain_arithmetic() {
    let mut random = Rng::with_seed(3);
    for _ in 0..400 {
        let x = random.f64() * 2.0 - 1.0;
        let (expr, expected, _) = random_expression(&mut random, 5, x);
        let found = first_equation(&model(&text("", &expr, "true")), &[x]);
        assert!(
            (found - expected).abs() <= 1e-9 * (1.0 + expected.abs()),
            "{expr} at {x}: {found}, not {expected}"
        );
    }
}

#[test]
fn a_condition_picks_the_right_branch_for_every_input_also_in_single_precision() {
    type Rule = fn(f64, f64) -> bool;
    let conditions: [(&str, Rule); 6] = [
        ("m == 0.1 + 0.2", |m, _| m == 0.3),
        ("m != 0.1 and n == 1", |m, n| m != 0.1 && n == 1.0),
        ("3*m < 0.3 or not n < 1", |m, n| m == -1.0 || n == 1.0),
        ("m in {-1, 2}", |m, _| m == -1.0 || m == 2.0),
        ("sum in [0.3, 1.1]", |m, n| (m, n) == (0.3, 0.0) || (m, n) == (0.1, 1.0)),
        ("n != 0 and m/n > 1", |m, n| m == 2.0 && n == 1.0),
    ];
    for (condition, holds) in conditions {
        let model = model(&text("let sum = m + n", &format!("if {condition} then x else y"), "true"));
        for (m, n) in [0.1, 0.3, 2.0, -1.0].into_iter().flat_map(|m| [(m, 0.0), (m, 1.0)]) {
            for applied in [m, f64::from(m as f32)] {
                let found = first_equation(&model, &[7.0, 8.0, 0.0, applied, n]);
                assert_eq!(found, if holds(m, n) { 7.0 } else { 8.0 }, "{condition} at {m}, {n}");
            }
        }
    }
}

#[test]
fn predicates_hold_where_the_manual_says() {
    type Rule = fn(f64, f64) -> bool;
    let sets: [(&str, Rule); 6] = [
        ("x, y in [0, 2)", |x, y| x.min(y) >= 0.0 && x.max(y) <= 2.0),
        ("not x > 0 and y > 0 or x == 2", |x, y| x <= 0.0 && y > 0.0 || x == 2.0),
        ("-1 < x <= y", |x, y| -1.0 < x && x <= y),
        ("[x, y] >= [1, -1]", |x, y| x >= 1.0 && y >= -1.0),
        ("x not in [0, 1] and\n not not Disc", |x, y| !(0.0..=1.0).contains(&x) && x * x + y * y <= 5.0),
        ("x + y in {1, 3}", |x, y| x + y == 1.0 || x + y == 3.0),
    ];
    for (set, holds) in sets {
        let model = model(&text("set Disc = x^2 + y^2 <= 5", "u", set));
        let region = Region::new(&model.problem(), &model.spec.always[0].value);
        for (x, y) in (-3..4).flat_map(|x| (-3..4).map(move |y| (f64::from(x), f64::from(y)))) {
            assert_eq!(region.contains(&[x, y]), holds(x, y), "{set} at {x}, {y}");
        }
    }
}

#[test]
fn a_literal_that_is_not_its_double_keeps_bounds_round_it() {
    for (literal, exact) in [
        ("0.25", true),
        ("3", true),
        ("0.1", false),
        ("1.00000000000000000001", false),
        ("1e-400", false),
        ("pi", false),
    ] {
        let model = model(&text("", literal, "true"));
        assert_eq!(
            model.graph.as_constant(model.plant.equations[0].value).unwrap().is_exact(),
            exact,
            "{literal}"
        );
    }
}

#[test]
fn a_tracking_model_has_its_own_ranges_and_vector_parameters() {
    let model = model(include_str!("../../tests/language/tracking.ctl"));
    let tracked =
        model.tracking().unwrap().states.iter().map(|tracked| (tracked.state, tracked.range.hi.value));
    assert_eq!(tracked.collect::<Vec<_>>(), [(0, 0.8), (2, 2.0), (3, 2.0)]);
    assert_eq!(model.time, Time::Discrete);
    assert_eq!(model.params.theta_q.unwrap().value, [0.025, 0.05, 0.05]);
    assert_eq!(model.params.eta.unwrap().value, [0.01; 4]);
    assert_eq!(model.params.mu.unwrap().value[..2], [0.01, 0.02]);
}

#[test]
fn terse_lists_and_keywords_as_names_draw_no_report() {
    let text = "plant { state start[2], step in [0,1] step 0.5; input next in {1,0,-1} // a note
        start[1]' = next; start[2]' = 0 % per second
        step' = 1 +
          step } spec { always step <= 1 } params { tau = 1 }";
    assert_eq!(check(text, &[]).diagnostics, []);
}

#[test]
fn clauses_joined_by_and_are_separate_goals() {
    let model =
        model(&text("", "u", "x < 5 and y < 5 and eventually always x < 1 and\n always eventually y > 0"));
    let Task::Goals(goals) = model.spec.task else { panic!("not goals") };
    let counts = [&model.spec.always, &goals.eventually, &goals.eventually_always, &goals.always_eventually]
        .map(Vec::len);
    assert_eq!(counts, [1, 0, 1, 1]);
}

#[test]
fn overrides_reach_constants_and_parameters() {
    let text = "const k = 2*j; const j = 1; const mu = 3
        plant { state x in [-1, 1]; input u in [-1, 1]; x' = k*mu + u }\nspec { x' = -x }\nparams { ε = 0.1; mu = 0.1 }";
    let checked = overridden(
        text,
        &[("k", "1/4"), ("epsilon", "k"), ("tau", "2"), ("const.mu", "8"), ("params.mu", "0.5")],
    );
    assert_eq!(checked.diagnostics, []);
    let model = checked.model.unwrap();
    assert_eq!(first_equation(&model, &[0.0, 0.0]), 2.0);
    let Params { epsilon, tau, mu, .. } = model.params;
    assert_eq!((epsilon.unwrap().value[0], tau.unwrap().value.value, mu.unwrap().value[0]), (0.25, 2.0, 0.5));
    for wrong in [("kk", "1"), ("x", "1"), ("mu", "1"), ("k", "0,5"), ("k", "(1"), ("k", "")] {
        assert_eq!(codes(&overridden(text, &[wrong])), ["bad-override"], "{wrong:?}");
    }
    assert_eq!(codes(&overridden(text, &[("tau", "-1")])), ["not-positive"]);
    let report = overridden(text, &[("k", "log(0)")]).diagnostics.remove(0);
    assert_eq!(report.message, "the constant `-D k=log(0)` is infinite");
    assert_eq!(report.labels[0].text, "no finite value, with `-D k=log(0)`");
}

#[test]
fn each_limit_is_refused_with_one_report() {
    let doubling =
        |first: &str, next: fn(usize) -> String| first.to_owned() + &(0..60).map(next).collect::<String>();
    for (lines, expr, code) in [
        (String::new(), "(".repeat(100_000), "unclosed-bracket"),
        (String::new(), format!("{}x{}", "(".repeat(100), ")".repeat(100)), "too-deep"),
        (String::new(), "-".repeat(200_000) + "x", "too-large"),
        (String::new(), "-".repeat(100) + "x", "too-deep"),
        (String::new(), "x^".repeat(100) + "x", "too-deep"),
        (String::new(), "-if true then 1 else ".repeat(100) + "x", "too-deep"),
        (String::new(), "(if true then 1 else 2*".repeat(25) + "*" + &")".repeat(25), "syntax"),
        (String::new(), "([1, 0; 0, 1]^1e18)[1, 1]".to_owned(), "too-large"),
        (
            doubling("const a0 = [1, 1]\n", |i| format!("const a{} = [a{i}; a{i}]\n", i + 1)),
            "x".to_owned(),
            "too-large",
        ),
        (
            doubling("let a0 = x\n", |i| format!("let a{} = a{i}*sin(a{i})\n", i + 1)),
            "a60".to_owned(),
            "too-large",
        ),
        (
            doubling("set a0 = x > 0\n", |i| format!("set a{} = a{i} or a{i}\n", i + 1)),
            "x".to_owned(),
            "too-large",
        ),
        ("x' = 1\n".repeat(10_001), "x".to_owned(), "too-large"),
        (" ".repeat(1 << 20), "x".to_owned(), "file-too-large"),
    ] {
        assert_eq!(codes(&check(&text(&lines, &expr, "true"), &[])), [code], "{lines:.40} {expr:.40}");
    }
}

#[test]
fn the_deepest_nesting_and_a_long_chain_of_definitions_fit_on_the_stack() {
    let chain: String = (0..5000).map(|i| format!("let a{i} = a{} + 1\n", i + 1)).collect();
    let nested = format!("{}a0{}", "abs(".repeat(64), ")".repeat(64));
    assert_eq!(first_equation(&model(&text(&(chain + "let a5000 = x"), &nested, "true")), &[1.0]), 5001.0);
}

#[test]
fn a_flood_of_warnings_does_not_hide_an_error() {
    let warnings: String = (0..700).map(|i| format!("const v{i} = [0,5, 1,5] % 2\n")).collect();
    let checked = check(&text(&(warnings + "const a = a"), "u", "true"), &[]);
    assert!(checked.model.is_none());
    assert_eq!(checked.diagnostics.len(), MAX_REPORTS + 1);
    assert!(checked.diagnostics[MAX_REPORTS].is_error());
}

#[test]
fn every_fix_mends_its_mistake() {
    let mut mended = 0;
    for (name, text) in models("tests/mistakes") {
        for mut report in check(&text, &[]).diagnostics.into_iter().filter(|report| !report.fixes.is_empty())
        {
            let mut edited = text.clone();
            report.fixes.sort_by_key(|fix| std::cmp::Reverse(fix.span));
            report
                .fixes
                .iter()
                .for_each(|fix| edited.replace_range(fix.span.start..fix.span.end, &fix.replacement));
            let after = check(&edited, &[]);
            assert!(!codes(&after).contains(&report.code), "{name}:\n{edited}");
            mended += usize::from(after.model.is_some());
        }
    }
    assert!(mended >= 40, "only {mended} fixes give a sound model");
}
