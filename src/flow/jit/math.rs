//! Elementary functions, inline. Each reduces its argument and sums a Taylor polynomial whose
//! first missing term is below 3e-16 of the result. `expr::KERNEL_ERROR` is what proofs allow them.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

use cranelift_codegen::ir::types::{F64X2, I64X2};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::vector::Vectors;

/// Adding this rounds a small number to a whole one, which is left in the low bits of the sum.
pub const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
/// What the `f64` values of these constants lack.
pub const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
pub const PI_REST: f64 = 1.224_646_799_147_353_2e-16;
/// Beyond this, `sin` and `cos` call `libm`.
pub const WAVE_LIMIT: f64 = 1e6;

/// The leading 29 bits of `x`, whose product with a small whole number is exact.
#[inline]
pub const fn leading(x: f64) -> f64 {
    f64::from_bits(x.to_bits() >> 24 << 24)
}

const fn inverse_factorial(n: u32) -> f64 {
    let (mut product, mut k) = (1.0, 2);
    while k <= n {
        (product, k) = (product * k as f64, k + 1);
    }
    1.0 / product
}

/// What the argument of `exp` is clamped to.
pub const EXP_RANGE: (f64, f64) = (-707.7, 710.0);

/// The coefficients of `2 exp(x)`.
pub const EXP_SERIES: [f64; 13] = {
    let (mut series, mut k) = ([0.0; 13], 0);
    while k < series.len() {
        (series[k], k) = (2.0 * inverse_factorial(k as u32), k + 1);
    }
    series
};

/// Those of `sin(x) / x`, by powers of `x²`.
pub const SINE_SERIES: [f64; 10] = {
    let (mut series, mut k) = ([0.0; 10], 0);
    while k < series.len() {
        (series[k], k) = (alternating(k as u32) * inverse_factorial(2 * k as u32 + 1), k + 1);
    }
    series
};

const fn alternating(k: u32) -> f64 {
    if k.is_multiple_of(2) { 1.0 } else { -1.0 }
}

extern "C" fn slow_sin(x: f64) -> f64 {
    libm::sin(x)
}

extern "C" fn slow_cos(x: f64) -> f64 {
    libm::cos(x)
}

impl Vectors<'_, '_> {
    /// The sum of `coefficient(k) * x^k` up to `degree`, as two chains in `x²` that overlap.
    fn polynomial(&mut self, x: Value, degree: u32, coefficient: impl Fn(u32) -> f64) -> Value {
        let square = self.mul(x, x);
        let [even, odd] = [0, 1].map(|parity| {
            let top = degree - (degree + parity) % 2;
            let first = self.constant(coefficient(top));
            (parity..top).step_by(2).rev().fold(first, |sum, k| {
                let term = self.constant(coefficient(k));
                self.fma(sum, square, term)
            })
        });
        self.fma(odd, x, even)
    }

    /// The sum of `coefficient(k) * x^(2k + 1)` up to `k = last`.
    fn odd_series(&mut self, x: Value, last: u32, coefficient: impl Fn(u32) -> f64) -> Value {
        let square = self.mul(x, x);
        let sum = self.polynomial(square, last, coefficient);
        self.mul(sum, x)
    }

    /// Below -707.7 the result stays near 4e-308.
    pub fn exp(&mut self, x: Value) -> Value {
        let x = self.clamp(x, EXP_RANGE.0, EXP_RANGE.1);
        // x = k ln 2 + r. The low bits of `biased` are the exponent field of 2^(k - 1).
        let bias = self.constant(ROUNDER + 1022.0);
        let biased = self.scale_add(x, LOG2_E, bias);
        let k = self.sub(biased, bias);
        let r = self.scale_add(k, -leading(LN_2), x);
        let r = self.scale_add(k, leading(LN_2) - LN_2 - LN_2_REST, r);
        let twice = self.polynomial(r, 12, |k| EXP_SERIES[k as usize]);
        let bits = self.cast(I64X2, biased);
        let bits = self.builder.ins().ishl_imm_s(bits, 52);
        let power = self.cast(F64X2, bits);
        self.mul(twice, power)
    }

