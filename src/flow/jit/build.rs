//! The loops of a kernel.
//!
//! Points come in groups, each with its own rows of working space. The innermost loop runs over
//! the groups and evaluates the field once. Its turns are independent, so the processor overlaps
//! them, and the code stays small enough to compile in about a millisecond.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2};
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::vector::Vectors;
use crate::expr::{Node, Tape};
use crate::flow::system::Program;

/// The points in a group: two vectors.
pub const LANES: usize = 4;
const ROW_BYTES: usize = 8 * LANES;

/// The rows of a group: the variables, what depends on the inputs alone, a stage, and a sum.
#[derive(Clone, Copy)]
pub struct Layout {
    pub states: usize,
    pub variables: usize,
    pub rows: usize,
    /// The first row of the states at the end.
    pub result: usize,
}

struct Builder<'a, 'b> {
    code: Vectors<'a, 'b>,
    tape: &'a Tape,
    states: usize,
    /// Whether each step of the tape reads a state.
    varies: Vec<bool>,
    /// The row of each step that is computed once, before the period.
    hoisted: Vec<Option<usize>>,
    /// The first group, and the place after the last.
    groups: (Value, Value),
    rows: usize,
}

pub fn kernel(
    function: &mut Function,
    isa: &dyn TargetIsa,
    program: &Program,
    states: usize,
    inputs: usize,
) -> Layout {
    let pointer = isa.pointer_type();
    function.signature = Signature::new(isa.default_call_conv());
    function.signature.params = [pointer, pointer, pointer, F64].map(AbiParam::new).to_vec();
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let [first, count, steps, h] = std::array::from_fn(|k| builder.block_params(entry)[k]);

    let (tape, variables) = (&program.tape, states + inputs);
    let varies = tape.reads_below(states);
    let mut hoisted = vec![None; varies.len()];
    let mut stage = variables;
    let users = tape.steps().iter().zip(&varies).filter(|(_, varies)| **varies);
    for id in users.flat_map(|(step, _)| step.operands()).chain(tape.outputs().iter().copied()) {
        let is_plain = matches!(tape.steps()[id.index()], Node::Const(_) | Node::Var(_));
        if !program.is_map && !varies[id.index()] && !is_plain && hoisted[id.index()].is_none() {
            hoisted[id.index()] = Some(stage);
            stage += 1;
        }
    }
    let rows = stage + 2 * states;
    let bytes = builder.ins().imul_imm_s(count, (rows * ROW_BYTES) as i64);
    let end = builder.ins().iadd(first, bytes);

    let code = Vectors::new(&mut builder, isa);
    let mut loops = Builder { code, tape, states, varies, hoisted, groups: (first, end), rows };
    if program.is_map {
        loops.map(stage);
    } else {
        loops.prelude();
        loops.runge_kutta(steps, h, stage);
    }
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    Layout { states, variables, rows, result: if program.is_map { stage } else { 0 } }
}

impl Builder<'_, '_> {
    /// `counter = from; do { body } while ((counter += stride) != to)`.
    fn repeat(&mut self, from: Value, to: Value, stride: usize, body: impl FnOnce(&mut Self, Value)) {
        let (head, exit) = (self.code.builder.create_block(), self.code.builder.create_block());
        let counter = self.code.builder.append_block_param(head, self.code.pointer);
        self.code.builder.ins().jump(head, &[from.into()]);
        self.code.builder.switch_to_block(head);
        body(self, counter);
        let next = self.code.builder.ins().iadd_imm_s(counter, stride as i64);
        let more = self.code.builder.ins().icmp(IntCC::NotEqual, next, to);
        self.code.builder.ins().brif(more, head, &[next.into()], exit, &[]);
        self.code.builder.switch_to_block(exit);
    }

    /// Runs `body` on the address of each vector of each group.
    fn each_vector(&mut self, mut body: impl FnMut(&mut Self, Value)) {
        self.repeat(self.groups.0, self.groups.1, self.rows * ROW_BYTES, |this, group| {
            for half in 0..LANES / 2 {
                let vector = this.code.builder.ins().iadd_imm_s(group, 16 * half as i64);
                body(this, vector);
            }
        });
    }

