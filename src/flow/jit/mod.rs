//! Machine code that advances a batch of points through one sampling period, and that encloses
//! expressions over boxes.

mod boxes;
mod build;
mod code;
mod math;
mod vector;
#[cfg(target_arch = "x86_64")]
mod wide;

use super::System;
pub use boxes::BoxKernel;
use build::{LANES, Layout};
use code::Code;

/// The groups of points in one call. Their working space fits in the first-level cache.
const GROUPS: usize = 16;

/// Takes the groups, their number, the number of steps and the length of a step.
type Entry = unsafe extern "C" fn(*mut Row, usize, usize, f64);

/// One value for each point of a group.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
struct Row([f64; LANES]);

pub struct Kernel {
    engine: Engine,
    tau: f64,
    is_map: bool,
    /// For the states that are held through a period, and the kernel that gives their next values.
    updates: Option<(Vec<bool>, Box<Kernel>)>,
}

/// Both give the same bits.
enum Engine {
    Compiled(Code, Layout),
    #[cfg(target_arch = "x86_64")]
    Wide(wide::WideKernel),
}

impl Kernel {
    /// Compiles for the processor that this runs on. The error is Cranelift's own message.
    pub fn new(system: &System) -> Result<Self, String> {
        #[cfg(target_arch = "x86_64")]
        if !system.program().is_map
            && let Some(wide) =
                wide::WideKernel::new(&system.program().tape, system.states(), system.inputs())
        {
            return Self::with(Engine::Wide(wide), system, true);
        }
        Self::compile(system, true)
    }

    fn compile(system: &System, use_extensions: bool) -> Result<Self, String> {
        let (code, layout) = Code::new(use_extensions, |function, isa| {
            build::kernel(function, isa, system.program(), system.states(), system.inputs())
        })?;
        Self::with(Engine::Compiled(code, layout), system, use_extensions)
    }

    fn with(engine: Engine, system: &System, use_extensions: bool) -> Result<Self, String> {
        let updates = match &system.updates {
            Some(updates) => Some((system.held.clone(), Box::new(Self::compile(updates, use_extensions)?))),
            None => None,
        };
        Ok(Self { engine, tau: system.tau.value, is_map: system.program().is_map, updates })
    }

    /// Whether the kernel gives the flow in one go, so that the number of steps does not matter.
    pub fn is_exact(&self) -> bool {
        self.is_map
    }

    /// Each point is its states and then its inputs. Replaces `ends` with the states that they
    /// reach by `steps` steps of the classical Runge-Kutta method. A path that leaves a
    /// function's domain ends in NaN. A point's result does not depend on the rest of its batch.
    pub fn advance(&self, points: &[f64], steps: u32, ends: &mut Vec<f64>) {
        let steps = steps.max(1);
        let h = self.tau / f64::from(steps);
        ends.clear();
        match &self.engine {
            Engine::Compiled(code, layout) => run((code, *layout), points, steps, h, ends),
            #[cfg(target_arch = "x86_64")]
            Engine::Wide(wide) => wide.advance(points, steps, h, ends),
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

/// Adds the ends of some points to `ends`, by at least one step of the length `h`.
fn run((code, layout): (&Code, Layout), points: &[f64], steps: u32, h: f64, ends: &mut Vec<f64>) {
    let Layout { states, variables, rows, result } = layout;
    let mut space = vec![Row::default(); rows * (points.len() / variables).div_ceil(LANES).min(GROUPS)];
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
            // SAFETY: `build::kernel` gave the code the signature of `Entry`.
            // It reads and writes `rows` aligned rows for each group, and
            // `space` holds that many. Both counts are at least one, as its loops require.
            unsafe {
                std::mem::transmute::<*const u8, Entry>(code.entry())(
                    space.as_mut_ptr(),
                    space.len() / rows,
                    steps as usize,
                    h,
                )
            };
        }
        for point in 0..count {
            let first = point / LANES * rows + result;
            ends.extend(space[first..first + states].iter().map(|row| row.0[point % LANES]));
        }
    }
}

#[cfg(test)]
mod tests;
