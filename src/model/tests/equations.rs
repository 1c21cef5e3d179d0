//! Functions, tables, inverses and switches, against their plain meanings.

use nalgebra::{DMatrix, DVector};

use super::*;
use crate::numeric::Interval;

fn list(numbers: &[f64]) -> String {
    format!("[{}]", numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(", "))
}

fn plain_table(x: f64, points: &[f64], values: &[f64]) -> f64 {
    match points.iter().position(|&point| x < point) {
        Some(0) => values[0],
        Some(i) => {
            values[i - 1] + (values[i] - values[i - 1]) * (x - points[i - 1]) / (points[i] - points[i - 1])
        }
        None => values[values.len() - 1],
    }
}

/// Unevenly spaced points from -8, and values that rise and fall.
fn random_table(random: &mut Rng, size: usize) -> (Vec<f64>, Vec<f64>) {
    let mut thousandths = -8000;
    let mut point = || {
        thousandths += random.i32(1..=32_000 / size as i32);
        f64::from(thousandths) / 1000.0
    };
    let points = (0..size).map(|_| point()).collect();
    (points, (0..size).map(|_| f64::from(random.i32(-99..100)) / 10.0).collect())
}

#[test]
fn a_function_sees_its_arguments_before_the_names_of_the_model() {
    let lines = "const k = 10; let f(x, k) = x - k + g(k); let g(v) = k*v + y; let twice(v) = 2*v
        let big(v) = v > 2; let sign(v) = 7; const c = twice(twice(k))";
    for (expr, expected) in [
        ("f(y, x)", 31.0),
        ("f(f(1, 0), 0)", 5.0),
        ("twice([x, y])[2] + twice([1, 2; 3, 4])[2, 1]", 10.0),
        ("if big(x) and not big(y) then c else 0", 40.0),
        ("sign(-x)", 7.0),
    ] {
        assert_eq!(first_equation(&model(&text(lines, expr, "true")), &[3.0, 2.0]), expected, "{expr}");
    }
}

#[test]
fn functions_that_multiply_or_nest_without_end_are_refused_with_one_report() {
    let chain = |length: usize, body: fn(usize) -> String| {
        (0..length).map(|i| format!("let f{i}(v) = {}\n", body(i + 1))).collect::<String>()
            + &format!("let f{length}(v) = v")
    };
    for (lines, code) in [
        (chain(60, |next| format!("f{next}(v) + f{next}(2*v)")), "too-large"),
        (chain(60, |next| format!("f{next}(f{next}(v))")), "too-large"),
        (chain(3000, |next| format!("f{next}(v)")), "too-deep"),
        (chain(9, |next| format!("{}f{next}(v){}", "(1 + 2*".repeat(62), ")^2".repeat(62))), "too-deep"),
        ("let f0(v) = a*v; let a = f0(1)".to_owned(), "cyclic-definition"),
    ] {
        assert_eq!(codes(&check(&text(&lines, "f0(x)", "true"), &[])), [code], "{lines:.60}");
    }
}

#[test]
fn a_table_and_its_slope_have_the_least_enclosures_and_no_jump() {
    let mut random = Rng::with_seed(5);
    for size in [2, 3, 7, 40, 600] {
        let (points, values) = random_table(&mut random, size);
        let mut model = model(&text("", &format!("interp(x, {}, {})", list(&points), list(&values)), "true"));
        let root = model.plant.equations[0].value;
        assert_eq!(model.graph.conditions(&[root]), []);
        let slope = model.graph.derivatives(&[root], 0)[0];
        let tape = Tape::new(&model.graph, &[root, slope]);
        let plain = |x: f64| plain_table(x, &points, &values);
        for _ in 0..100 {
            let lo = random.f64() * 18.0 - 9.0;
            let hi = lo + 8.0 * random.f64().powi(4) + 1e-4;
            let inside = points.iter().copied().filter(|&point| lo < point && point < hi);
            let corners: Vec<f64> = [lo].into_iter().chain(inside).chain([hi]).collect();
            for &x in &corners {
                assert!((tape.at(&[x], &mut Vec::new()).next().unwrap() - plain(x)).abs() < 1e-9);
            }
            let heights = corners.iter().map(|&x| plain(x)).collect();
            let slopes = corners
                .windows(2)
                .map(|ends| (plain(ends[1]) - plain(ends[0])) / (ends[1] - ends[0]))
                .collect();
            let found: Vec<Interval> = tape.over(&[Interval::new(lo, hi)], &mut Vec::new()).collect();
            for (found, exact) in found.into_iter().zip::<[Vec<f64>; 2]>([heights, slopes]) {
                let exact = exact.into_iter().map(Interval::point).reduce(Interval::hull).unwrap();
                let error = (found.lo - exact.lo).abs().max((found.hi - exact.hi).abs());
                assert!(error < 1e-6 * (1.0 + exact.magnitude()), "{found:?}, not {exact:?}");
            }
        }
    }
}

