//! Error control: the kernel, run with more and more steps until the end cell is certain.
//!
//! The errors here are estimates, and they guide the search only. A guarantee rests on the proved
//! bounds of `flow/defect.rs`.

use crate::flow::{Kernel, System};
use crate::grid::Grid;
use crate::progress::Monitor;

/// An end this near to the edge of a cell, as a share of the state's range, goes as it falls.
const PRECISION: f64 = 1e-9;
/// The first attempt aims at this share of a pitch, so that few points need a second.
const FIRST_AIM: f64 = 0.02;
const MAX_STEPS: u32 = 1 << 20;
/// The steps after which a path that is not finite is taken to be undefined, and not merely
/// unstable, as a multiple of the first attempt's.
const PATIENCE: u32 = 8;

/// The most time constants in a period that an explicit method can be asked to resolve.
pub const MOST_STIFFNESS: f64 = 2.5 * (MAX_STEPS / 64) as f64;

pub struct Integrator<'a> {
    pub system: &'a System,
    pub kernel: &'a Kernel,
    pub grid: &'a Grid,
    pub monitor: &'a Monitor,
    /// The first attempt compares this many steps with twice as many.
    steps: u32,
    /// The least error to believe of that attempt, in pitches. Two runs can agree by chance.
    floor: f64,
}

/// The ends of a batch.
#[derive(Default)]
pub struct Ends {
    /// The states of each point; not finite where the path is undefined.
    pub states: Vec<f64>,
    /// The error of each point, in pitches.
    pub errors: Vec<f64>,
    coarse: Vec<f64>,
}

impl<'a> Integrator<'a> {
    /// Finds how many steps the first attempt needs, from samples. It takes at least `least`.
    pub fn new(
        system: &'a System,
        kernel: &'a Kernel,
        grid: &'a Grid,
        monitor: &'a Monitor,
        least: u32,
    ) -> Self {
        let mut this = Self { system, kernel, grid, monitor, steps: 1, floor: 0.0 };
        if kernel.is_exact() {
            return this;
        }
        let n = system.states();
        let (mut coarse, mut fine) = (Vec::new(), Vec::new());
        let mut points: Vec<f64> = system.samples(32).flatten().collect();
        this.steps = ((system.stiffness().min(MOST_STIFFNESS) / 2.5) as u32).max(least).max(2);
        let (ample, mut is_sifted) = ((16 * this.steps).max(1024), false);
        loop {
            kernel.advance(&points, this.steps, &mut coarse);
            if !is_sifted && (16 * this.steps > ample || coarse.iter().any(|x| !x.is_finite())) {
                // A path that is undefined, or crosses a pole, never converges and sets no pace.
                kernel.advance(&points, ample, &mut coarse);
                kernel.advance(&points, 2 * ample, &mut fine);
                let samples = points.chunks(n + system.inputs()).zip(coarse.chunks(n).zip(fine.chunks(n)));
                points = samples
                    .filter(|(_, (a, b))| this.gap(a, b) <= FIRST_AIM)
                    .flat_map(|(point, _)| point)
                    .copied()
                    .collect();
                is_sifted = true;
                continue;
            }
            kernel.advance(&points, 2 * this.steps, &mut fine);
            let mut gaps: Vec<f64> =
                coarse.chunks(n).zip(fine.chunks(n)).map(|(a, b)| this.gap(a, b)).collect();
            gaps.sort_by(f64::total_cmp);
            let typical = gaps.get(gaps.len() * 7 / 8).copied().unwrap_or(0.0);
            if typical <= FIRST_AIM && gaps.iter().all(|gap| gap.is_finite()) || this.steps > MAX_STEPS / 64 {
                this.floor = typical.min(FIRST_AIM) / 16.0;
                return this;
            }
            this.steps += this.steps / 3 + 1;
        }
    }

    /// The steps of the finer run of the first attempt.
    pub fn steps(&self) -> u32 {
        2 * self.steps
    }

    /// The distance between two ends in pitches, or infinity.
    #[inline]
    fn gap(&self, a: &[f64], b: &[f64]) -> f64 {
        let gaps = a.iter().zip(b).zip(&self.grid.axes).map(|((a, b), axis)| (a - b).abs() / axis.pitch);
        gaps.fold(0.0, |worst, gap| if gap.is_nan() { f64::INFINITY } else { gap.max(worst) })
    }

    /// Whether an end with this error has a certain cell, or certainly none.
    #[inline]
    fn is_settled(&self, end: &[f64], error: f64) -> bool {
        let mut inside = true;
        for (&x, axis) in end.iter().zip(&self.grid.axes) {
            let count = f64::from(axis.count);
            let place = x / axis.pitch + 0.5 - axis.first as f64;
            if error < 0.25 * count && (place < -4.0 * error - 1.0 || place > count + 4.0 * error + 1.0) {
                return true;
            }
            let offset = place - f64::from(place as i32);
            inside &= error <= PRECISION * count || error < offset.abs() && offset.abs() + error < 1.0;
        }
        inside && error.is_finite()
    }

    /// Advances each point, given as its states and then its inputs. A point's result does not
    /// depend on the rest of the batch.
    pub fn advance(&self, points: &[f64], ends: &mut Ends) {
        let (n, width) = (self.system.states(), self.system.states() + self.system.inputs());
        let count = points.len() / width;
        self.monitor.integrated(count as u64);
        ends.errors.clear();
        self.kernel.advance(points, 2 * self.steps, &mut ends.states);
        if self.kernel.is_exact() {
            ends.errors.resize(count, 0.0);
            return;
        }
        self.kernel.advance(points, self.steps, &mut ends.coarse);
        // Halving the step of a fourth-order method leaves a fifteenth of the gap as the error,
        // and a third at a kink. The whole gap is taken.
        ends.errors.extend(
            ends.coarse.chunks(n).zip(ends.states.chunks(n)).map(|(a, b)| self.gap(a, b).max(self.floor)),
        );
        let mut open: Vec<usize> = (0..count).collect();
        let (mut steps, mut floor) = (2 * self.steps, self.floor);
        loop {
            open.retain(|&k| {
                let (end, error) = (&ends.states[k * n..(k + 1) * n], ends.errors[k]);
                let is_lost = steps >= PATIENCE * self.steps && end.iter().any(|x| !x.is_finite());
                !is_lost && !self.is_settled(end, error)
            });
            if open.is_empty() {
                return;
            }
            // A path that does not converge, such as one across a pole, is no transition.
            let is_last = steps >= MAX_STEPS.min(self.steps.saturating_mul(4096));
            let most_error = if is_last { FIRST_AIM } else { 1.0 };
            if is_last || steps >= 16 * PATIENCE * self.steps {
                let lost = open.extract_if(.., |k| ends.errors[*k] > most_error);
                lost.for_each(|k| ends.states[k * n..(k + 1) * n].fill(f64::NAN));
            }
            if is_last {
                return;
            }
            (steps, floor) = (2 * steps, floor / 16.0);
            let again: Vec<f64> =
                open.iter().flat_map(|&k| &points[k * width..(k + 1) * width]).copied().collect();
            self.kernel.advance(&again, steps, &mut ends.coarse);
            for (&k, finer) in open.iter().zip(ends.coarse.chunks(n)) {
                let end = &mut ends.states[k * n..(k + 1) * n];
                ends.errors[k] = self.gap(end, finer).max(floor);
                end.copy_from_slice(finer);
            }
        }
    }
}
