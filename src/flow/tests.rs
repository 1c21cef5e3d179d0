use crate::numeric::IntervalMatrix;
use std::f64::consts::PI;

use fastrand::Rng;

use super::*;
use crate::abstraction::{Ends, Integrator};
use crate::analysis::dynamics::Dynamics;
use crate::expr::Number;
use crate::grid::Grid;
use crate::model::Model;
use crate::numeric::Interval;
use crate::problem::Time;
use crate::progress::Monitor;
use crate::testing::{between, checked, random_term, slow_flow};

fn plant(body: &str) -> Model {
    checked(&format!(
        "plant {{\n{body}\n}}\nspec {{ always x >= -100 }}\nparams {{ tau = 1; eta = 0.01; mu = 0.01 }}"
    ))
}

/// Two states, two inputs and a disturbance. Some plants are affine, stiff or in discrete time.
fn random_plant(random: &mut Rng) -> Model {
    let (is_affine, is_discrete, is_stiff) =
        (random.u32(..5) == 0, random.u32(..6) == 0, random.u32(..4) == 0);
    let mut body =
        "state x, y in [-1, 1]\ninput u in [-1, 1]\ninput v in {0, 1}\ndisturbance w in [-0.05, 0.1]\n"
            .to_owned();
    for (state, other) in [("x", "y"), ("y", "x")] {
        let names: &[&str] = if is_affine { &["u"] } else { &["x", "y", "u"] };
        let (first, second) = (random_term(random, names), random_term(random, names));
        let switched = format!("(if v == 1 then {second} else 0.1)");
        let field = format!(
            "{:.2}*{state} + {:.2}*{other} + {:.2}*({first}) + {switched} + w",
            between(random, -3.0, 0.5),
            between(random, -3.0, 3.0),
            between(random, -1.0, 1.0)
        );
        body += &match () {
            () if is_discrete => format!("next {state} = 0.3*({field})\n"),
            () if is_stiff && state == "y" => format!("y' = 60*({field} - 5*y)\n"),
            () => format!("{state}' = {field}\n"),
        };
    }
    plant(&body)
}

fn calm(model: &Model, x: &[f64], u: &[f64], tau: f64, steps: u32) -> Vec<f64> {
    let middle: Vec<f64> =
        model.plant.disturbances.iter().map(|disturbance| disturbance.range.outer().mid()).collect();
    slow_flow(model, (x, u), (tau, steps), |_| middle.clone(), |_| {})
}

fn random_box(random: &mut Rng) -> (Vec<Interval>, Vec<Interval>) {
    let radius = 10_f64.powf(between(random, -3.0, -0.5));
    let mut side = || Interval::around(between(random, -0.8, 0.8), radius);
    (vec![side(), side()], vec![side(), Interval::point(f64::from(random.bool()))])
}

fn random_corner(random: &mut Rng, area: &[Interval]) -> Vec<f64> {
    area.iter().map(|side| [side.lo, side.hi, side.mid()][random.usize(..3)]).collect()
}

/// The reference's own error is allowed for.
fn holds(area: &[Interval], point: &[f64]) -> bool {
    area.iter().zip(point).all(|(side, &x)| side.grown(1e-7).contains(x))
}

#[test]
fn the_kernel_agrees_with_the_interpreter() {
    let mut random = Rng::with_seed(1);
    for _ in 0..60 {
        let model = random_plant(&mut random);
        let system = System::plant(&model.problem(), Number::decimal(0.25));
        let kernel = Kernel::new(&system).unwrap();
        let mut point = |_| {
            [
                between(&mut random, -1.0, 1.0),
                between(&mut random, -1.0, 1.0),
                between(&mut random, -1.0, 1.0),
                f64::from(random.bool()),
            ]
        };
        let points: Vec<[f64; 4]> = (0..67).map(&mut point).collect();
        let mut ends = Vec::new();
        kernel.advance(points.as_flattened(), 100, &mut ends);
        let (steps, tolerance) = if kernel.is_exact() { (2000, 1e-9) } else { (100, 1e-12) };
        for (point, end) in points.iter().zip(ends.chunks(2)).step_by(11) {
            let slow = calm(&model, &point[..2], &point[2..], 0.25, steps);
            assert!(end.iter().zip(&slow).all(|(a, b)| (a - b).abs() < tolerance), "{end:?} is not {slow:?}");
        }
    }
}

