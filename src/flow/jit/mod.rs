//! Machine code that advances a batch of points through one sampling period.

mod build;
mod math;
mod vector;

use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::System;
use build::{LANES, Layout};

/// The groups of points in one call. Their working space fits in the first-level cache.
const GROUPS: usize = 16;

/// Takes the groups, their number, the number of steps and the length of a step.
type Entry = unsafe extern "C" fn(*mut Row, usize, usize, f64);

/// One value for each point of a group.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
struct Row([f64; LANES]);

pub struct Kernel {
    entry: Entry,
    layout: Layout,
    tau: f64,
    is_map: bool,
    /// For the states that are held through a period, and the kernel that gives their next values.
    updates: Option<(Vec<bool>, Box<Kernel>)>,
    /// Owns the code. Only `drop` touches it.
    module: Option<JITModule>,
}

// SAFETY: a shared `Kernel` only calls its finished code, which keeps no state of its own. The
// module is used again only in `drop`, under exclusive access.
unsafe impl Sync for Kernel {}

impl Kernel {
    /// Compiles for the processor that this runs on. The error is Cranelift's own message.
    pub fn new(system: &System) -> Result<Self, String> {
        Self::compile(system, true)
    }

    /// Unless it may `use_extensions`, the code has only what every processor of its kind does.
    fn compile(system: &System, use_extensions: bool) -> Result<Self, String> {
        let updates = match &system.updates {
            Some(updates) => Some((system.held.clone(), Box::new(Self::compile(updates, use_extensions)?))),
            None => None,
        };
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "speed"),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("enable_verifier", verify),
            // A large field spills more than a page, which must not step over the stack's guard.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa = cranelift_native::builder_with_options(use_extensions)?
            .finish(settings::Flags::new(flags))
            .map_err(|error| error.to_string())?;
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut context = module.make_context();
        let program = system.program();
        let layout =
            build::kernel(&mut context.func, module.isa(), program, system.states(), system.inputs());
        let id =
            module.declare_anonymous_function(&context.func.signature).map_err(|error| error.to_string())?;
        module.define_function(id, &mut context).map_err(|error| error.to_string())?;
        module.finalize_definitions().map_err(|error| error.to_string())?;
        // SAFETY: `build::kernel` gives the function the signature of `Entry`, in the platform's
        // C calling convention, and the code lives until `drop`.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
        Ok(Self {
            entry,
            layout,
            tau: system.tau.value,
            is_map: program.is_map,
            updates,
            module: Some(module),
        })
    }

    /// Whether the kernel gives the flow in one go, so that the number of steps does not matter.
    pub fn is_exact(&self) -> bool {
        self.is_map
    }

    /// Each point is its states and then its inputs. Replaces `ends` with the states that they
    /// reach by `steps` steps of the classical Runge-Kutta method. A path that leaves a
    /// function's domain ends in NaN. A point's result does not depend on the rest of its batch.
    pub fn advance(&self, points: &[f64], steps: u32, ends: &mut Vec<f64>) {
        let Layout { states, variables, rows, result } = self.layout;
        let steps = steps.max(1);
        let mut space = vec![Row::default(); rows * (points.len() / variables).div_ceil(LANES).min(GROUPS)];
        ends.clear();
        ends.reserve(points.len() / variables * states);
        for batch in points.chunks(GROUPS * LANES * variables) {
            let count = batch.len() / variables;
            let space = &mut space[..rows * count.div_ceil(LANES)];
            for (group, points) in space.chunks_exact_mut(rows).zip(batch.chunks(LANES * variables)) {
                for lane in 0..LANES {
                    let point =
                        points.get(lane * variables..(lane + 1) * variables).unwrap_or(&points[..variables]);
                    group.iter_mut().zip(point).for_each(|(row, &value)| row.0[lane] = value);
                }
            }
            if !space.is_empty() {
                // SAFETY: the code reads and writes `rows` aligned rows for each group, and
                // `space` holds that many. Both counts are at least one, as its loops require.
                unsafe {
                    (self.entry)(
                        space.as_mut_ptr(),
                        space.len() / rows,
                        steps as usize,
                        self.tau / f64::from(steps),
                    )
                };
            }
            for point in 0..count {
                let first = point / LANES * rows + result;
                ends.extend(space[first..first + states].iter().map(|row| row.0[point % LANES]));
            }
        }
        if let Some((held, updates)) = &self.updates {
            let mut next = Vec::new();
            updates.advance(points, 1, &mut next);
            for ((end, next), _) in
                ends.iter_mut().zip(next).zip(held.iter().cycle()).filter(|(_, held)| **held)
            {
                *end = next;
            }
        }
    }
}

impl Drop for Kernel {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: `entry` is the only pointer into the code, and it cannot be called again.
            unsafe { module.free_memory() };
        }
    }
}

#[cfg(test)]
mod tests;
