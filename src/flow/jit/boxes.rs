//! Machine code that encloses a tape over a box, with the very bounds that the interpreter gives.
//!
//! An interval is one vector, and each operation mirrors that of [`Interval`], rounding for rounding.
//! The code leaves out the tests for overflow and for undefined values. It sums the sizes of all steps
//! instead, and where that sum is not modest the interpreter is asked.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8X16};
use cranelift_codegen::ir::{
    AbiParam, Function, InstBuilder, MemFlagsData, Signature, StackSlotData, StackSlotKind, Value,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::code::Code;
use super::vector::Vectors;
use crate::expr::{Binary, Id, Node, Tape, Unary, enclose_step};
use crate::numeric::{Interval, TINY};

/// A tape is compiled once it has been interpreted this often, which takes about as long.
const WARM_UP: u32 = 4000;
/// A longer tape takes longer to compile than it is likely to repay.
const MOST_STEPS: usize = 5000;
/// While the sizes of all steps add up to less than this, none has overflowed or is undefined.
const MODEST: f64 = 1e300;

/// Takes the variables, the outputs and the tape's steps, and gives the sum of the sizes.
type Entry = unsafe extern "C" fn(*const Interval, *mut Interval, *const Node) -> f64;

#[derive(Debug)]
pub struct BoxKernel {
    tape: Tape,
    /// How many variables a box must have.
    variables: usize,
    uses: AtomicU32,
    /// Holds `None` if the tape stays with the interpreter.
    code: OnceLock<Option<Code>>,
}

impl BoxKernel {
    pub fn new(tape: Tape, may_compile: bool) -> Self {
        let count = |step: &Node| if let Node::Var(index) = step { index + 1 } else { 0 };
        let code = if may_compile && tape.steps().len() <= MOST_STEPS {
            OnceLock::new()
        } else {
            OnceLock::from(None)
        };
        Self {
            variables: tape.steps().iter().map(count).max().unwrap_or(0),
            tape,
            uses: AtomicU32::new(0),
            code,
        }
    }

    pub fn tape(&self) -> &Tape {
        &self.tape
    }

    /// Writes what [`Tape::over`] gives.
    #[inline]
    pub fn over(&self, area: &[Interval], outputs: &mut [Interval], scratch: &mut Vec<Interval>) {
        if !self.code.get().and_then(Option::as_ref).is_some_and(|code| self.run(code, area, outputs)) {
            self.interpret(area, outputs, scratch);
        }
    }

    /// Whether the outputs are valid.
    #[inline]
    pub(super) fn run(&self, code: &Code, area: &[Interval], outputs: &mut [Interval]) -> bool {
        assert!(area.len() >= self.variables && outputs.len() == self.tape.outputs().len());
        // SAFETY: `build` gave the code the signature of `Entry`, for this tape. It reads the tape's
        // variables and steps and writes its outputs, and there is room for each.
        let size = unsafe {
            let entry = std::mem::transmute::<*const u8, Entry>(code.entry());
            entry(area.as_ptr(), outputs.as_mut_ptr(), self.tape.steps().as_ptr())
        };
        size < MODEST
    }

    fn interpret(&self, area: &[Interval], outputs: &mut [Interval], scratch: &mut Vec<Interval>) {
        if self.code.get().is_none() && self.uses.fetch_add(1, Ordering::Relaxed) == WARM_UP {
            self.code.get_or_init(|| self.compile(true).ok());
        }
        outputs.iter_mut().zip(self.tape.over(area, scratch)).for_each(|(output, value)| *output = value);
    }

    pub(super) fn compile(&self, use_extensions: bool) -> Result<Code, String> {
        Code::new(use_extensions, |function, isa| build(function, isa, &self.tape)).map(|(code, ())| code)
    }
}

/// A step that has no code of its own. Its result replaces the first of its operands.
extern "C" fn call(step: &Node, operands: &mut [Interval; 3]) {
    let place = |id: Id| step.operands().position(|operand| operand == id).unwrap_or(0);
    operands[0] = enclose_step(*step, &[], |id| operands[place(id)]);
}

fn build(function: &mut Function, isa: &dyn TargetIsa, tape: &Tape) {
    let pointer = isa.pointer_type();
    function.signature = Signature::new(isa.default_call_conv());
    function.signature.params = vec![AbiParam::new(pointer); 3];
    function.signature.returns.push(AbiParam::new(F64));
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut context);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let [variables, outputs, steps] = [0, 1, 2].map(|k| builder.block_params(block)[k]);
    let slot = builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 48, 4));
    let operands = builder.ins().stack_addr(pointer, slot, 0);
    let mut callee = Signature::new(isa.default_call_conv());
    callee.params = vec![AbiParam::new(pointer); 2];
    let callee = builder.import_signature(callee);
    let unaligned = MemFlagsData::new().with_notrap();

    let mut code = Intervals(Vectors::new(&mut builder, isa));
    let (mut values, mut size): (Vec<Value>, _) = (Vec::new(), code.0.constant(0.0));
    for (place, &step) in tape.steps().iter().enumerate() {
        let value = match step {
            Node::Var(index) => code.0.builder.ins().load(F64X2, unaligned, variables, 16 * index as i32),
            _ => code.step(step, &values).unwrap_or_else(|| {
                let builder = &mut *code.0.builder;
                for (k, operand) in step.operands().enumerate() {
                    builder.ins().store(unaligned, values[operand.index()], operands, 16 * k as i32);
                }
                let node = builder.ins().iadd_imm_s(steps, (place * size_of::<Node>()) as i64);
                let address = builder.ins().iconst(pointer, call as *const () as usize as i64);
                builder.ins().call_indirect(callee, address, &[node, operands]);
                // The halves were written apart, and a load of both at once would stall.
                let [lo, hi] = [0, 8].map(|offset| builder.ins().load(F64, unaligned, operands, offset));
                let both = builder.ins().splat(F64X2, lo);
                builder.ins().insertlane(both, hi, 1)
            }),
        };
        let magnitude = code.0.abs(value);
        size = code.0.add(size, magnitude);
        values.push(value);
    }
    for (k, output) in tape.outputs().iter().enumerate() {
        builder.ins().store(unaligned, values[output.index()], outputs, 16 * k as i32);
    }
    let [lo, hi] = [0, 1].map(|lane: u8| builder.ins().extractlane(size, lane));
    let sum = builder.ins().fadd(lo, hi);
    builder.ins().return_(&[sum]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
}

