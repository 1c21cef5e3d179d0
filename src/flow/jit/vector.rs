//! Arithmetic on vectors of two `f64`, and the translation of a tape's steps into it.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I64X2};
use cranelift_codegen::ir::{AbiParam, Endianness, InstBuilder, MemFlagsData, Signature, Type, Value};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::FunctionBuilder;

use crate::expr::{Binary, Id, Node, Tape, Unary};

pub struct Vectors<'a, 'b> {
    pub builder: &'a mut FunctionBuilder<'b>,
    pub pointer: Type,
    convention: CallConv,
    has_fma: bool,
}

impl<'a, 'b> Vectors<'a, 'b> {
    pub fn new(builder: &'a mut FunctionBuilder<'b>, isa: &dyn TargetIsa) -> Self {
        Self {
            builder,
            pointer: isa.pointer_type(),
            convention: isa.default_call_conv(),
            has_fma: isa.has_native_fma(),
        }
    }

    pub fn step(&mut self, step: Node, tape: &Tape, values: &[Value]) -> Value {
        let value = |id: Id| values[id.index()];
        match step {
            Node::Unary(op, a) => self.unary(op, value(a)),
            Node::Binary(Binary::Div, a, b) => match tape.steps()[b.index()] {
                Node::Const(divisor) if divisor.value.recip().is_normal() => {
                    self.scale(value(a), divisor.value.recip())
                }
                _ => self.div(value(a), value(b)),
            },
            Node::Binary(op, a, b) => self.binary(op, value(a), value(b)),
            Node::Switch { on, below, above, .. } => {
                let (zero, negative) = (self.constant(0.0), self.constant(-1.0));
                let above_or_nan = self.if_less(negative, value(on), value(above), value(on));
                self.if_less(value(on), zero, value(below), above_or_nan)
            }
            Node::Const(_) | Node::Var(_) => unreachable!("the kernel's loops make constants and variables"),
        }
    }

    fn unary(&mut self, op: Unary, x: Value) -> Value {
        match op {
            Unary::Neg => self.builder.ins().fneg(x),
            Unary::Abs => self.abs(x),
            Unary::Sqrt => self.builder.ins().sqrt(x),
            Unary::Exp => self.exp(x),
            Unary::Log => self.log(x),
            Unary::Sin => self.sin(x),
            Unary::Cos => self.cos(x),
            Unary::Tan => {
                let (sin, cos) = (self.sin(x), self.cos(x));
                self.div(sin, cos)
            }
            Unary::Asin => {
                let other = self.other_leg(x);
                self.atan2(x, other)
            }
            Unary::Acos => {
                let other = self.other_leg(x);
                self.atan2(other, x)
            }
            Unary::Atan => {
                let one = self.constant(1.0);
                self.atan2(x, one)
            }
            Unary::Sinh => self.hyperbolic(x).0,
            Unary::Cosh => self.hyperbolic(x).1,
            Unary::Tanh => {
                let bounded = self.clamp(x, -20.0, 20.0);
                let (sinh, cosh) = self.hyperbolic(bounded);
                self.div(sinh, cosh)
            }
            Unary::Powi(n) => self.powi(x, n),
        }
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        match op {
            Binary::Add => self.add(a, b),
            Binary::Sub => self.sub(a, b),
            Binary::Mul => self.mul(a, b),
            Binary::Div => self.div(a, b),
            Binary::Pow => {
                let log = self.log(a);
                let exponent = self.mul(b, log);
                self.exp(exponent)
            }
            Binary::Min | Binary::KnownAtMost => self.builder.ins().fmin(a, b),
            Binary::Max | Binary::KnownAtLeast => self.builder.ins().fmax(a, b),
            Binary::Atan2 => self.atan2(a, b),
            Binary::OffCut => self.constant(1.0),
        }
    }

    fn powi(&mut self, x: Value, n: i32) -> Value {
        let one = self.constant(1.0);
        match n {
            ..0 => {
                let power = self.powi(x, -n);
                self.div(one, power)
            }
            0 => one,
            1 => x,
            _ => {
                let half = self.powi(x, n / 2);
                let even = self.mul(half, half);
                if n % 2 == 0 { even } else { self.mul(even, x) }
            }
        }
    }

    fn splat(&mut self, lanes: Type, bits: u64) -> Value {
        let bytes = [bits.to_le_bytes(); 2].concat();
        let constant = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(lanes, constant)
    }