/// Checks that points which end within 1e-8 of the range from a cell's edge get the right cell.
fn assert_decides_near_edges(body: &str, start_for: impl Fn(f64) -> f64) {
    let model = plant(&format!("state x in [-1, 1]\ninput u in [0, 1]\n{body}"));
    let (system, monitor) = (System::plant(&model.problem(), Number::exact(1.0)), Monitor::default());
    let (kernel, grid) =
        (Kernel::new(&system).unwrap(), Grid::new(&model.problem().states, &[0.02]).unwrap());
    let targets: Vec<f64> =
        (3..15).flat_map(|k| [-2e-8, 2e-8].map(|offset| (f64::from(k) + 0.5) * 0.02 + offset)).collect();
    let points: Vec<f64> = targets.iter().flat_map(|&target| [start_for(target), target]).collect();
    let mut ends = Ends::default();
    Integrator::new(&system, &kernel, &grid, &monitor, 0).advance(&points, &mut ends);
    for (end, target) in ends.states.iter().zip(targets) {
        assert_eq!(grid.locate(&[*end]), grid.locate(&[target]), "{end} for {target} under {body}");
    }
}

#[test]
fn error_control_matches_closed_forms_where_the_cell_depends_on_it() {
    assert_decides_near_edges("x' = -x + u - u", |end| end * 1_f64.exp());
    assert_decides_near_edges("x' = -3*x^2 + 0*u", |end| end / (1.0 - 3.0 * end));
    assert_decides_near_edges("x' = 4*x*(1 - x) + 0*u", |end| 1.0 / (1.0 + (1.0 / end - 1.0) * 4_f64.exp()));
    // Stiff: the state settles on the input.
    assert_decides_near_edges("x' = -2000*sinh(x - u)", |_| 0.9);
}

#[test]
fn a_path_that_leaves_a_domain_or_blows_up_has_no_end() {
    for (body, start) in [("x' = sqrt(x) - 2 + u", 0.1), ("x' = 5*x^2 + u", 0.9), ("x' = -1/x + u", 0.5)] {
        let model = plant(&format!("state x in [0.1, 1]\ninput u in [0, 1]\n{body}"));
        let (system, monitor) = (System::plant(&model.problem(), Number::exact(1.0)), Monitor::default());
        let (kernel, grid) =
            (Kernel::new(&system).unwrap(), Grid::new(&model.problem().states, &[0.02]).unwrap());
        let mut ends = Ends::default();
        Integrator::new(&system, &kernel, &grid, &monitor, 0).advance(&[start, 0.0], &mut ends);
        assert_eq!(grid.locate(&ends.states), None, "{body}");
        assert!(system.enclose(&[Interval::point(start)], &[Interval::ZERO], 8).is_none(), "{body}");
    }
}

#[test]
fn paths_under_switching_disturbances_stay_in_the_enclosure() {
    let (mut random, mut enclosed) = (Rng::with_seed(2), 0);
    for _ in 0..150 {
        let model = random_plant(&mut random);
        let system = System::plant(&model.problem(), Number::decimal(0.3));
        let (states, inputs) = random_box(&mut random);
        let Some(enclosure) = system.enclose(&states, &inputs, system.substeps()) else { continue };
        enclosed += 1;
        for _ in 0..4 {
            let (x, u, hold) = (
                random_corner(&mut random, &states),
                random_corner(&mut random, &inputs),
                random.u32(20..600),
            );
            let start: Vec<Interval> = x.iter().map(|&x| Interval::point(x)).collect();
            let path: Vec<Vec<Interval>> = system.path(&enclosure, &start, &inputs).collect();
            let phase = random.u32(..2);
            let signal = |step: u32| vec![if (step / hold + phase).is_multiple_of(2) { 0.1 } else { -0.05 }];
            let end = slow_flow(&model, (&x, &u), (0.3, 600), signal, |x| {
                assert!(path.iter().any(|part| holds(part, x)))
            });
            assert!(
                holds(&enclosure.end.image(&start), &end),
                "{end:?} is not in {:?}",
                enclosure.end.image(&start)
            );
        }
    }
    assert!(enclosed > 135, "{enclosed}");
}

