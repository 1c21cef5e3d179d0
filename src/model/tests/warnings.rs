//! Models that are valid as they stand, but most likely not what is meant; and those that are.

use super::*;

/// A model with the periodic state `a`, the state `x` and the input `u`.
fn turning(range: &str, x: &str, set: &str) -> Vec<Diagnostic> {
    let text = format!(
        "const deg = pi/180; const _used = deg
         plant {{ state a in {range} periodic; state x in [-9, 9]; input u in [-1, 1]; a' = u; x' = {x} }}
         spec {{ always {set} }}\nparams {{ tau = 1 }}"
    );
    check(&text, &[]).diagnostics
}

#[track_caller]
fn assert_help(reports: &[Diagnostic], expected: Option<(&str, &str)>, case: &str) {
    let found: Vec<_> = reports.iter().map(|report| (report.code, report.help.as_str())).collect();
    match (&found[..], expected) {
        ([], None) => {}
        ([(code, help)], Some((wanted, part))) if *code == wanted && help.contains(part) => {}
        _ => panic!("{case}: {found:?}, not {expected:?}"),
    }
}

#[test]
fn a_periodic_range_that_is_not_the_models_period_is_offered_that() {
    for (range, x, set, offered) in [
        ("[-3.4, 3.4]", "sin(a)", "true", Some("`in [-pi, pi]`")),
        ("[-3.4, 3.4]", "cos(a)", "true", Some("`in [-pi, pi]`")),
        ("[-3.1416, 3.1416]", "x*sin(a + u)", "true", Some("`in [-pi, pi]`")),
        ("[0, 6.28]", "u", "x + cos(a) <= 3", Some("`in [0, 2*pi]`")),
        ("[0, 359]", "cos(a*deg)", "true", Some("`in [0, 360]`")),
        ("[-1, 1]", "sin(3*a)", "true", Some("`in [-pi/3, pi/3]`")),
        ("[-pi/2, pi]", "sin(a) + cos(2*a)", "true", Some("`in [-pi/2, -pi/2 + 2*pi]`")),
        ("[-pi, pi]", "sin(a/2)", "true", Some("`in [-2*pi, 2*pi]`")),
        ("[-pi, pi]", "sin(a/2)^2 + tan(a)", "true", None),
        ("[0, 4*pi]", "sin(a)", "true", None),
        ("[-180, 180]", "1e6*cos(a*deg)", "true", None),
        ("[0, 10]", "sin(x)", "true", None),
    ] {
        assert_help(&turning(range, x, set), offered.map(|offered| ("wrong-period", offered)), range);
    }
}

#[test]
fn an_equation_or_a_set_that_differs_at_the_two_ends_is_pointed_out() {
    for (x, set, differs) in [
        ("-a", "true", true),
        ("if a > 0 then 1 else 0", "true", true),
        ("a^2 + interp(a, [-pi, 0, pi], [1, 5, 1])", "true", false),
        ("u", "abs(a - pi) >= 0.5", true),
        ("u", "not ((a - 3)^2 + x^2 <= 9 and x in [0.1, 0.1001])", true),
        ("u", "a <= 1", true),
        ("u", "abs(a) <= 1 or cos(a - 3) >= 0.9", false),
        ("u", "a >= 3 or a <= -3", false),
        ("u", "a in [1, pi]", false),
        ("u", "sin(a) >= 0", false),
    ] {
        assert_help(
            &turning("[-pi, pi]", x, set),
            differs.then_some(("seam-mismatch", "")),
            &format!("{x}; {set}"),
        );
    }
    let discrete = "plant { state a in [0, 360] periodic; input u in [-1, 1]; next a = a + u + sin(a*pi/180) }\nspec { always true }";
    assert_eq!(check(discrete, &[]).diagnostics, []);
}

#[test]
fn an_arc_past_the_seam_is_written_out_with_its_numbers() {
    for (set, code, offered) in [
        ("a in [350, 370]", "bound-past-seam", "`(a >= 350 or a <= 10)`"),
        ("-20 <= a <= 30", "bound-past-seam", "`(a >= 340 or a <= 30)`"),
        ("a <= 400 and x > 0 and a >= 300", "bound-past-seam", "`(a >= 300 or a <= 40)`"),
        ("a in [370, 380]", "bound-past-seam", "`a in [10, 20]`"),
        ("a in [-10, 370]", "bound-past-seam", "a whole turn"),
        ("a >= -5", "bound-past-seam", "at 355"),
        ("a in [350, 10]", "reversed-range", "`(a >= 350 or a <= 10)`"),
    ] {
        assert_help(&turning("[0, 360]", "u", set), Some((code, offered)), set);
    }
    let reports = turning("[0, 360]", "u; init a >= 350 and a <= 370", "true");
    assert_help(&reports, Some(("outside-range", "`(a >= 350 or a <= 10)`")), "init");
}

