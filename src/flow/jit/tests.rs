use fastrand::Rng;

use super::{BoxKernel, Kernel};
use crate::expr::tests::{BINARY, UNARY};
use crate::expr::{Binary, Graph, Id, KERNEL_ERROR, KERNEL_UNDERFLOW, Number, Tape, Unary};
use crate::flow::System;
use crate::flow::system::Variables;
use crate::numeric::Interval;
use crate::problem::{Range, Time};
use crate::testing::between;

/// Each point with the kernel's value of an expression of two variables: with this processor's
/// extensions, such as fused multiply-add, and then with none.
fn compiled(points: &[[f64; 2]], expression: impl Fn(&mut Graph, Id, Id) -> Id) -> Vec<([f64; 2], f64)> {
    let mut graph = Graph::default();
    let (a, b) = (graph.var(0), graph.var(1));
    let equations = vec![expression(&mut graph, a, b), b];
    let range = Range { lo: Number::exact(0.0), hi: Number::exact(1.0) };
    let system = System::new(
        graph,
        equations,
        (Time::Discrete, Number::exact(1.0)),
        Variables { states: vec![(range, false); 2], ..Variables::default() },
    );
    let values = |use_extensions: bool| {
        let mut ends = Vec::new();
        Kernel::compile(&system, use_extensions).unwrap().advance(points.as_flattened(), 1, &mut ends);
        points.iter().copied().zip(ends.into_iter().step_by(2))
    };
    values(true).chain(values(false)).collect()
}

/// Numbers of every size, with more near where a reduction changes or a function has a zero.
fn arguments(random: &mut Rng) -> Vec<f64> {
    let mut values =
        vec![0.0, 1.0, 0.5, 5e-324, f64::MIN_POSITIVE, 709.7, 710.4, 745.0, 1e6, f64::MAX, f64::NAN];
    for _ in 0..4000 {
        let near = 10_f64.powf(between(random, -16.0, -1.0)) * between(random, -1.0, 1.0);
        values.extend([
            10_f64.powf(between(random, -320.0, 308.0)),
            10_f64.powf(between(random, -3.0, 7.0)),
            between(random, 0.0, 2.0),
            between(random, 0.0, 750.0),
            1.0 + near,
            f64::from(random.u32(..700_000)) * std::f64::consts::FRAC_PI_2 + near,
        ]);
    }
    values.iter().flat_map(|&x| [x, -x]).collect()
}

/// `scale` is what the error is relative to.
fn is_close(got: f64, exact: f64, scale: f64, tolerance: f64) -> bool {
    if !exact.is_finite() {
        return !got.is_finite() && got.is_nan() == exact.is_nan();
    }
    (got - exact).abs() <= tolerance * scale + KERNEL_UNDERFLOW
}

#[test]
fn each_function_of_one_argument_is_accurate_over_its_whole_domain() {
    let points: Vec<[f64; 2]> = arguments(&mut Rng::with_seed(1)).into_iter().map(|x| [x, 0.0]).collect();
    for op in UNARY {
        for ([x, _], got) in compiled(&points, |graph, a, _| graph.unary(op, a)) {
            let exact = op.at(x);
            let scale = match op {
                Unary::Sin | Unary::Cos => 1.0,
                Unary::Tan => 1.0 + exact * exact,
                _ => exact.abs(),
            };
            // A few units in the last place, and far less than proofs allow.
            assert!(
                is_close(got, exact, scale, KERNEL_ERROR / 400.0),
                "{op:?}({x:e}) = {got:e}, not {exact:e}"
            );
        }
    }
}

#[test]
fn each_function_of_two_arguments_is_accurate_over_its_whole_domain() {
    let mut random = Rng::with_seed(2);
    let values = arguments(&mut random);
    let mut points: Vec<[f64; 2]> =
        values.iter().map(|&a| [a, values[random.usize(..values.len())]]).collect();
    points.extend(values[..22].iter().flat_map(|&a| values[..22].iter().map(move |&b| [a, b])));
    for op in BINARY {
        for ([a, b], got) in compiled(&points, |graph, a, b| graph.binary(op, a, b)) {
            let exact = op.at(a, b);
            if op == Binary::Pow && (a < 0.0 || a == 0.0 && b <= 0.0) {
                assert!(!got.is_finite(), "{a:e}^{b:e} is outside the domain, but gives {got:e}");
                continue;
            }
            let tolerance = KERNEL_ERROR / if op == Binary::Pow { 2.0 } else { 400.0 };
            assert!(
                is_close(got, exact, exact.abs(), tolerance),
                "{op:?}({a:e}, {b:e}) = {got:e}, not {exact:e}"
            );
        }
    }
}