    fn load(&mut self, base: Value, row: usize) -> Value {
        self.code.builder.ins().load(F64X2, MemFlagsData::trusted(), base, (row * ROW_BYTES) as i32)
    }

    fn store(&mut self, value: Value, base: Value, row: usize) {
        self.code.builder.ins().store(MemFlagsData::trusted(), value, base, (row * ROW_BYTES) as i32);
    }

    /// The value of each step of the tape, with the states read from the rows at `states`.
    /// A step that belongs to the other of the prelude and the period gets a NaN, which nothing reads.
    fn evaluate(&mut self, group: Value, states: Value, use_hoisted: bool) -> Vec<Value> {
        let is_whole = self.hoisted.iter().all(Option::is_none);
        let mut values: Vec<Value> = Vec::with_capacity(self.varies.len());
        for (place, &step) in self.tape.steps().iter().enumerate() {
            let is_needed = is_whole || self.varies[place] == use_hoisted;
            let value = match (step, self.hoisted[place].filter(|_| use_hoisted)) {
                (_, Some(row)) => self.load(group, row),
                (Node::Var(index), _) => self.load(if index < self.states { states } else { group }, index),
                (Node::Const(number), _) => self.code.constant(number.value),
                _ if !is_needed => self.code.constant(f64::NAN),
                _ => self.code.step(step, self.tape, &values),
            };
            values.push(value);
        }
        values
    }

    fn map(&mut self, result: usize) {
        self.each_vector(|this, group| {
            let values = this.evaluate(group, group, false);
            for (i, output) in this.tape.outputs().iter().enumerate() {
                this.store(values[output.index()], group, result + i);
            }
        });
    }

    fn prelude(&mut self) {
        if self.hoisted.iter().all(Option::is_none) {
            return;
        }
        self.each_vector(|this, group| {
            for (value, row) in this.evaluate(group, group, false).into_iter().zip(this.hoisted.clone()) {
                if let Some(row) = row {
                    this.store(value, group, row);
                }
            }
        });
    }

    /// Each of the four stages of a step adds its slope to the sum and sets the next stage's
    /// point. The first reads both from the state, and the last writes its sum there.
    fn runge_kutta(&mut self, steps: Value, h: Value, stage_row: usize) {
        let pointer = self.code.pointer;
        let zero = self.code.builder.ins().iconst(pointer, 0);
        let stages = self.code.builder.ins().ishl_imm_s(steps, 2);
        self.repeat(zero, stages, 1, |this, counter| {
            let builder = &mut *this.code.builder;
            let stage = builder.ins().band_imm_s(counter, 3);
            let [is_first, is_third, is_last] =
                [0, 2, 3].map(|k| builder.ins().icmp_imm_s(IntCC::Equal, stage, k));
            let [point, sum] = [stage_row, stage_row + this.states]
                .map(|row| builder.ins().iconst(pointer, (row * ROW_BYTES) as i64));
            let offsets = [(is_first, point), (is_first, sum), (is_last, sum)]
                .map(|(is_state, offset)| builder.ins().select(is_state, zero, offset));
            let is_outer = builder.ins().bor(is_first, is_last);
            let [weight, advance] =
                [(is_outer, 1.0 / 6.0, 1.0 / 3.0), (is_third, 1.0, 0.5)].map(|(condition, yes, no)| {
                    let (yes, no) = (builder.ins().f64const(yes), builder.ins().f64const(no));
                    let share = builder.ins().select(condition, yes, no);
                    let length = builder.ins().fmul(share, h);
                    builder.ins().splat(F64X2, length)
                });
            this.each_vector(|this, group| {
                let [point, old_sum, new_sum] =
                    offsets.map(|offset| this.code.builder.ins().iadd(group, offset));
                let values = this.evaluate(group, point, true);
                for (i, output) in this.tape.outputs().iter().enumerate() {
                    let slope = values[output.index()];
                    let (state, sum) = (this.load(group, i), this.load(old_sum, i));
                    let (next, sum) =
                        (this.code.fma(advance, slope, state), this.code.fma(weight, slope, sum));
                    this.store(next, group, stage_row + i);
                    this.store(sum, new_sum, i);
                }
            });
        });
    }
}