    pub fn log(&mut self, x: Value) -> Value {
        let [zero, smallest, infinity, minus_infinity] =
            [0.0, f64::MIN_POSITIVE, f64::INFINITY, f64::NEG_INFINITY].map(|c| self.constant(c));
        let (boosted, boost) = (self.scale(x, (1_u64 << 60) as f64), self.constant(60.0));
        let (normal, boost) = (self.if_less(x, smallest, boosted, x), self.if_less(x, smallest, boost, zero));

        // normal = 2^k m, with m between √½ and √2.
        let [offset, fraction, base, whole] = [
            1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits(),
            (1 << 52) - 1,
            FRAC_1_SQRT_2.to_bits(),
            ROUNDER.to_bits(),
        ]
        .map(|bits| self.integer(bits));
        let bits = self.cast(I64X2, normal);
        let bits = self.builder.ins().iadd(bits, offset);
        let (field, low) = (self.builder.ins().ushr_imm_s(bits, 52), self.builder.ins().band(bits, fraction));
        let (k, m) = (self.builder.ins().bor(field, whole), self.builder.ins().iadd(low, base));
        let (k, m) = (self.cast(F64X2, k), self.cast(F64X2, m));
        let k = self.shift(k, -(ROUNDER + 1023.0));
        let k = self.sub(k, boost);

        // log m = 2 atanh((m - 1) / (m + 1))
        let (less, more) = (self.shift(m, -1.0), self.shift(m, 1.0));
        let ratio = self.div(less, more);
        let rest = self.odd_series(ratio, 9, |k| 2.0 / f64::from(2 * k + 1));
        let result = self.scale_add(k, LN_2, rest);

        // The root of infinity, of NaN and of a negative number is also its logarithm.
        let root = self.builder.ins().sqrt(x);
        let result = self.if_less(root, infinity, result, root);
        let least = self.constant(f64::from_bits(1));
        self.if_less(root, least, minus_infinity, result)
    }

    pub fn sin(&mut self, x: Value) -> Value {
        let fast = self.wave(x, 0.0);
        self.or_call(fast, x, WAVE_LIMIT, slow_sin)
    }

    pub fn cos(&mut self, x: Value) -> Value {
        let fast = self.wave(x, 0.5);
        self.or_call(fast, x, WAVE_LIMIT, slow_cos)
    }

    /// `sin(x + phase * π)`, as `(-1)^k sin r` where `x + phase * π = k π + r`.
    fn wave(&mut self, x: Value, phase: f64) -> Value {
        let offset = self.constant(phase);
        let turns = self.scale_add(x, FRAC_1_PI, offset);
        let rounded = self.shift(turns, ROUNDER);
        let k = self.shift(rounded, -ROUNDER);
        let k = if phase == 0.0 { k } else { self.sub(k, offset) };
        let r = [leading(PI), PI - leading(PI), PI_REST]
            .into_iter()
            .fold(x, |r, part| self.scale_add(k, -part, r));
        let sine = self.odd_series(r, 9, |k| SINE_SERIES[k as usize]);
        let bits = self.cast(I64X2, rounded);
        let sign = self.builder.ins().ishl_imm_s(bits, 63);
        let sign = self.cast(F64X2, sign);
        self.builder.ins().bxor(sine, sign)
    }

    pub fn atan2(&mut self, y: Value, x: Value) -> Value {
        let [zero, one, least, eighth] =
            [0.0, 1.0, f64::from_bits(1), SQRT_2 - 1.0].map(|c| self.constant(c));
        // Adding zero turns a negative zero into a positive one.
        let (y, x) = (self.add(y, zero), self.add(x, zero));
        let (rise, run) = (self.abs(y), self.abs(x));
        let (short, long) = (self.if_less(run, rise, run, rise), self.if_less(run, rise, rise, run));
        let long = self.if_less(long, least, one, long);
        let slope = self.div(short, long);

        // atan t = π/4 + atan((t - 1) / (t + 1))
        let (less, more) = (self.shift(slope, -1.0), self.shift(slope, 1.0));
        let (turned, quarter) = (self.div(less, more), self.constant(FRAC_PI_4));
        let (reduced, base) =
            (self.if_less(eighth, slope, turned, slope), self.if_less(eighth, slope, quarter, zero));
        let rest = self.odd_series(reduced, 18, |k| alternating(k) / f64::from(2 * k + 1));
        let mut angle = self.add(base, rest);

        let side = self.with_sign(one, x);
        for (a, b, turn) in [(run, rise, FRAC_PI_2), (side, zero, PI)] {
            let turn = self.constant(turn);
            let mirrored = self.sub(turn, angle);
            angle = self.if_less(a, b, mirrored, angle);
        }
        self.with_sign(angle, y)
    }

    /// `sqrt(1 - x²)`, without cancellation.
    pub fn other_leg(&mut self, x: Value) -> Value {
        let one = self.constant(1.0);
        let (less, more) = (self.sub(one, x), self.add(one, x));
        let product = self.mul(less, more);
        self.builder.ins().sqrt(product)
    }

    /// `sinh` and `cosh`.
    pub fn hyperbolic(&mut self, x: Value) -> (Value, Value) {
        // exp(|x|) / 2, by way of its root, so that it overflows no sooner than the result.
        let size = self.abs(x);
        let halved = self.scale(size, 0.5);
        let root = self.exp(halved);
        let half_root = self.scale(root, 0.5);
        let (rising, quarter) = (self.mul(root, half_root), self.constant(0.25));
        let falling = self.div(quarter, rising);
        let large = self.sub(rising, falling);
        let (large, one) = (self.with_sign(large, x), self.constant(1.0));
        let small = self.odd_series(x, 8, |k| inverse_factorial(2 * k + 1));
        (self.if_less(size, one, small, large), self.add(rising, falling))
    }
}
