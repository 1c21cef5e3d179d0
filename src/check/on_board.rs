//! Bounds on a linear curve that a table runs on board: where it goes, and how far the controller's
//! floating-point copy is from it. With them, tracking is a game of safety, which `strategy` checks.
//!
//! At the samples the curve obeys `z' = A z + B r + c`, and the error of the copy obeys the same with
//! other pushes. So each is `A^k` times its start, plus a sum of `A^j` times the pushes. Powers of an
//! interval matrix blow up, so the sums use floating-point powers `P_j`, with `P_j = 0` after the last.
//! Let `L` be the sum of the norms of `A P_j - P_(j+1)`, and `G` that of the norms of `P_j`. Since
//! `A^k - P_k` is the sum of `A^(k-1-j) (A P_j - P_(j+1))`, its norms add up to at most `G L / (1 - L)`.

use crate::expr::Number;
use crate::flow::System;
use crate::machine::affine::Row;
use crate::machine::{Curve, Source};
use crate::numeric::{Interval, IntervalMatrix, Matrix, ROUND_UP, Real};
use crate::problem::{CurveEntry, Measured, Offset, Problem, StateValues, Time};

/// The powers stop once their norm is this small.
const NEGLIGIBLE: f64 = 1e-10;
/// A curve that takes more samples than this to get there counts as one that never settles.
const MOST_POWERS: usize = 4_000_000;

/// Why a curve cannot be run on board. Each place is one among the tracked states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// Its equation is not linear in the curves, their rates and the signals.
    Nonlinear(usize),
    /// Its state is periodic, or takes whole values only.
    NotReal(usize),
    /// The curves do not forget their starts, or too slowly to be summed.
    NeverSettles,
    /// Rounding or noise may carry the copy of this curve further from it than `epsilon`.
    Inexact(usize),
    /// The machine's curve has other entries than the problem's.
    Misfit,
}

/// The curves of a problem, from one sample to the next: `z' = A z + B r + c`.
pub struct SampledCurve {
    system: System,
    pub by_entry: IntervalMatrix,
    pub by_signal: IntervalMatrix,
    pub offset: Vec<Interval>,
    /// The size of each entry, for the norm.
    scale: Vec<f64>,
}

impl SampledCurve {
    pub fn new(problem: &Problem, tau: Number) -> Result<Self, Flaw> {
        let (tracked, mut graph) = (&problem.tracking().ok_or(Flaw::Misfit)?.states, problem.graph.clone());
        for (k, own) in tracked.iter().enumerate() {
            let (state, roots) = (&problem.states[own.state], [own.equation]);
            if state.periodic || state.values != StateValues::Real {
                return Err(Flaw::NotReal(k));
            }
            let is_linear = graph.variables(&roots).into_iter().all(|variable| {
                let slope = graph.derivatives(&roots, variable)[0];
                graph.as_constant(slope).is_some()
            });
            if !is_linear || !graph.conditions(&roots).is_empty() {
                return Err(Flaw::Nonlinear(k));
            }
        }
        let system = System::spec(problem, tau);
        let (origin, no_signal) =
            (vec![Interval::ZERO; system.states()], vec![Interval::ZERO; system.inputs()]);
        let slopes =
            system.sensitivity(&origin, &no_signal, system.substeps(), None).ok_or(Flaw::NeverSettles)?;
        let end = system.enclose_end(&origin, &no_signal, system.substeps()).ok_or(Flaw::NeverSettles)?.end;
        Ok(Self {
            by_entry: slopes.by_state,
            by_signal: slopes.by_input.ok_or(Flaw::NeverSettles)?,
            offset: end.image(&origin),
            scale: system.ranges().iter().map(|range| range.width()).collect(),
            system,
        })
    }

