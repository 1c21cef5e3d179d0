//! The kernel in 512-bit vectors, which Cranelift does not have.
//!
//! Each operation of the field is interpreted once for up to 64 points, so choosing it costs little. It
//! mirrors the compiled kernel, rounding for rounding, and the two give the same bits. It has only the
//! common functions. A field with any other is compiled.

use std::f64::consts::{FRAC_1_PI, LN_2, LOG2_E, PI};

use fearless_simd::prelude::*;
use fearless_simd::{Avx512, Level};

use super::math::{EXP_RANGE, EXP_SERIES, LN_2_REST, PI_REST, ROUNDER, SINE_SERIES, WAVE_LIMIT, leading};
use crate::expr::{Binary, Node, Tape, Unary};

type Vector = fearless_simd::f64x8<Avx512>;

/// The points in a vector, and the vectors in a row.
const LANES: usize = 8;
const VECTORS: usize = 8;
/// With more rows than this, they do not stay in the processor's nearest caches.
const MOST_ROWS: usize = 256;

/// One value for each point.
type Row = [Vector; VECTORS];

/// It writes a row from earlier ones.
#[derive(Clone, Copy)]
enum Operation {
    Constant(f64),
    Scale(usize, f64),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

/// Its rows are the variables, and then the results of its operations.
pub struct WideKernel {
    simd: Avx512,
    states: usize,
    variables: usize,
    /// Those that read no state, and the others, each with its row.
    prelude: Vec<(usize, Operation)>,
    stage: Vec<(usize, Operation)>,
    /// The row of each equation, which is no state's.
    slopes: Vec<usize>,
}

impl WideKernel {
    /// For a field in continuous time. `None` if the processor or a function rules it out.
    pub fn new(tape: &Tape, states: usize, inputs: usize) -> Option<Self> {
        let (simd, variables) = (Level::new().as_avx512()?, states + inputs);
        let mut kernel =
            Self { simd, states, variables, prelude: Vec::new(), stage: Vec::new(), slopes: Vec::new() };
        let mut rows: Vec<usize> = Vec::new();
        for (&step, varies) in tape.steps().iter().zip(tape.reads_below(states)) {
            let mut add = |operation: Operation| kernel.add(operation, varies);
            rows.push(match step {
                Node::Var(index) => index,
                Node::Const(number) => add(Operation::Constant(number.value)),
                Node::Unary(Unary::Powi(n), a) => power(rows[a.index()], n, &mut add),
                Node::Unary(Unary::Tan, a) => {
                    let [sin, cos] =
                        [Unary::Sin, Unary::Cos].map(|op| add(Operation::Unary(op, rows[a.index()])));
                    add(Operation::Binary(Binary::Div, sin, cos))
                }
                Node::Unary(
                    op @ (Unary::Neg | Unary::Abs | Unary::Sqrt | Unary::Exp | Unary::Sin | Unary::Cos),
                    a,
                ) => add(Operation::Unary(op, rows[a.index()])),
                Node::Binary(op @ (Binary::Add | Binary::Sub | Binary::Mul | Binary::Div), a, b) => {
                    match tape.steps()[b.index()] {
                        Node::Const(divisor) if op == Binary::Div && divisor.value.recip().is_normal() => {
                            add(Operation::Scale(rows[a.index()], divisor.value.recip()))
                        }
                        _ => add(Operation::Binary(op, rows[a.index()], rows[b.index()])),
                    }
                }
                _ => return None,
            });
        }
        for row in tape.outputs().iter().map(|output| rows[output.index()]) {
            let own = if row < states { kernel.add(Operation::Scale(row, 1.0), true) } else { row };
            kernel.slopes.push(own);
        }
        (kernel.rows() <= MOST_ROWS).then_some(kernel)
    }

    fn rows(&self) -> usize {
        self.variables + self.prelude.len() + self.stage.len()
    }

    fn add(&mut self, operation: Operation, varies: bool) -> usize {
        let row = self.rows();
        (if varies { &mut self.stage } else { &mut self.prelude }).push((row, operation));
        row
    }

    /// Adds the ends of [`super::Kernel::advance`] to `ends`, for steps of the length `h`.
    pub fn advance(&self, points: &[f64], steps: u32, h: f64, ends: &mut Vec<f64>) {
        let (n, width) = (self.states, self.variables);
        let mut space = vec![[Vector::splat(self.simd, 0.0); VECTORS]; self.rows() + 2 * n];
        let (rows, rest) = space.split_at_mut(self.rows());
        let (states, sums) = rest.split_at_mut(n);
        for batch in points.chunks(VECTORS * LANES * width) {
            let count = batch.len() / width;
            let vectors = count.div_ceil(LANES);
            for place in 0..vectors * LANES {
                let point = &batch[place.min(count - 1) * width..][..width];
                rows.iter_mut()
                    .zip(point)
                    .for_each(|(row, &value)| row[place / LANES][place % LANES] = value);
            }
            self.simd.vectorize(
                #[inline(always)]
                || self.runge_kutta((rows, states, sums), vectors.min(VECTORS), steps, h),
            );
            ends.extend(
                (0..count).flat_map(|place| states.iter().map(move |row| row[place / LANES][place % LANES])),
            );
        }
    }