#[test]
fn sensitivities_bound_real_differences_and_the_kernels_real_error() {
    let (mut random, mut bounded) = (Rng::with_seed(3), 0);
    for _ in 0..120 {
        let model = random_plant(&mut random);
        let system = System::plant(&model.problem(), Number::decimal(0.3));
        let (states, inputs) = random_box(&mut random);
        let scheme = Scheme { steps: if system.stiffness() > 10.0 { 256 } else { 8 }, tolerance: &[0.05; 2] };
        let Some(bounds) = system.sensitivity(&states, &inputs, system.substeps(), Some(scheme)) else {
            continue;
        };
        let [a, b, u, v] = [&states, &states, &inputs, &inputs].map(|area| random_corner(&mut random, area));
        let base = calm(&model, &a, &u, 0.3, 2000);
        let explains = |gain: &IntervalMatrix, from: &[f64], to: &[f64], end: Vec<f64>| {
            let side = |i: usize| {
                (0..2).fold(Interval::point(base[i]), |sum, j| sum + gain.entry(i, j) * (to[j] - from[j]))
            };
            holds(&[side(0), side(1)], &end)
        };
        assert!(explains(&bounds.by_state, &a, &b, calm(&model, &b, &u, 0.3, 2000)));
        assert!(explains(&bounds.by_input.unwrap(), &u, &v, calm(&model, &a, &v, 0.3, 2000)));
        let pushed = slow_flow(
            &model,
            (&a, &u),
            (0.3, 2000),
            |step| vec![if step < 300 { 0.1 } else { -0.05 }],
            |_| {},
        );
        assert!((0..2).all(|i| (pushed[i] - base[i]).abs() <= bounds.spread[i] + 1e-7));

        let Some(numerical) = bounds.numerical else { continue };
        let (kernel, mut end, mut fine) = (Kernel::new(&system).unwrap(), Vec::new(), Vec::new());
        kernel.advance(&[&a[..], &u].concat(), scheme.steps, &mut end);
        kernel.advance(&[&a[..], &u].concat(), 64 * scheme.steps, &mut fine);
        assert!(
            (0..2).all(|i| (end[i] - fine[i]).abs() <= numerical[i] + 1e-13),
            "{end:?} {fine:?} {numerical:?}"
        );
        bounded += 1;
    }
    assert!(bounded > 85, "{bounded}");
}

#[test]
fn a_resonant_disturbance_gets_its_whole_effect_and_little_more() {
    let model = plant(
        "state x, y in [-1, 1]\ninput u in [0, 1]\ndisturbance w in [-1, 1]\nx' = y\ny' = -0.2*pi*y - 4*pi^2*x + u + w",
    );
    let system = System::plant(&model.problem(), Number::exact(1.0));
    let bounds =
        system.sensitivity(&[Interval::ZERO; 2], &[Interval::ZERO], system.substeps(), None).unwrap();
    // The integral of the absolute value of the velocity's impulse response.
    let (decay, steps) = (0.1 * PI, 100_000);
    let turn = (4.0 * PI * PI - decay * decay).sqrt();
    let response = |t: f64| (-decay * t).exp() * ((turn * t).cos() - decay / turn * (turn * t).sin());
    let exact = (0..steps).map(|k| response((f64::from(k) + 0.5) / f64::from(steps)).abs()).sum::<f64>()
        / f64::from(steps);
    assert!((0.54..0.56).contains(&exact));
    assert!((exact..1.08 * exact).contains(&bounds.spread[1]), "{} against {exact}", bounds.spread[1]);
}

