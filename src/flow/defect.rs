//! Proved bounds on the error of the kernel: truncation and rounding.

use super::substep::Majorant;
use super::{Scheme, System};
use crate::expr::{Jet, ORDER};
use crate::numeric::{Interval, IntervalMatrix, Matrix, ROUND_UP, rounding};

impl System {
    /// How far one evaluation of the kernel's program can be from its true value, over a box of
    /// states and inputs. The kernel does not wrap, so the box must lie between the seams. Nor
    /// may it meet a jump, across which a step has no order.
    pub(super) fn rounding(&self, area: &[Interval]) -> Option<Vec<f64>> {
        let unwrapped = self
            .seams
            .iter()
            .all(|seam| seam.range.outer().encloses(area[seam.state]) && !seam.is_met_by(area));
        let errors = self.program().series.rounding(area);
        let middles = self.disturbances.iter().map(|range| Interval::point(range.mid()));
        let whole: Vec<Interval> = area.iter().copied().chain(middles).collect();
        let is_continuous = !self.meets_jump(&whole, 0..self.states(), &mut Vec::new());
        (unwrapped && is_continuous && errors.iter().all(|error| error.is_finite())).then_some(errors)
    }

    /// A forcing that accounts for the kernel's error during a substep, if the error provably stays
    /// within the tolerance. `area` holds the true paths grown by the tolerance, and the inputs;
    /// `jacobian` and `majorant` are for that box; `so_far` is the error when the substep begins.
    ///
    /// Let a step of length `h` miss the true flow from its own start by at most `λ`. Follow that
    /// flow, and add the miss in proportion to the time gone. This curve joins the kernel's points
    /// and solves the equation under a forcing of at most `λ / h + |J| λ`.
    pub(super) fn defect(
        &self,
        area: &[Interval],
        jacobian: &IntervalMatrix,
        majorant: &Majorant,
        so_far: &[f64],
        scheme: Scheme,
    ) -> Option<Vec<f64>> {
        let h = self.tau.bounds * (1.0 / f64::from(scheme.steps));
        let miss = self.local_error(area, h)?;
        let bend = jacobian.magnitude().apply(&miss);
        let forcing: Vec<f64> =
            miss.iter().zip(bend).map(|(miss, bend)| (miss / h.lo + bend) * ROUND_UP).collect();
        let peak = majorant.peak(so_far, &forcing);
        (0..miss.len()).all(|i| (peak[i] + miss[i]) * ROUND_UP < scheme.tolerance[i]).then_some(forcing)
    }

    /// Bounds the miss of one Runge-Kutta step from a point of `area` whose flow stays in `area`.
    fn local_error(&self, area: &[Interval], h: Interval) -> Option<Vec<f64>> {
        let n = self.states();
        let series = &self.program().series;
        let time = Interval::new(0.0, h.hi);

        // The step as a function of its length `s`, expanded round any length up to `h`.
        let start: Vec<Jet> =
            area.iter().map(|&x| std::array::from_fn(|k| if k == 0 { x } else { Interval::ZERO })).collect();
        let times_length =
            |jet: &Jet, k: usize| time * jet[k] + if k == 0 { Interval::ZERO } else { jet[k - 1] };
        let (mut stage, mut stages) = (start.clone(), area.to_vec());
        let mut step_term = vec![Interval::ZERO; n];
        for (weight, advance) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            for (i, rate) in series.compose(&stage).iter().enumerate() {
                step_term[i] = step_term[i] + times_length(rate, ORDER) * weight;
                stage[i] = std::array::from_fn(|k| start[i][k] + times_length(rate, k) * advance);
                stages[i] = stages[i].hull(stage[i][0]);
            }
        }
        let flow_term = series.flow_term(area);

        // The kernel's stages are within `pad` of the exact ones; that is checked below.
        let pad: Vec<f64> = (0..n).map(|i| 1e-8 * (self.scale[i] + stages[i].magnitude())).collect();
        (0..n).for_each(|i| stages[i] = stages[i].grown(pad[i]));
        let evaluation = self.rounding(&stages)?;
        stages.extend(self.disturbances.iter().map(|range| Interval::point(range.mid())));
        let field = self.over(&self.linearised, &stages, &mut Vec::new());
        let speed: Vec<f64> = field[..n].iter().map(|rate| rate.magnitude()).collect();
        let coupling = Matrix::from_fn(n, n, |i, j| field[n * (j + 1) + i].magnitude() * h.hi);

        let length_error = rounding(8) + 2.0 * h.radius() / h.lo;
        let fresh: Vec<f64> = (0..n)
            .map(|i| rounding(0) * stages[i].magnitude() + h.hi * (evaluation[i] + length_error * speed[i]))
            .collect();
        let carried = (0..4).fold(fresh.clone(), |error, _| {
            coupling.apply(&error).iter().zip(&fresh).map(|(a, b)| a + b).collect()
        });

        // The step and the flow agree to fourth order, so they differ by their fifth-order
        // remainders. At a kink those are NaN, and `min` takes the other bound: the step and the
        // flow each differ from Euler's step by at most h² |J| |f| / 2.
        let kinked = coupling.apply(&speed);
        let truncation = |i: usize| {
            ((step_term[i] * (1.0 / 6.0) - flow_term[i]).magnitude() * h.hi.powi(ORDER as i32))
                .min(kinked[i] * h.hi)
        };
        let miss: Vec<f64> = (0..n).map(|i| (truncation(i) + carried[i] + fresh[i]) * ROUND_UP).collect();
        (0..n).all(|i| miss[i].is_finite() && carried[i] <= pad[i]).then_some(miss)
    }
}