#[test]
fn a_table_takes_vectors_constants_and_values_that_vary() {
    let lines = "const p = [0.1, 0.3, 0.7]; const knee = interp(0.3, p, [1, 2, 4])";
    let model = model(&text(lines, "interp(x, p, [y, knee, interp([x, y], p, [0, 1, 0])[2]])", "true"));
    let (mut random, points) = (Rng::with_seed(6), [0.1, 0.3, 0.7]);
    for _ in 0..100 {
        let (x, y) = (random.f64(), random.f64());
        let expected = plain_table(x, &points, &[y, 2.0, plain_table(y, &points, &[0.0, 1.0, 0.0])]);
        assert!((first_equation(&model, &[x, y]) - expected).abs() < 1e-12);
    }
}

#[test]
fn the_longest_table_is_taken_and_a_longer_one_is_not() {
    for (size, expected) in [(4096, vec![]), (4097, vec!["too-large"])] {
        let lines = format!("const p = {}", list(&(0..size).map(f64::from).collect::<Vec<_>>()));
        assert_eq!(codes(&check(&text(&lines, "interp(x, p, sqrt(p))", "true"), &[])), expected);
    }
}

#[test]
fn inverses_and_solutions_agree_with_a_library() {
    let mut random = Rng::with_seed(7);
    for trial in 0..60 {
        let (order, varies) = (2 + trial % 5, f64::from(u8::from(trial % 2 == 0)));
        // The rows of a dominant diagonal, shuffled so that the first entries make bad pivots.
        let mut heavy: Vec<usize> = (0..order).collect();
        random.shuffle(&mut heavy);
        let mut entry = || if random.bool() { 0.0 } else { f64::from(random.i32(-9..10)) / 10.0 };
        let fixed = DMatrix::from_fn(order, order, |i, j| if heavy[i] == j { 12.0 } else { entry() });
        let moving = DMatrix::from_fn(order, order, |_, _| varies * entry());
        let side = DVector::from_fn(order, |_, _| entry());
        let written = |matrix: &DMatrix<f64>| {
            let rows = matrix.row_iter().map(|row| list(&row.iter().copied().collect::<Vec<_>>()));
            format!("[{}]", rows.collect::<Vec<_>>().join(", "))
        };
        let lines = format!(
            "let M = {} + sin(x)*{}; let b = y*{}",
            written(&fixed),
            written(&moving),
            list(side.as_slice())
        );
        let (x, i, j) = (random.f64() * 6.0, random.usize(..order), random.usize(..order));
        let inverse = (fixed + moving * x.sin()).try_inverse().unwrap();
        for (expr, expected) in [
            (format!("inv(M)[{}, {}]", i + 1, j + 1), inverse[(i, j)]),
            (format!("(2*M \\ b)[{}]", i + 1), (&inverse * side)[i] * 1.5),
        ] {
            let checked = check(&text(&lines, &expr, "true"), &[]);
            assert!(!codes(&checked).contains(&"singular-matrix"), "{lines}");
            assert!(
                (first_equation(&checked.model.unwrap(), &[x, 3.0]) - expected).abs() < 1e-12,
                "{lines}: {expr}"
            );
        }
    }
}

#[test]
fn a_matrix_is_refused_exactly_where_it_is_singular_in_range() {
    let arm = "let c = cos(x); let d = cos(y); let e = cos(x + y)
        let M = [4 + 3*c + d + e, 1.67 + 1.5*c + d + e/2, 1/3 + d/2 + e/2
                 ; 1.67 + 1.5*c + d + e/2, 1.67 + d, 1/3 + d/2
                 ; 1/3 + d/2 + e/2, 1/3 + d/2, 1/3]";
    for (lines, message) in [
        ("let M = [1, 2; 2, 4]", Some("this matrix is singular")),
        ("let M = [0.1, 0.3; 0.2, 0.6]", Some("this matrix is singular")),
        ("let M = [x, 2*x; 1, 2]", Some("this matrix is singular at x = ")),
        ("let M = [x, 2; 1, 1]", Some("this matrix is singular at x = 2")),
        ("let M = [(x - 1)^2, 0; 1, 1]", Some("this matrix is singular at x = 1")),
        ("let M = [m - 2, 0; x, 1]", Some("this matrix is singular at m = 2")),
        ("let M = [m - 1, 0; x, 1]", None),
        ("let M = [x, 10; 1, 1]", None),
        ("let M = [cos(x), -sin(x); sin(x), cos(x)]", None),
        (arm, None),
    ] {
        let reports = check(&text(lines, "inv(M)[1, 1]", "true"), &[]).diagnostics;
        assert_eq!(reports.len(), message.iter().len(), "{lines}: {reports:?}");
        assert!(
            reports
                .iter()
                .zip(message)
                .all(|(report, start)| report.is_error() && report.message.starts_with(start)),
            "{reports:?}"
        );
    }
    let guarded = check(&text("", "if x > 3 then inv([x, 2; 1, 1])[1, 1] else 1", "true"), &[]);
    assert!(guarded.model.is_some() && codes(&guarded) == ["singular-matrix"]);
}