#[test]
fn a_pitch_that_misses_the_ends_of_an_input_is_offered_the_list() {
    for (range, offered) in [
        ("[0.1, 0.9] step 0.2", Some("{0.1, 0.3, 0.5, 0.7, 0.9}")),
        ("[-1, 1] step 0.4", Some("{-1, -0.6, -0.2, 0.2, 0.6, 1}")),
        ("[0, 1] step 0.3", Some("{0, 0.3, 0.6, 0.9, 1}")),
        ("[0.5, 99.5] step 1", Some("both are multiples")),
        ("[0.3, 2]", Some("{0.3, 0.5, 1, 1.5, 2}")),
        ("[-0.9, 0.9] step 0.3", None),
        ("[-4, 4] step 0.3", None),
        ("[2, 2] step 1", None),
    ] {
        let text = format!(
            "plant {{ state x in [0, 1]; input u in {range}; input _v in [0, 1]; x' = u }}\nspec {{ always true }}\nparams {{ tau = 1; mu = 0.25 }}"
        );
        assert_help(&check(&text, &[]).diagnostics, offered.map(|offered| ("lost-ends", offered)), range);
    }
}

#[test]
fn a_slew_that_keeps_an_input_from_its_next_value_is_offered_one_that_does_not() {
    for (input, offered) in [
        ("{-1, 0, 3} slew 10", Some("to 30")),
        ("[-1, 1] step 0.5 slew 1", Some("to 5")),
        ("[-0.9, 0.9] step 0.3 slew 3", None),
        ("[-1, 1] slew 0.001", None),
    ] {
        let text = format!(
            "plant {{ state x in [0, 1]; input u in {input}; x' = u }}\nspec {{ always true }}\nparams {{ tau = 0.1 }}"
        );
        assert_help(
            &check(&text, &[]).diagnostics,
            offered.map(|offered| ("slew-too-small", offered)),
            input,
        );
    }
}

#[test]
fn an_else_that_takes_in_what_seems_to_follow_it_is_pointed_out() {
    for (expr, offered) in [
        ("-x + if n == 1 then 1.5 else 0 + w", Some("`(if ... else 0) + w`")),
        ("if n == 1 then x else y + w", Some("`(if ... else y) + w`")),
        ("if n == 1 then 1.5 else -0.2 - 0.1*x", Some("`(if ... else -0.2) - 0.1*x`")),
        ("2*if n == 1 then x else if m == 2 then y else u - x", Some("`(if ... else u) - x`")),
        ("-if n == 1 then x + u else y + u - 1", Some("`(if ... else y + u) - 1`")),
        ("if n == 1 then 1 else -1 * u", Some("`(if ... else -1) * u`")),
        ("-x + (if n == 1 then 1.5 else 0) + w", None),
        ("-x + (if n == 1 then 1.5 else 0 + w)", None),
        ("-x + if n == 1 then 1.5 else (0 + w)", None),
        ("-x + if n == 1 then u + w else y + w", None),
        ("if n == 1 then 0 else x - y", None),
        ("if n == 1 then 1 else 2*x", None),
    ] {
        let reports =
            check(&text("disturbance _w in [0, 1]", &expr.replace('w', "_w"), "true"), &[]).diagnostics;
        let offered = offered.map(|offered| offered.replace('w', "_w"));
        assert_help(&reports, offered.as_deref().map(|offered| ("ambiguous-else", offered)), expr);
    }
}

/// A set whose bounds are whole numbers from -2 to 2, so that a grid of halves meets it if anything does.
fn random_set(random: &mut Rng, depth: u32) -> String {
    if depth == 0 {
        let relation = ["<", "<=", "==", ">=", ">"][random.usize(..5)];
        return format!("{} {relation} {}", ["x", "y"][random.usize(..2)], random.i32(-2..3));
    }
    let [a, b] = [(); 2].map(|()| random_set(random, depth - 1));
    [format!("({a} and {b})"), format!("not ({a} or {b})"), format!("({a} or {b})")][random.usize(..3)]
        .clone()
}

#[test]
fn init_is_refused_exactly_where_a_union_of_boxes_is_empty() {
    let (mut random, mut empty) = (Rng::with_seed(8), 0);
    for _ in 0..200 {
        let set = format!("{} and {}", random_set(&mut random, 3), random_set(&mut random, 2));
        let model = model(&text("", "u", &set));
        let region = Region::new(&model.problem(), &model.spec.always[0].value);
        let halves = || (-5..6).map(|half| f64::from(half) / 2.0);
        let is_empty = !halves().any(|x| halves().any(|y| region.contains(&[x, y])));
        let found = codes(&check(&text(&format!("init {set}"), "u", "true"), &[]));
        assert_eq!(found, if is_empty { vec!["outside-range"] } else { vec![] }, "{set}");
        empty += usize::from(is_empty);
    }
    assert!((40..160).contains(&empty), "{empty}");
}

#[test]
fn init_is_refused_where_other_sets_are_plainly_empty() {
    for (init, is_empty) in [
        ("Disc and not Disc", true),
        ("Disc and x >= 1.1", true),
        ("Disc and x + y >= 1.6", true),
        ("x + y >= 2 and x + y <= 1.999", true),
        ("x >= 2; init x <= 1", true),
        ("k > 1 and k < 2", true),
        ("g == 0.1 and g == 0.3", true),
        ("Disc and x >= 1", false),
        ("x + y == 2", false),
        ("x >= 0.1 + 0.2 and x <= 0.3 and k > 1 and g != 0.1", false),
    ] {
        let lines = format!(
            "state k in [0, 5] integer; state g in {{0.1, 0.3}}; next k = k; next g = g
             set Disc = x^2 + y^2 <= 1; init {init}"
        );
        let found = codes(&check(&text(&lines, "u", "Disc"), &[]));
        assert_eq!(found, if is_empty { vec!["outside-range"] } else { vec![] }, "{init}");
    }
}