    /// What can be proved of each entry, for every start that `curve` accepts.
    pub fn bounds(
        &self,
        problem: &Problem,
        tau: Number,
        curve: &Curve,
        real: Real,
    ) -> Result<Vec<CurveEntry>, Flaw> {
        let (tracked, size) = (&problem.tracking().ok_or(Flaw::Misfit)?.states, self.scale.len());
        let columns = 1 + problem.signals.len() + size;
        let fits = (curve.starts.len(), curve.increments.len()) == (tracked.len(), size)
            && curve
                .starts
                .iter()
                .zip(tracked)
                .all(|(start, own)| problem.measured.get(start.0) == Some(&Measured::State(own.state)))
            && curve
                .increments
                .iter()
                .flatten()
                .all(|term| usize::from(term.column) < columns && real.round(term.gain) == term.gain);
        if !fits {
            return Err(Flaw::Misfit);
        }

        // How far a value that is passed, and then rounded, can be from the true one.
        let misreading = |noise: f64, range: Interval| {
            Interval::around(0.0, noise).grown(real.epsilon() * (range.magnitude() + noise))
        };
        let signals: Vec<Interval> =
            problem.signals.iter().map(|signal| signal.values.outer().grown(signal.noise)).collect();
        let signal_errors: Vec<Interval> = problem
            .signals
            .iter()
            .zip(&signals)
            .map(|(signal, &range)| misreading(signal.noise, range))
            .collect();
        let (mut starts, mut start_errors) = (vec![Interval::ZERO; size], vec![Interval::ZERO; size]);
        for (k, (&(_, accepted), own)) in curve.starts.iter().zip(tracked).enumerate() {
            start_errors[k] = misreading(problem.states[own.state].noise, accepted);
            starts[k] = accepted + start_errors[k];
        }
        let sampled = self.peak(&starts, &signals, &self.offset)?;

        // The pushes on the error hold while it is within `allowed`, and keep it there.
        let allowed = |k: usize| {
            problem
                .params
                .epsilon
                .get(k)
                .copied()
                .unwrap_or(sampled[k].magnitude() + self.scale[k] * real.epsilon().sqrt())
        };
        let copies: Vec<Interval> = (0..size).map(|k| sampled[k].grown(allowed(k))).collect();
        let passed: Vec<Interval> =
            signals.iter().zip(&signal_errors).map(|(&range, &misreading)| range + misreading).collect();
        let misses = self.miss(curve, &passed, &copies, real);
        let errors = self.peak(&start_errors, &signal_errors, &misses)?;
        if let Some(k) = (0..size).find(|&k| !Interval::around(0.0, allowed(k)).encloses(errors[k])) {
            return Err(Flaw::Inexact(k.min(tracked.len() - 1)));
        }

        let copies: Vec<Interval> = sampled.iter().zip(&errors).map(|(&side, &error)| side + error).collect();
        let (ranges, travels) =
            self.between_samples(problem.time, tau, &copies, &signals).ok_or(Flaw::NeverSettles)?;
        let entry = |k: usize| {
            let by_noise =
                signal_errors.iter().enumerate().map(|(j, &noise)| self.by_signal.entry(k, j) * noise);
            let miss = by_noise.fold(misses[k], |a, b| a + b).magnitude();
            let travel = (travels[k] + miss) * ROUND_UP;
            CurveEntry { sampled: sampled[k], range: ranges[k], travel, miss, error: errors[k].magnitude() }
        };
        Ok((0..size).map(entry).collect())
    }

    /// How far one step of the machine is from `A z + B r + c`, for its own `z` and `r` in these boxes.
    fn miss(&self, curve: &Curve, signals: &[Interval], entries: &[Interval], real: Real) -> Vec<Interval> {
        let values = [&[Interval::ONE], signals, entries].concat();
        let miss = |(k, row): (usize, &Row)| {
            let mut gaps = vec![-self.offset[k]];
            gaps.extend((0..signals.len()).map(|j| -self.by_signal.entry(k, j)));
            gaps.extend(
                (0..entries.len()).map(|j| Interval::point(f64::from(j == k)) - self.by_entry.entry(k, j)),
            );
            let mut size = 0.0;
            for term in row {
                let column = usize::from(term.column);
                gaps[column] = gaps[column] + Interval::point(term.gain);
                size += term.gain.abs() * values[column].magnitude();
            }
            // Each product and each sum is rounded by half an epsilon at most, or flushed to zero.
            let operations = (row.len() + 2) as f64;
            let rounding = real.epsilon() * (operations * size + 0.5 * entries[k].magnitude())
                + 2.0 * operations * f64::from(f32::MIN_POSITIVE);
            gaps.iter()
                .zip(&values)
                .fold(Interval::around(0.0, rounding * ROUND_UP), |sum, (&gap, &value)| sum + gap * value)
        };
        curve.increments.iter().enumerate().map(miss).collect()
    }