#[test]
fn a_switch_has_its_plain_meaning_on_its_edge_too() {
    type Rule = fn(f64, f64, f64) -> f64;
    let cases: [(&str, Rule); 6] = [
        ("sign(x - y)", |x, y, _| f64::from(i8::from(x > y) - i8::from(x < y))),
        ("sign([x, m - 0.3])[2] + sign(0.1 + 0.2 - 0.3)", |_, _, m| {
            f64::from(i8::from(m > 0.3) - i8::from(m < 0.3))
        }),
        ("if x <= -1 then 1 else if x >= 1 then 2 else y", |x, y, _| {
            if x <= -1.0 {
                1.0
            } else if x >= 1.0 {
                2.0
            } else {
                y
            }
        }),
        ("if x, y in [0, 1] or not x < 2 then x else 9", |x, y, _| {
            if x.min(y) >= 0.0 && x.max(y) <= 1.0 || x >= 2.0 { x } else { 9.0 }
        }),
        ("if 3*m == 0.9 and x != y then 1 else 0", |x, y, m| f64::from(m == 0.3 && x != y)),
        ("if x > 0 then sqrt(x) else 0", |x, _, _| x.max(0.0).sqrt()),
    ];
    for (expr, plain) in cases {
        let model = model(&text("", expr, "true"));
        for (x, y) in (-2..3).flat_map(|x| (-2..3).map(move |y| (f64::from(x), f64::from(y)))) {
            for m in [0.1, 0.3, 2.0] {
                for applied in [m, f64::from(m as f32)] {
                    assert_eq!(
                        first_equation(&model, &[x, y, 0.0, applied, 0.0]),
                        plain(x, y, m),
                        "{expr} at {x}, {y}, {m}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_equation_of_a_whole_state_may_give_only_its_values() {
    for (values, equation, fits) in [
        ("[0, 99] integer", "min(k + n, 99) - 2*sign(x)", true),
        ("[0, 99] integer", "if x > 0.5 then k*(k + 1)/2 else abs(k - 3)", true),
        ("[0, 99] integer", "k + 10*m", true),
        ("[0, 99] integer", "k/2", false),
        ("[0, 99] integer", "k + m", false),
        ("[0, 99] integer", "k + u", false),
        ("[0, 99] integer", "if x > 0 then k else x", false),
        ("[0, 99] integer", "if 0.1*k == 0.3 then 0.5 else k", false),
        ("{1, 2}", "k + sign(x)", true),
        ("{0, 2, 4}", "k + 2*n", true),
        ("{0, 2, 4}", "k + n", false),
        ("{0, 5}", "if k == 0 then k + 5 else k - 5", true),
        ("{0.1, 0.3}", "if x > 0 then 0.4 - k else 0.1", true),
        ("{-1, 1}", "sign(x)", false),
    ] {
        let checked = check(&text(&format!("state k in {values}; next k = {equation}"), "u", "true"), &[]);
        assert_eq!(codes(&checked), if fits { vec![] } else { vec!["fractional-state"] }, "{equation}");
    }
}

#[test]
fn an_input_with_a_whole_step_is_whole_only_if_it_also_starts_so() {
    for (attributes, fits) in [
        ("step 1", true),
        ("step 1 slew 1", true),
        ("step 1 delay 1 initially 2", true),
        ("step 1 delay 1", false),
        ("step 1 delay 1 initially 1.5", false),
        ("step 0.5", false),
    ] {
        let lines =
            format!("input v in [0.5, 3] {attributes}; state k in [0, 5] integer; next k = min(k + v, 5)");
        let checked = check(&text(&lines, "u", "true"), &[]);
        assert_eq!(codes(&checked).contains(&"fractional-state"), !fits, "{attributes}");
        assert_eq!(checked.model.is_some(), fits, "{attributes}");
    }
}

#[test]
fn a_waveform_reads_the_time_and_the_models_constants() {
    let source = text("const k = 2; let ramp(v) = k*v", "ramp(u)", "true");
    let overrides = [("k".to_owned(), "3".to_owned())];
    let (graph, root) =
        expression_in_time(&source, &overrides, "if t < 1 then ramp(t) else interp(t, [1, 3], [k, 0])")
            .unwrap();
    let at = |time: f64| Tape::new(&graph, &[root]).at(&[time], &mut Vec::new()).sum::<f64>();
    assert_eq!([0.5, 2.0, 9.0].map(at), [1.5, 1.5, 0.0]);
    for (wrong, code) in [
        ("x", "not-constant"),
        ("tt", "unknown-name"),
        ("[t, t]", "shape-mismatch"),
        ("t'", "misplaced-prime"),
        ("2t", "missing-operator"),
    ] {
        assert_eq!(expression_in_time(&source, &[], wrong).unwrap_err().code, code, "{wrong}");
    }
}