    /// The first of `rows` are the point of each stage in turn. It leaves the ends in `states`.
    #[inline(always)]
    fn runge_kutta(
        &self,
        (rows, states, sums): (&mut [Row], &mut [Row], &mut [Row]),
        vectors: usize,
        steps: u32,
        h: f64,
    ) {
        evaluate(&self.prelude, rows, vectors);
        states.copy_from_slice(&rows[..self.states]);
        sums.copy_from_slice(states);
        let stages =
            [(1.0 / 6.0, Some(0.5)), (1.0 / 3.0, Some(0.5)), (1.0 / 3.0, Some(1.0)), (1.0 / 6.0, None)];
        for &(weight, advance) in stages.iter().cycle().take(4 * steps as usize) {
            evaluate(&self.stage, rows, vectors);
            let (points, others) = rows.split_at_mut(self.states);
            for (i, &slope) in self.slopes.iter().enumerate() {
                let (slopes, point, state, sum) =
                    (&others[slope - self.states], &mut points[i], &mut states[i], &mut sums[i]);
                for k in 0..vectors {
                    sum[k] = slopes[k].mul_add(weight * h, sum[k]);
                    match advance {
                        Some(share) => point[k] = slopes[k].mul_add(share * h, state[k]),
                        None => (point[k], state[k]) = (sum[k], sum[k]),
                    }
                }
            }
        }
    }
}

/// The row of a whole power of a row, by the products that the compiled kernel takes.
fn power(row: usize, n: i32, add: &mut impl FnMut(Operation) -> usize) -> usize {
    match n {
        ..0 => {
            let (one, power) = (add(Operation::Constant(1.0)), power(row, -n, add));
            add(Operation::Binary(Binary::Div, one, power))
        }
        0 => add(Operation::Constant(1.0)),
        1 => row,
        _ => {
            let half = power(row, n / 2, add);
            let even = add(Operation::Binary(Binary::Mul, half, half));
            if n % 2 == 0 { even } else { add(Operation::Binary(Binary::Mul, even, row)) }
        }
    }
}

#[inline(always)]
fn evaluate(operations: &[(usize, Operation)], rows: &mut [Row], vectors: usize) {
    for &(row, operation) in operations {
        let (earlier, later) = rows.split_at_mut(row);
        let results = &mut later[0];
        macro_rules! each {
            ($($operand:ident),* => $value:expr) => {{
                $(let $operand = &earlier[$operand];)*
                for k in 0..vectors {
                    $(let $operand = $operand[k];)*
                    results[k] = $value;
                }
            }};
        }
        match operation {
            Operation::Constant(value) => *results = [Vector::splat(results[0].simd, value); VECTORS],
            Operation::Scale(a, factor) => each!(a => a * factor),
            Operation::Unary(Unary::Neg, a) => each!(a => -a),
            Operation::Unary(Unary::Abs, a) => each!(a => a.abs()),
            Operation::Unary(Unary::Sqrt, a) => each!(a => a.sqrt()),
            Operation::Unary(Unary::Exp, a) => each!(a => exp(a)),
            Operation::Unary(Unary::Sin, a) => each!(a => wave(a, 0.0, libm::sin)),
            Operation::Unary(Unary::Cos, a) => each!(a => wave(a, 0.5, libm::cos)),
            Operation::Binary(Binary::Add, a, b) => each!(a, b => a + b),
            Operation::Binary(Binary::Sub, a, b) => each!(a, b => a - b),
            Operation::Binary(Binary::Mul, a, b) => each!(a, b => a * b),
            Operation::Binary(Binary::Div, a, b) => each!(a, b => a / b),
            Operation::Unary(..) | Operation::Binary(..) => unreachable!("`WideKernel::new` takes no other"),
        }
    }
}

// These are the functions of their names in `math.rs`.

#[inline(always)]
fn polynomial<const TERMS: usize>(x: Vector, coefficients: &[f64; TERMS]) -> Vector {
    let square = x * x;
    let mut chains = [Vector::splat(x.simd, 0.0); 2];
    for k in (0..TERMS).rev() {
        let term = Vector::splat(x.simd, coefficients[k]);
        chains[k % 2] = if k + 2 >= TERMS { term } else { chains[k % 2].mul_add(square, term) };
    }
    chains[1].mul_add(x, chains[0])
}

#[inline(always)]
fn exp(x: Vector) -> Vector {
    let [lo, hi, bias] = [
        Vector::splat(x.simd, EXP_RANGE.0),
        Vector::splat(x.simd, EXP_RANGE.1),
        Vector::splat(x.simd, ROUNDER + 1022.0),
    ];
    let x = hi.simd_lt(x).select(hi, x);
    let x = x.simd_lt(lo).select(lo, x);
    let biased = x.mul_add(LOG2_E, bias);
    let k = biased - bias;
    let r = k.mul_add(leading(LN_2) - LN_2 - LN_2_REST, k.mul_add(-leading(LN_2), x));
    polynomial(r, &EXP_SERIES) * Vector::from_bits(biased.to_bits() << 52)
}

#[inline(always)]
fn wave(x: Vector, phase: f64, slow: fn(f64) -> f64) -> Vector {
    let rounded = x.mul_add(FRAC_1_PI, phase) + ROUNDER;
    let k = rounded + -ROUNDER - phase;
    let r = k.mul_add(-PI_REST, k.mul_add(-(PI - leading(PI)), k.mul_add(-leading(PI), x)));
    let sine = polynomial(r * r, &SINE_SERIES) * r;
    let fast = Vector::from_bits(sine.to_bits() ^ rounded.to_bits() << 63);
    let beyond = x.abs().simd_gt(WAVE_LIMIT);
    if beyond.any_true() {
        beyond.select(Vector::load_array(x.simd, x.to_array().map(slow)), fast)
    } else {
        fast
    }
}