#[test]
fn a_switch_takes_one_branch_and_passes_on_an_undefined_condition() {
    let points = [[-2.0, 0.0], [0.0, 0.0], [-0.0, 0.0], [4.0, 0.0], [f64::NAN, 0.0]];
    let signed_root = |graph: &mut Graph, a: Id, _| {
        let (sign, root) = (graph.sign(a), graph.unary(Unary::Sqrt, a));
        let sum = graph.add(sign, root);
        graph.switch(a, sign, sum)
    };
    for (([x, _], got), exact) in
        compiled(&points, signed_root).into_iter().zip([-1.0, 0.0, 0.0, 3.0, f64::NAN].repeat(2))
    {
        assert!(is_close(got, exact, 0.0, 0.0), "{got} at {x}");
    }
}

#[test]
fn a_compiled_enclosure_is_the_interpreters_bit_for_bit() {
    let mut random = Rng::with_seed(3);
    let (values, mut graph) = (arguments(&mut random), Graph::default());
    let (a, b, tenth) = (graph.var(0), graph.var(1), graph.constant(Number::decimal(0.1)));
    let mut roots =
        [UNARY.map(|op| graph.unary(op, a)).to_vec(), BINARY.map(|op| graph.binary(op, a, b)).to_vec()]
            .concat();
    let (sum, square) = (graph.add(a, tenth), graph.mul(b, b));
    let product = graph.mul(sum, square);
    roots.extend([product, graph.switch(a, product, a), graph.sub(a, a)]);
    for (root, use_extensions) in roots.into_iter().flat_map(|root| [(root, true), (root, false)]) {
        let kernel = BoxKernel::new(Tape::new(&graph, &[root]), true);
        let (code, mut compared) = (kernel.compile(use_extensions).unwrap(), 0);
        for _ in 0..4000 {
            let mut end = || if random.u32(..8) == 0 { 0.0 } else { values[random.usize(..values.len())] };
            let area = [(); 2].map(|()| Interval::point(end()).hull(Interval::point(end())));
            let (mut got, exact) =
                ([Interval::ZERO], kernel.tape().over(&area, &mut Vec::new()).next().unwrap());
            if kernel.run(&code, &area, &mut got) {
                assert_eq!(got[0], exact, "{:?} over {area:?}", graph.node(root));
                compared += 1;
            }
        }
        assert!(compared > 200, "{:?}: {compared}", graph.node(root));
    }
}

#[test]
fn the_kernel_that_is_picked_gives_the_very_bits_of_the_compiled_one() {
    let mut random = Rng::with_seed(8);
    let all = arguments(&mut random);
    let fields = [
        "exp(x) - y/3",
        "sin(x)*cos(y) + tan(u)",
        "x^-2 + y^5*u",
        "sqrt(x)/y - abs(u)",
        "y",
        "u",
        "2",
        "cos(x*u)",
    ];
    for field in fields {
        let model = crate::testing::checked(&format!(
            "plant {{ state x, y in [1, 2]; input u in [-1, 1]; x' = {field}; y' = -x }}\nspec {{ always x <= 3 }}\nparams {{ tau = 1 }}"
        ));
        let system = System::plant(&model.problem(), Number::decimal(0.3));
        let kernels = [Kernel::new(&system).unwrap(), Kernel::compile(&system, true).unwrap()];
        for count in [0, 1, 9, 64, 700] {
            let value = |_| {
                if random.bool() { all[random.usize(..all.len())] } else { between(&mut random, -2.0, 2.0) }
            };
            let points: Vec<f64> = (0..3 * count).map(value).collect();
            let [picked, compiled] = kernels.each_ref().map(|kernel| {
                let mut ends = Vec::new();
                kernel.advance(&points, 3, &mut ends);
                format!("{ends:?}")
            });
            assert!(picked == compiled, "{field} at {count} points");
        }
    }
}
