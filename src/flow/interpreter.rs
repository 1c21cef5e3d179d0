//! What a kernel computes, with no machine code. The bounds of `defect.rs` hold for both.

use super::System;

impl System {
    /// Whether the flow comes in one go, so that the number of steps does not matter.
    pub fn has_exact_flow(&self) -> bool {
        self.program().is_map
    }

    /// As [`super::Kernel::advance`]. The two differ by rounding only.
    pub fn interpret(&self, points: &[f64], steps: u32, ends: &mut Vec<f64>) {
        let (n, program) = (self.states(), self.program());
        let h = self.tau.value / f64::from(steps.max(1));
        let (mut scratch, mut stage, mut sum) = (Vec::new(), Vec::new(), vec![0.0; n]);
        ends.clear();
        for point in points.chunks(n + self.inputs()) {
            if program.is_map {
                ends.extend(program.tape.at(point, &mut scratch));
                continue;
            }
            let first = ends.len();
            ends.extend(&point[..n]);
            let state = &mut ends[first..];
            point.clone_into(&mut stage);
            for _ in 0..steps.max(1) {
                sum.fill(0.0);
                for (weight, advance) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
                    for (i, rate) in program.tape.at(&stage, &mut scratch).enumerate() {
                        sum[i] += weight * rate;
                        stage[i] = state[i] + advance * h * rate;
                    }
                }
                state.iter_mut().zip(&sum).for_each(|(x, sum)| *x += h / 6.0 * sum);
                stage[..n].copy_from_slice(state);
            }
        }
    }
}