    /// A box that holds every `z` of `z' = A z + B r + w`, from `start`, with `r` in `signals` and `w`
    /// in `pushes` at each step.
    pub fn peak(
        &self,
        start: &[Interval],
        signals: &[Interval],
        pushes: &[Interval],
    ) -> Result<Vec<Interval>, Flaw> {
        let (n, scale) = (self.scale.len(), &self.scale);
        let norm = |matrix: &Matrix| {
            Matrix::from_fn(n, n, |i, j| matrix[(i, j)] * scale[j] / scale[i]).norm() * ROUND_UP
        };
        let size = |values: &[Interval]| (0..n).map(|i| values[i].magnitude() / scale[i]).fold(0.0, f64::max);
        let dot = |row: &[f64], values: &dyn Fn(usize) -> Interval| {
            (0..n).fold(Interval::ZERO, |sum, j| sum + values(j) * row[j])
        };
        let defect = norm(&self.by_entry.product_radius());

        let (mut power, mut powers) = (Matrix::identity(n), Interval::ZERO);
        let (mut hull, mut pushed) = (start.to_vec(), vec![Interval::ZERO; n]);
        for _ in 0..MOST_POWERS {
            let size_of_power = norm(&power);
            if size_of_power < NEGLIGIBLE {
                let lost = powers * defect + Interval::point(size_of_power);
                let by_signals = self
                    .by_signal
                    .magnitude()
                    .apply(&signals.iter().map(|r| r.magnitude()).collect::<Vec<_>>());
                let all_pushes: Vec<Interval> =
                    pushes.iter().zip(by_signals).map(|(push, more)| push.grown(more)).collect();
                let slack = (powers * lost / (Interval::ONE - lost)).hi
                    * (size(start) + size(&all_pushes))
                    * ROUND_UP;
                let peak: Vec<Interval> =
                    (0..n).map(|i| hull[i].hull(pushed[i]).grown(slack * scale[i] * ROUND_UP)).collect();
                let holds = lost.hi < 0.5 && peak.iter().all(|side| side.is_defined());
                return if holds { Ok(peak) } else { Err(Flaw::NeverSettles) };
            }
            powers = powers + Interval::point(size_of_power);
            if !(powers * defect).is_defined() || powers.hi * defect > 0.5 {
                break;
            }
            for i in 0..n {
                let row = power.row(i);
                hull[i] = hull[i].hull(dot(row, &|j| start[j]) + pushed[i]);
                let by_signal =
                    |(k, &signal): (usize, &Interval)| dot(row, &|j| self.by_signal.entry(j, k)) * signal;
                pushed[i] = signals
                    .iter()
                    .enumerate()
                    .map(by_signal)
                    .fold(pushed[i] + dot(row, &|j| pushes[j]), |a, b| a + b);
            }
            power = &self.by_entry.mid * &power;
        }
        Err(Flaw::NeverSettles)
    }

    /// From a box that holds the curve at the samples: one that holds it at all times, and how far each
    /// entry can move within a period.
    fn between_samples(
        &self,
        time: Time,
        tau: Number,
        sampled: &[Interval],
        signals: &[Interval],
    ) -> Option<(Vec<Interval>, Vec<f64>)> {
        let (system, mut ranges) = (&self.system, sampled.to_vec());
        let enclosure = system.enclose(sampled, signals, system.substeps())?;
        for part in system.path(&enclosure, sampled, signals) {
            ranges.iter_mut().zip(part).for_each(|(range, side)| *range = range.hull(side));
        }
        let moves = match time {
            Time::Continuous => {
                system.field(&[&ranges, signals].concat()).into_iter().map(|rate| rate * tau.bounds).collect()
            }
            Time::Discrete => {
                let of_entry = |k: usize| {
                    let by_entries = (0..ranges.len()).map(|j| {
                        (self.by_entry.entry(k, j) - Interval::point(f64::from(j == k))) * ranges[j]
                    });
                    let by_signals = (0..signals.len()).map(|j| self.by_signal.entry(k, j) * signals[j]);
                    by_entries.chain(by_signals).fold(self.offset[k], |a, b| a + b)
                };
                (0..ranges.len()).map(of_entry).collect::<Vec<Interval>>()
            }
        };
        let is_defined = ranges.iter().chain(&moves).all(|side| side.is_defined());
        is_defined.then(|| (ranges, moves.iter().map(|side| side.magnitude()).collect()))
    }
}

