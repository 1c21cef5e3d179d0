use crate::numeric::Interval;
use fastrand::Rng;

use super::*;
use crate::testing::between;

pub(crate) const UNARY: [Unary; 19] = [
    Unary::Neg,
    Unary::Abs,
    Unary::Sqrt,
    Unary::Exp,
    Unary::Log,
    Unary::Sin,
    Unary::Cos,
    Unary::Tan,
    Unary::Asin,
    Unary::Acos,
    Unary::Atan,
    Unary::Sinh,
    Unary::Cosh,
    Unary::Tanh,
    Unary::Powi(2),
    Unary::Powi(3),
    Unary::Powi(8),
    Unary::Powi(-1),
    Unary::Powi(-4),
];
pub(crate) const BINARY: [Binary; 8] = [
    Binary::Add,
    Binary::Sub,
    Binary::Mul,
    Binary::Div,
    Binary::Pow,
    Binary::Min,
    Binary::Max,
    Binary::Atan2,
];

fn random_interval(random: &mut Rng) -> Interval {
    let (size, width) = (10_f64.powf(between(random, -2.0, 1.5)), 10_f64.powf(between(random, -3.0, 1.0)));
    let lo = if random.u32(..8) == 0 { 0.0 } else { between(random, -size, size) };
    Interval::new(lo, lo + width)
}

fn random_point(random: &mut Rng, side: Interval) -> f64 {
    [side.lo, side.hi, between(random, side.lo, side.hi).min(side.hi)][random.usize(..3)]
}

/// Each operation on the variables 0 and 1.
fn operations(graph: &mut Graph) -> Vec<Id> {
    let (a, b) = (graph.var(0), graph.var(1));
    [UNARY.map(|op| graph.unary(op, a)).to_vec(), BINARY.map(|op| graph.binary(op, a, b)).to_vec()].concat()
}

#[test]
fn an_interval_holds_every_value_and_is_undefined_if_any_is() {
    let (mut random, mut graph, mut defined) = (Rng::with_seed(1), Graph::default(), 0);
    let roots = operations(&mut graph);
    let tape = Tape::new(&graph, &roots);
    for _ in 0..3000 {
        let area = [random_interval(&mut random), random_interval(&mut random)];
        let ranges: Vec<Interval> = tape.over(&area, &mut Vec::new()).collect();
        for _ in 0..8 {
            let point = area.map(|side| random_point(&mut random, side));
            for ((value, range), &root) in tape.at(&point, &mut Vec::new()).zip(&ranges).zip(&roots) {
                assert!(
                    !range.is_defined() || range.contains(value),
                    "{:?} at {point:?}: {value} is not in {range:?}",
                    graph.node(root)
                );
                defined += usize::from(range.is_defined());
            }
        }
    }
    assert!(defined > 3000 * 8 * roots.len() * 3 / 4);
}

#[test]
fn the_derivative_over_a_box_holds_every_difference_quotient_across_kinks_too() {
    let (mut random, mut graph, mut checks) = (Rng::with_seed(2), Graph::default(), 0);
    let roots = operations(&mut graph);
    for variable in 0..2 {
        let slopes = graph.derivatives(&roots, variable);
        let (values, slopes) = (Tape::new(&graph, &roots), Tape::new(&graph, &slopes));
        for _ in 0..3000 {
            let area = [random_interval(&mut random), random_interval(&mut random)];
            let a = area.map(|side| random_point(&mut random, side));
            let mut b = a;
            b[variable] = random_point(&mut random, area[variable]);
            let [at_a, at_b] = [a, b]
                .map(|point| values.over(&point.map(Interval::point), &mut Vec::new()).collect::<Vec<_>>());
            let ranges: Vec<Interval> = values.over(&area, &mut Vec::new()).collect();
            for (k, slope) in slopes
                .over(&area, &mut Vec::new())
                .enumerate()
                .filter(|&(k, slope)| slope.is_defined() && ranges[k].is_defined())
            {
                let gap =
                    at_b[k] - at_a[k] - slope * (Interval::point(b[variable]) - Interval::point(a[variable]));
                assert!(
                    gap.contains(0.0) || !gap.is_defined(),
                    "{:?} from {a:?} to {b:?}: {gap:?}",
                    graph.node(roots[k])
                );
                checks += 1;
            }
        }
    }
    assert!(checks > 100_000);
}

#[test]
fn a_box_across_the_cut_of_atan2_has_no_slope_bound() {
    let mut graph = Graph::default();
    let (y, x) = (graph.var(0), graph.var(1));
    let angle = graph.binary(Binary::Atan2, y, x);
    let slope = graph.derivatives(&[angle], 0);
    let slope_at = |x: Interval| {
        Tape::new(&graph, &slope).over(&[Interval::new(-0.1, 0.1), x], &mut Vec::new()).next().unwrap()
    };
    assert!(!slope_at(Interval::new(-2.0, -1.0)).is_defined());
    assert!(slope_at(Interval::new(1.0, 2.0)).contains(1.0));
}