    pub fn constant(&mut self, value: f64) -> Value {
        self.splat(F64X2, value.to_bits())
    }

    pub fn pair(&mut self, first: f64, second: f64) -> Value {
        let bytes = [first, second].map(f64::to_le_bytes).concat();
        let constant = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(F64X2, constant)
    }

    pub fn integer(&mut self, bits: u64) -> Value {
        self.splat(I64X2, bits)
    }

    /// The same bits as another type of vector.
    pub fn cast(&mut self, lanes: Type, x: Value) -> Value {
        self.builder.ins().bitcast(lanes, MemFlagsData::new().with_endianness(Endianness::Little), x)
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        self.builder.ins().fadd(a, b)
    }

    pub fn sub(&mut self, a: Value, b: Value) -> Value {
        self.builder.ins().fsub(a, b)
    }

    pub fn mul(&mut self, a: Value, b: Value) -> Value {
        self.builder.ins().fmul(a, b)
    }

    pub fn div(&mut self, a: Value, b: Value) -> Value {
        self.builder.ins().fdiv(a, b)
    }

    pub fn abs(&mut self, x: Value) -> Value {
        self.builder.ins().fabs(x)
    }

    /// `a * b + c`, fused where the processor can.
    pub fn fma(&mut self, a: Value, b: Value, c: Value) -> Value {
        if self.has_fma {
            return self.builder.ins().fma(a, b, c);
        }
        let product = self.mul(a, b);
        self.add(product, c)
    }

    pub fn shift(&mut self, x: Value, term: f64) -> Value {
        let term = self.constant(term);
        self.add(x, term)
    }

    pub fn scale(&mut self, x: Value, factor: f64) -> Value {
        let factor = self.constant(factor);
        self.mul(x, factor)
    }

    /// `x * factor + term`.
    pub fn scale_add(&mut self, x: Value, factor: f64, term: Value) -> Value {
        let factor = self.constant(factor);
        self.fma(x, factor, term)
    }

    /// `yes` where `a < b`; `no` elsewhere, and where either is NaN.
    pub fn if_less(&mut self, a: Value, b: Value, yes: Value, no: Value) -> Value {
        let less = self.builder.ins().fcmp(FloatCC::LessThan, a, b);
        let mask = self.cast(F64X2, less);
        self.builder.ins().bitselect(mask, yes, no)
    }

    /// Keeps a NaN.
    pub fn clamp(&mut self, x: Value, lo: f64, hi: f64) -> Value {
        let (lo, hi) = (self.constant(lo), self.constant(hi));
        let x = self.if_less(hi, x, hi, x);
        self.if_less(x, lo, lo, x)
    }

    /// The size of `size` with the sign of `sign`.
    pub fn with_sign(&mut self, size: Value, sign: Value) -> Value {
        let mask = self.constant(-0.0);
        self.builder.ins().bitselect(mask, sign, size)
    }

    /// `fast`, but `slow(x)` in each lane where `|x|` exceeds `limit`. The call is off the hot path.
    pub fn or_call(&mut self, fast: Value, x: Value, limit: f64, slow: extern "C" fn(f64) -> f64) -> Value {
        let (size, limit) = (self.abs(x), self.constant(limit));
        let beyond = self.builder.ins().fcmp(FloatCC::LessThan, limit, size);
        let any = self.builder.ins().vany_true(beyond);
        let (cold, join) = (self.builder.create_block(), self.builder.create_block());
        let result = self.builder.append_block_param(join, F64X2);
        self.builder.set_cold_block(cold);
        self.builder.ins().brif(any, cold, &[], join, &[fast.into()]);

        self.builder.switch_to_block(cold);
        let mut signature = Signature::new(self.convention);
        signature.params.push(AbiParam::new(F64));
        signature.returns.push(AbiParam::new(F64));
        let signature = self.builder.import_signature(signature);
        let address = self.builder.ins().iconst(self.pointer, slow as usize as i64);
        let mut exact = fast;
        for lane in 0..2_u8 {
            let argument = self.builder.ins().extractlane(x, lane);
            let call = self.builder.ins().call_indirect(signature, address, &[argument]);
            let value = self.builder.inst_results(call)[0];
            exact = self.builder.ins().insertlane(exact, value, lane);
        }
        let mixed = self.if_less(limit, size, exact, fast);
        self.builder.ins().jump(join, &[mixed.into()]);
        self.builder.switch_to_block(join);
        result
    }
}