/// The problem of safety that a table with this curve on board, and these axes, must win.
pub fn game(
    problem: &Problem,
    tau: Number,
    curve: &Curve,
    sources: &[Source],
    real: Real,
) -> Result<Problem, Flaw> {
    let entries = SampledCurve::new(problem, tau)?.bounds(problem, tau, curve, real)?;
    let mut offsets = Vec::new();
    for (state, source) in sources.iter().enumerate().take(problem.states.len()) {
        match *source {
            Source::Error { curve: entry, gain, .. }
                if entry >= entries.len() || real.round(gain) != gain =>
            {
                return Err(Flaw::Misfit);
            }
            Source::Error { curve: entry, gain, .. } if problem.may_be_offset(state) => {
                offsets.push(Offset { state, entry, gain })
            }
            _ => {}
        }
    }
    Ok(problem.with_curve_on_board(tau, real, &entries, &offsets))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::dynamics::Dynamics;
    use crate::machine::affine::{Term, sum};

    const TAU: Number = Number::exact(0.125);

    fn problem(curve: &str) -> Problem {
        let text = format!(
            "plant {{ state x in [-9, 9] noise 0.01; input u in {{0, 1}}; x' = u }}
             spec {{ signal r in [-1, 1] noise 0.002; {curve} }}
             params {{ epsilon = 0.5; tau = 0.125 }}"
        );
        crate::testing::checked(&text).problem()
    }

    /// The curve's own rows, with the gain of the signal off by a factor.
    fn copy(sampled: &SampledCurve, factor: f64) -> Curve {
        let n = sampled.offset.len();
        let row = |k: usize| {
            let entries = (0..n).map(|j| sampled.by_entry.mid[(k, j)] - f64::from(j == k));
            let gains = std::iter::once(factor * sampled.by_signal.mid[(k, 0)]).chain(entries);
            gains.zip(1..).map(|(gain, column)| Term { column, gain: Real::Float.round(gain) }).collect()
        };
        Curve { starts: vec![(0, Interval::new(-0.5, 0.5))], increments: (0..n).map(row).collect() }
    }

    #[test]
    fn a_resonant_signal_comes_near_the_bounds_and_never_passes_them() {
        let problem = problem("x'' = -(x - r) - 0.4*x'");
        let sampled = SampledCurve::new(&problem, TAU).unwrap();
        let curve = copy(&sampled, 1.0);
        let bounds = sampled.bounds(&problem, TAU, &curve, Real::Float).unwrap();
        let mut truth = Dynamics::of_spec(&problem, TAU.value).unwrap();
        let (mut z, mut own, mut peaks) = (vec![0.51, 0.0], vec![0.5, 0.0], [0.0_f64; 2]);
        for _ in 0..2000 {
            let r = 1_f64.copysign(z[1]);
            truth.set_signals(&[r], &[r]);
            let next = truth.nominal(&z, &[]).unwrap();
            let values = [1.0, Real::Float.round(1.002 * r), own[0], own[1]];
            for (k, bound) in bounds.iter().enumerate() {
                own[k] = Real::Float.round(own[k] + sum(&curve.increments[k], &values, Real::Float));
                assert!(bound.sampled.contains(next[k]) && (next[k] - z[k]).abs() <= bound.travel);
                assert!((own[k] - next[k]).abs() <= bound.error);
            }
            peaks = [peaks[0].max(next[0]), peaks[1].max((own[0] - next[0]).abs())];
            z = next;
        }
        assert!(
            peaks[0] > 0.95 * bounds[0].sampled.hi && peaks[1] > 0.4 * bounds[0].error,
            "{peaks:?} {bounds:?}"
        );
    }

    #[test]
    fn a_copy_with_a_wrong_gain_has_its_offset_counted() {
        let problem = problem("x' = r - x");
        let sampled = SampledCurve::new(&problem, TAU).unwrap();
        let error = |factor: f64| {
            sampled
                .bounds(&problem, TAU, &copy(&sampled, factor), Real::Float)
                .map(|entries| entries[0].error)
        };
        assert!((0.01..0.0101).contains(&error(1.0).unwrap()));
        assert!((0.2..0.21).contains(&error(1.2).unwrap()));
        assert_eq!(error(2.0), Err(Flaw::Inexact(0)));
    }
}