#[test]
fn only_a_field_that_is_not_periodic_loses_its_slope_bound_at_the_seam() {
    for (field, is_periodic) in [
        ("sin(x) + cos(2*x + u)", true),
        ("tan(x/2 + 1.5)", true),
        ("sin(x/2) + u", false),
        ("0.1*x + u", false),
    ] {
        let model = plant(&format!("state x in [-pi, pi] periodic\ninput u in [0, 1]\nx' = {field}"));
        let system = System::plant(&model.problem(), Number::decimal(0.1));
        let seam = [Interval::new(3.1, 3.2)];
        assert_eq!(system.sensitivity(&seam, &[Interval::ZERO], 8, None).is_some(), is_periodic, "{field}");
        let enclosure = system.enclose(&seam, &[Interval::ZERO], 8).unwrap();
        // Past the seam, the field reads the wrapped value.
        let end = calm(&model, &[3.2 - 2.0 * PI], &[0.0], 0.1, 100)[0] + 2.0 * PI;
        assert!(holds(&enclosure.end.image(&[Interval::point(3.2)]), &[end]), "{field}");
    }
}

#[test]
fn the_compact_enclosure_agrees_with_the_general_one_and_with_itself_interpreted() {
    let (mut random, mut compared) = (Rng::with_seed(5), 0);
    for plant in 0..60 {
        let problem = random_plant(&mut random).problem();
        let [system, interpreted] = [(); 2].map(|()| System::plant(&problem, Number::decimal(0.3)));
        let interpreted = interpreted.interpreted();
        // Some run for long enough to be compiled.
        for _ in 0..if plant % 10 == 0 { 600 } else { 3 } {
            let (states, inputs) = random_box(&mut random);
            let [fast, slow] = [&system, &interpreted]
                .map(|system| system.enclose_end(&states, &inputs, 8).map(|found| found.end));
            assert_eq!(format!("{fast:?}"), format!("{slow:?}"));
        }
        let (states, inputs) = random_box(&mut random);
        let others = [&inputs[..], &system.disturbances].concat();
        let Some(general) = system.enclose_any_size(&states, &others, system.substeps(), false) else {
            continue;
        };
        let compact = system.enclose_end(&states, &inputs, system.substeps()).unwrap();
        for (a, b) in compact.end.image(&states).iter().zip(general.end.image(&states)) {
            assert!((a.lo - b.lo).abs().max((a.hi - b.hi).abs()) < 0.02 * b.width(), "{a:?} is not {b:?}");
        }
        compared += 1;
    }
    assert!(compared > 50, "{compared}");
}

#[test]
fn a_jump_costs_its_size_where_it_is_met_and_nothing_elsewhere() {
    let model = plant("state x in [-9, 9]\ninput u in [-1, 1]\nx' = u - 0.1*sign(x)");
    let system = System::plant(&model.problem(), Number::exact(1.0));
    let (away, across, u) = ([Interval::new(2.0, 3.0)], [Interval::new(-1.0, 1.0)], [Interval::ZERO]);
    let remainder = |states: &[Interval]| system.enclose(states, &u, 8).unwrap().end.remainder[0];
    assert!(remainder(&away) < 1e-12 && (0.1..0.1001).contains(&remainder(&across)));
    // Two paths on either side of the jump draw together by more than any slope explains.
    let scheme = Some(Scheme { steps: 8, tolerance: &[0.05] });
    assert!(system.sensitivity(&away, &u, 8, scheme).is_some_and(|bounds| bounds.numerical.is_some()));
    assert!(system.sensitivity(&across, &u, 8, scheme).is_none() && !system.is_affine());
}

#[test]
fn a_disturbance_that_trips_a_switch_spreads_by_the_jump() {
    let model = plant("state x in [-9, 9]\ninput u in [-1, 1]\ndisturbance w in [-1, 2]\nx' = u + sign(w)");
    let system = System::plant(&model.problem(), Number::exact(1.0));
    assert!(system.sensitivity(&[Interval::ZERO], &[Interval::ZERO], 8, None).unwrap().spread[0] >= 2.0);
}