#[test]
fn a_series_to_fifth_order_predicts_each_function() {
    let mut graph = Graph::default();
    let roots = operations(&mut graph);
    let (series, tape) = (Series::new(&mut graph, &roots, 2), Tape::new(&graph, &roots));
    let curves = [[0.6, 0.5, -0.3, 0.2, 0.1, -0.4], [1.3, -0.4, 0.6, 0.1, -0.2, 0.3]];
    let jets = series.compose(&curves.map(|curve| curve.map(Interval::point)));
    let sum = |coefficients: [f64; 6], t: f64| coefficients.iter().rev().fold(0.0, |sum, c| sum * t + c);
    let misses = |t: f64| -> Vec<f64> {
        let exact: Vec<f64> = tape.at(&curves.map(|curve| sum(curve, t)), &mut Vec::new()).collect();
        jets.iter().zip(exact).map(|(jet, exact)| (sum(jet.map(Interval::mid), t) - exact).abs()).collect()
    };
    // A miss of sixth order shrinks 64 times when the step is halved, and one of fifth order 32.
    for ((long, short), root) in misses(0.01).into_iter().zip(misses(0.005)).zip(roots) {
        assert!(short < 1e-14 || long / short > 50.0, "{:?}: {long} then {short}", graph.node(root));
    }
}

#[test]
fn the_fifth_term_of_a_flow_matches_closed_forms_and_a_kink_has_none() {
    let term = |op: Unary, area: Interval| {
        let mut graph = Graph::default();
        let x = graph.var(0);
        let field = graph.unary(op, x);
        Series::new(&mut graph, &[field], 1).flow_term(&[area])[0]
    };
    let is_tight = |term: Interval, exact: f64| term.contains(exact) && term.width() < 1e-12;
    // x' = x² gives x / (1 - x t), and x' = exp(x) gives -log(1 - t) from zero.
    assert!(is_tight(term(Unary::Powi(2), Interval::point(0.5)), 0.5_f64.powi(6)));
    assert!(is_tight(term(Unary::Exp, Interval::ZERO), 0.2));
    assert!(is_tight(term(Unary::Abs, Interval::point(-1.0)), 1.0 / 120.0));
    assert!(!term(Unary::Abs, Interval::new(-1.0, 1.0)).is_defined());
}

#[test]
fn a_constant_is_exact_only_if_no_rounding_happened() {
    let [tenth, two, three, four] = [0.1, 2.0, 3.0, 4.0].map(Number::decimal);
    assert!(four.binary(Binary::Div, two).is_exactly(2.0));
    assert!(four.unary(Unary::Sqrt).is_exactly(2.0));
    assert!(!two.binary(Binary::Div, three).is_exact() && !two.unary(Unary::Sqrt).is_exact());
    let product = tenth.binary(Binary::Mul, three);
    assert!(product.value != 0.3 && product.bounds.contains(0.3));
}

#[test]
fn the_mean_value_form_holds_across_jumps() {
    let (mut random, mut graph) = (Rng::with_seed(3), Graph::default());
    let (x, y) = (graph.var(0), graph.var(1));
    let (gap, wave, square) = (graph.sub(x, y), graph.unary(Unary::Sin, y), graph.mul(x, x));
    let (sign, choice) = (graph.sign(x), graph.switch(gap, wave, square));
    let product = graph.mul(sign, choice);
    let root = graph.binary(Binary::Max, product, y);
    let slopes = [0, 1].map(|variable| graph.derivatives(&[root], variable)[0]);
    let (value, slopes) = (Tape::new(&graph, &[root]), Tape::new(&graph, &slopes));
    for _ in 0..3000 {
        let area = [random_interval(&mut random), random_interval(&mut random)];
        let (centre, point) =
            (area.map(|side| Interval::point(side.mid())), area.map(|side| random_point(&mut random, side)));
        let mut bound = value.over_branches(&centre, &area, &mut Vec::new()).next().unwrap();
        for (k, slope) in slopes.over(&area, &mut Vec::new()).enumerate() {
            bound = bound + slope * (Interval::point(point[k]) - centre[k]);
        }
        let exact = value.at(&point, &mut Vec::new()).next().unwrap();
        assert!(bound.grown(1e-12).contains(exact), "{exact} at {point:?} is not in {bound:?}");
    }
}

#[test]
fn the_sign_of_zero_is_zero_and_that_of_nan_is_nan() {
    let mut graph = Graph::default();
    let x = graph.var(0);
    let root = graph.sign(x);
    let sign = |x: f64| Tape::new(&graph, &[root]).at(&[x], &mut Vec::new()).next().unwrap();
    assert_eq!([-2.0, -0.0, 0.0, 1e-300].map(sign), [-1.0, 0.0, 0.0, 1.0]);
    assert!(sign(f64::NAN).is_nan());
}