/// Arithmetic on vectors that hold the lower and the upper end of an interval.
struct Intervals<'a, 'b>(Vectors<'a, 'b>);

impl<'a, 'b> Intervals<'a, 'b> {
    fn step(&mut self, step: Node, values: &[Value]) -> Option<Value> {
        let value = |id: Id| values[id.index()];
        Some(match step {
            Node::Const(number) => self.0.pair(number.bounds.lo, number.bounds.hi),
            Node::Unary(Unary::Neg, a) => self.negated(value(a)),
            Node::Unary(Unary::Powi(2), a) => self.square(value(a)),
            Node::Binary(Binary::Add, a, b) => {
                let sum = self.0.add(value(a), value(b));
                self.outward(sum)
            }
            Node::Binary(Binary::Sub, a, b) => {
                let swapped = self.swapped(value(b));
                let difference = self.0.sub(value(a), swapped);
                self.outward(difference)
            }
            Node::Binary(Binary::Mul, a, b) => self.product(value(a), value(b), Vectors::mul),
            Node::Binary(Binary::Div, a, b) => {
                // A divisor that holds zero gives NaN.
                let (swapped, zero, nan) =
                    (self.swapped(value(b)), self.0.constant(0.0), self.0.constant(f64::NAN));
                let (quotient, ends) =
                    (self.product(value(a), value(b), Vectors::div), self.0.mul(value(b), swapped));
                self.0.if_less(zero, ends, quotient, nan)
            }
            _ => return None,
        })
    }