#[test]
fn a_sampled_state_is_exact_in_the_enclosure_and_in_the_kernel() {
    let body = "state x in [-9, 9]\nstate n in [0, 9] integer\ninput u in {0, 1}\n\
                x' = if n >= 3 then n else -1\nnext n = n + (if x < 1 then u else 0)";
    let system = System::plant(&plant(body).problem(), Number::exact(1.0));
    for (n, exact) in [(2.0, [-0.5, 3.0]), (3.0, [3.5, 4.0])] {
        let start = [0.5, n].map(Interval::point);
        let image = system.enclose(&start, &[Interval::ONE], 8).unwrap().end.image(&start);
        assert!(
            image.iter().zip(exact).all(|(side, x)| side.contains(x) && side.width() < 1e-8),
            "{image:?}"
        );
        let mut end = Vec::new();
        Kernel::new(&system).unwrap().advance(&[0.5, n, 1.0], 4, &mut end);
        assert!(holds(&image, &end), "{end:?}");
    }
}

/// A plant with jumps in the states, the input and the disturbance, a counter and a signal.
fn switched_plant(random: &mut Rng) -> Model {
    let is_discrete = random.u32(..5) == 0;
    let mut body = "state x, y in [-1, 1]\nstate n in [0, 5] integer\ninput u in [-1, 1]\n\
                    disturbance w in [-0.05, 0.1]\nsignal r in [-1, 1] slew 0.5\n\
                    next n = if x + r > 0 then n + 1 else n\n"
        .to_owned();
    for state in ["x", "y"] {
        let [a, b] = [0; 2].map(|_| random_term(random, &["x", "y", "u", "r"]));
        let conditions =
            ["x < y", "x > 0 and y <= 0.1", "not (u > 0 or x^2 > 0.1)", "w > 0", "n == 2", "r > x"];
        let (condition, friction) = (conditions[random.usize(..6)], between(random, -0.3, 2.0));
        let field = format!("(if {condition} then {a} else {b}) - {friction:.2}*sign({state}) + 0.1*n + w");
        body += &if is_discrete {
            format!("next {state} = 0.3*({field})\n")
        } else {
            format!("{state}' = {field}\n")
        };
    }
    plant(&body)
}

#[test]
fn paths_that_cross_switches_or_slide_along_them_stay_in_the_enclosure() {
    let (mut random, mut stuck) = (Rng::with_seed(4), 0);
    for _ in 0..120 {
        let problem = switched_plant(&mut random).problem();
        let tau = if problem.time == Time::Discrete { 1.0 } else { 0.2 };
        let (system, mut reference) =
            (System::plant(&problem, Number::decimal(tau)), Dynamics::of_plant(&problem, tau));
        let radius = 10_f64.powf(between(&mut random, -3.0, -0.7));
        let [x, y, u, r] = [0; 4].map(|_| Interval::around(between(&mut random, -0.3, 0.3), radius));
        let states = [x, y, Interval::point(random.u32(1..4).into())];
        let enclosure = system.enclose(&states, &[u], system.substeps()).unwrap();
        for _ in 0..4 {
            let [x, input, now] = [&states[..], &[u], &[r]].map(|area| random_corner(&mut random, area));
            reference.set_signals(&now, &[now[0] + 0.5 * tau * f64::from(random.i32(-1..2))]);
            let held = random.bool();
            let disturbance = reference.switching(|piece, _| f64::from(held ^ (piece > 9)));
            let mut path = reference.path(&x, &input, &disturbance).unwrap();
            let start: Vec<Interval> = x.iter().map(|&x| Interval::point(x)).collect();
            let (end, image) = (path.pop().unwrap(), enclosure.end.image(&start));
            assert!(holds(&image, &end), "{end:?} is not in {image:?}");
            let parts: Vec<Vec<Interval>> = system.path(&enclosure, &start, &[u]).collect();
            assert!(path.iter().all(|x| parts.iter().any(|part| holds(part, x))));
            stuck += usize::from(end[0].abs() < 1e-12);
        }
    }
    assert!(stuck > 40, "{stuck}");
}

#[test]
fn an_enclosure_is_the_same_in_any_lane_of_any_vector() {
    use fearless_simd::Level;
    let (mut random, mut bounded, mut failed) = (Rng::with_seed(11), 0, 0);
    let others = [
        "state x, y, z in [-1, 1]\ninput u, v in [-1, 1]\nx' = y - sign(x)\ny' = sqrt(z + 0.5) + u\nz' = -40*z*(1 + x^2) + v",
        "state x, y, z, s in [-1, 1]\ninput u, v in [-1, 1]\nx' = y\ny' = u - sin(x)*s\nz' = s/(x - 0.3)\ns' = v - 9*z^3",
    ];
    let mut levels = vec![Level::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx2().map(Level::Avx2));
    for k in 0..40 {
        let model = others.get(k).map_or_else(|| random_plant(&mut random), |body| plant(body));
        let system = System::plant(&model.problem(), Number::decimal(0.3));
        let query = |_| {
            let (states, inputs) = random_box(&mut random);
            let states = states.into_iter().chain(random_box(&mut random).0).take(system.states());
            states.chain(inputs).collect()
        };
        let queries: Vec<Query> = (0..if k < others.len() { 83 } else { 11 }).map(query).collect();
        let enclose = |queries: &[Query], level: Level| {
            let batch = compact::Batch { system: &system, queries, substeps: 8, with_path: k % 2 == 0 };
            batch.enclose(level).unwrap()
        };
        let alone: Vec<_> = queries.chunks(1).flat_map(|query| enclose(query, Level::new())).collect();
        for &level in &levels {
            assert_eq!(format!("{:?}", enclose(&queries, level)), format!("{alone:?}"), "plant {k}");
        }
        bounded += alone.iter().flatten().count();
        failed += alone.iter().filter(|enclosure| enclosure.is_none()).count();
    }
    assert!(bounded > 400 && failed > 10, "{bounded} and {failed}");
}

#[test]
fn the_curvature_bounds_second_differences_by_an_input_and_refuses_kinks() {
    let (mut random, mut bounded, mut closest) = (Rng::with_seed(12), 0, 0.0_f64);
    for _ in 0..150 {
        let model = random_plant(&mut random);
        let (system, (states, mut inputs)) =
            (System::plant(&model.problem(), Number::decimal(0.1)), random_box(&mut random));
        inputs[0] = inputs[0].grown(0.1);
        let Some(curvature) = system.curvature(&states, &inputs, 0) else { continue };
        bounded += 1;
        for _ in 0..4 {
            let (x, step) = (random_corner(&mut random, &states), 0.05);
            let u = between(&mut random, inputs[0].lo + step, inputs[0].hi - step);
            let [a, b, c] = [u - step, u, u + step].map(|u| calm(&model, &x, &[u, inputs[1].lo], 0.1, 200));
            for (i, &bound) in curvature.iter().enumerate() {
                let bend = (a[i] - 2.0 * b[i] + c[i]).abs() / (step * step);
                assert!(bend <= bound + 1e-7, "{bend} exceeds {bound}");
                closest = closest.max((bend - 1e-7) / (bound + 1e-7));
            }
        }
    }
    assert!(bounded > 50 && closest > 0.8, "{bounded} and {closest}");
    let area = [Interval::new(-0.1, 0.1)];
    for field in ["abs(u)", "max(x + u, 0)", "if u > 0 then 1 else 0", "u*abs(u)", "sqrt(u + 0.1)"] {
        let model = plant(&format!("state x in [-9, 9]\ninput u in [-1, 1]\nx' = {field}"));
        assert_eq!(
            System::plant(&model.problem(), Number::exact(0.1)).curvature(&area, &area, 0),
            None,
            "{field}"
        );
    }
}