    /// The first lane from the lanes of `a` and `b` at `first`, and the second from that at `second`.
    fn shuffled(&mut self, a: Value, b: Value, [first, second]: [u8; 2]) -> Value {
        let bytes: Vec<u8> = [first, second].iter().flat_map(|lane| 8 * lane..8 * lane + 8).collect();
        let mask = self.0.builder.func.dfg.immediates.push(bytes.into());
        let (a, b) = (self.0.cast(I8X16, a), self.0.cast(I8X16, b));
        let shuffled = self.0.builder.ins().shuffle(a, b, mask);
        self.0.cast(F64X2, shuffled)
    }

    fn swapped(&mut self, x: Value) -> Value {
        self.shuffled(x, x, [1, 0])
    }

    fn negated(&mut self, x: Value) -> Value {
        let swapped = self.swapped(x);
        self.0.builder.ins().fneg(swapped)
    }

    /// `x` with its lower end negated, so that larger is wider in both lanes. It is its own inverse.
    fn mirrored(&mut self, x: Value) -> Value {
        let sign = self.0.pair(-0.0, 0.0);
        self.0.builder.ins().bxor(x, sign)
    }

    fn larger(&mut self, a: Value, b: Value) -> Value {
        self.0.if_less(a, b, b, a)
    }

    fn outward(&mut self, x: Value) -> Value {
        let (size, share) = (self.0.abs(x), self.0.pair(-f64::EPSILON, f64::EPSILON));
        let pad = self.0.mul(size, share);
        self.0.add(x, pad)
    }

    /// Widens the ends of a product or a quotient, which may have underflowed.
    fn widened(&mut self, x: Value) -> Value {
        let tiny = self.0.pair(-TINY, TINY);
        let wide = self.0.add(x, tiny);
        self.outward(wide)
    }

    fn square(&mut self, x: Value) -> Value {
        // The ends of |x| are max(lo, -hi, 0) and max(hi, -lo).
        let (negated, zero) = (self.negated(x), self.0.constant(0.0));
        let size = self.larger(x, negated);
        let size = self.larger(size, zero);
        let square = self.0.mul(size, size);
        let wide = self.widened(square);
        self.larger(wide, zero)
    }

    fn product(&mut self, a: Value, b: Value, op: fn(&mut Vectors<'a, 'b>, Value, Value) -> Value) -> Value {
        let swapped = self.swapped(b);
        let (same, crossed) = (op(&mut self.0, a, b), op(&mut self.0, a, swapped));
        let (least, most) = (self.0.if_less(crossed, same, crossed, same), self.larger(same, crossed));
        let [first, second] = [[0, 2], [1, 3]].map(|lanes| {
            let ends = self.shuffled(least, most, lanes);
            self.mirrored(ends)
        });
        let ends = self.larger(first, second);
        let ends = self.mirrored(ends);
        let wide = self.widened(ends);

        // Which of the negative and the positive numbers each factor, and then the product, can meet.
        let zero = self.0.constant(0.0);
        let [a, b] = [a, b].map(|x| {
            let mirrored = self.mirrored(x);
            let meets = self.0.builder.ins().fcmp(FloatCC::LessThan, zero, mirrored);
            self.0.cast(F64X2, meets)
        });
        let swapped = self.swapped(b);
        let (negative, positive) = (self.0.builder.ins().band(a, swapped), self.0.builder.ins().band(a, b));
        let [first, second] = [[0, 2], [1, 3]].map(|lanes| self.shuffled(negative, positive, lanes));
        let meets = self.0.builder.ins().bor(first, second);
        let mirrored = self.mirrored(wide);
        let cut = self.0.if_less(zero, mirrored, zero, wide);
        self.0.builder.ins().bitselect(meets, wide, cut)
    }
}
