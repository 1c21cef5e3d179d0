//! The range of each output of a closed loop, over all runs and all time.
//!
//! Let the loop be `ξ⁺ = F ξ + G d` and the output `p₀ ξ + D d`. Take any rows `p_j`; here each is
//! the last one times `F`, in floating point. Then at the sample `k`, for any `K <= k`,
//!
//! ```text
//! p₀ ξ_k  =  p_K ξ_{k-K}  +  Σ_{j<K} p_j G d_{k-1-j}  +  Σ_{j<K} (p_j F - p_{j+1}) ξ_{k-1-j}
//! ```
//!
//! With `K = k` the first term is the response to the start. For the last `K`, it is at most
//! `|p_K|` times the size of the state, and that covers every later sample. The last sum is the
//! rounding of the rows, and counts as one more push on each state.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::closed_loop::ClosedLoop;
use super::form::{Basis, Form, NEGLIGIBLE, Split};
use crate::numeric::{Interval, rounding};

/// The outputs that are followed together.
const LANES: usize = 4;
type Lanes = [f64; LANES];

/// The rows end once the term for all later samples is this share of the rest.
const TAIL: f64 = 1e-3;
/// They end sooner after this many products. The result is then wide, but no less sound.
const MOST_PRODUCTS: usize = 1 << 31;

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// Holds the output at every sample that counts for it.
    pub ever: Interval,
    /// Holds it from some sample on.
    pub finally: Interval,
}

struct Response<'a> {
    closed: &'a ClosedLoop,
    /// For each state: its next value and, in further columns, its start.
    rows: Vec<Vec<(usize, f64)>>,
    next_slack: Vec<f64>,
    start_slack: Vec<f64>,
    /// The size of each of those columns.
    sizes: Vec<f64>,
    /// For each signal, about where the state rests for a unit of it. Any value is sound.
    rest: DMatrix<f64>,
    /// The signals for which the start's first columns stand.
    tied: Range<usize>,
    openings: &'a [Option<Interval>],
}

/// The state at the sample 0, over a basis of its own.
pub struct Start {
    pub basis: Basis,
    pub states: Vec<Form>,
    /// Whether its first unknowns are the loop's unknown constants, each over its size.
    pub has_constants: bool,
}

/// `firsts` has, for each output, the first sample that counts for it. `openings` has, for each signal,
/// any closer bound on its value at the sample 0, less the middle of its range.
pub fn peaks(closed: &ClosedLoop, start: &Start, firsts: &[u64], openings: &[Option<Interval>]) -> Vec<Peak> {
    let response = Response::new(closed, start, openings);
    let lanes = closed.outputs.par_chunks(LANES).zip(firsts.par_chunks(LANES));
    lanes.flat_map_iter(|(outputs, firsts)| response.follow(outputs, firsts)).collect()
}

impl<'a> Response<'a> {
    fn new(
        closed: &'a ClosedLoop,
        Start { basis: start_basis, states: start, has_constants }: &Start,
        openings: &'a [Option<Interval>],
    ) -> Self {
        let (n, width, signals) = (closed.next.len(), closed.basis.sizes.len(), closed.signal_steps.len());
        let next: Vec<Split> = closed.next.iter().map(|form| Split::new(form, &closed.basis, n, 0)).collect();
        let start: Vec<Split> = start.iter().map(|form| Split::new(form, start_basis, n, width)).collect();
        let entry = |i: usize, column: usize| {
            next[i].terms.iter().find(|term| term.0 == column).map_or(0.0, |term| term.1)
        };
        let by_signals = DMatrix::from_fn(n, signals, |i, j| entry(i, 1 + n + j));
        let rest = DMatrix::from_fn(n, n, |i, j| f64::from(i == j) - entry(i, 1 + j)).lu().solve(&by_signals);
        let first_constant = closed.constants.start - 1 - n;
        Self {
            closed,
            openings,
            tied: first_constant..first_constant + if *has_constants { closed.constants.len() } else { 0 },
            rest: rest.filter(|rest| rest.iter().all(|x| x.is_finite())).unwrap_or(by_signals),
            rows: next
                .iter()
                .zip(&start)
                .map(|(next, start)| [&next.terms[..], &start.terms].concat())
                .collect(),
            next_slack: next.iter().map(|split| split.slack).collect(),
            start_slack: start.iter().map(|split| split.slack).collect(),
            sizes: [&closed.basis.sizes[..], &start_basis.sizes].concat(),
        }
    }

    fn follow(&self, outputs: &[Form], firsts: &[u64]) -> Vec<Peak> {
        let (n, width) = (self.rows.len(), self.closed.basis.sizes.len());
        let first_push = 1 + n + self.closed.signal_steps.len();
        let mut product = vec![[0.0; LANES]; self.sizes.len()];
        let mut slack = [0.0; LANES];
        for (lane, output) in outputs.iter().enumerate() {
            let split = Split::new(output, &self.closed.basis, 0, 0);
            split.terms.iter().for_each(|&(column, coefficient)| product[column][lane] = coefficient);
            slack[lane] = split.slack;
        }
        let mut sums: Vec<Sums> = (0..outputs.len()).map(|lane| Sums::new(self, &product, lane)).collect();
        let dropped = NEGLIGIBLE * self.sizes[1..=n].iter().sum::<f64>();

        let terms = self.rows.iter().map(Vec::len).sum::<usize>() + self.sizes.len();
        let most_samples = MOST_PRODUCTS / (terms * self.closed.outputs.len().div_ceil(LANES));
        let mut row = vec![[0.0; LANES]; n];
        for sample in 0.. {
            crate::progress::checkpoint();
            let pushed = weighed(&product[first_push..width], &self.sizes[first_push..]);
            for (row, entry) in row.iter_mut().zip(&product[1..]) {
                *row = entry.map(|x| if x.abs() < NEGLIGIBLE { 0.0 } else { x });
            }
            let tail = weighed(&row, &self.sizes[1..]);
            for (lane, sums) in sums.iter_mut().enumerate() {
                sums.add(
                    product[0][lane],
                    pushed[lane] + slack[lane] + dropped,
                    product[1 + n..].iter().map(|h| h[lane]),
                );
            }
            if sample >= most_samples || sums.iter().zip(tail).all(|(sums, tail)| sums.may_end(tail)) {
                return sums.iter().zip(tail).map(|(sums, tail)| sums.end(tail)).collect();
            }

            product.fill([0.0; LANES]);
            for (factor, terms) in row.iter().zip(&self.rows).filter(|(factor, _)| **factor != [0.0; LANES]) {
                for &(column, coefficient) in terms {
                    (0..LANES).for_each(|lane| product[column][lane] += factor[lane] * coefficient);
                }
            }
            slack = weighed(&row, &self.next_slack);
            let first_free = width + 1 + self.tied.len();
            let (started, start_slack) = (
                weighed(&product[first_free..], &self.sizes[first_free..]),
                weighed(&row, &self.start_slack),
            );
            for (lane, sums) in sums.iter_mut().enumerate().filter(|(lane, _)| sample as u64 >= firsts[*lane])
            {
                let tied = |signal: usize| {
                    let column = self.tied.contains(&signal).then(|| width + 1 + signal - self.tied.start);
                    column.map_or(0.0, |column| product[column][lane] * self.sizes[column])
                };
                sums.note(product[width][lane], started[lane] + start_slack[lane], tied);
            }
        }
        unreachable!("the samples are counted")
    }
}

/// The sum of the absolute values, each times its weight.
fn weighed(values: &[Lanes], weights: &[f64]) -> Lanes {
    let mut sum = [0.0; LANES];
    for (value, weight) in values.iter().zip(weights) {
        (0..LANES).for_each(|lane| sum[lane] += value[lane].abs() * weight);
    }
    sum
}

/// The sums of one output over the rows so far.
struct Sums {
    centre: f64,
    radius: f64,
    /// The sum of the sizes of the signed terms, and their number, to bound their rounding.
    traffic: f64,
    samples: usize,
    columns: usize,
    signals: Vec<SignalSums>,
    ever: Option<Interval>,
}

/// The response to a signal `r` is `Σ h_j r_{k-j}`. That is at most `Σ |h_j|` times its size. With
/// `λ_j = h_0 + ... + h_j - c` for any `c`, it is also `c r_k + Σ λ_j (r_{k-j} - r_{k-j-1})` and the
/// last `λ` times the oldest `r`, which is the better bound for a signal that moves slowly.
struct SignalSums {
    size: f64,
    step: f64,
    /// The middle and the radius of the oldest `r`, where that is the one at the start.
    opening: (f64, f64),
    /// The `c`.
    rest: f64,
    absolute: f64,
    /// The last `λ`, and the sum of the sizes of those before it.
    last: f64,
    earlier: f64,
}

impl Sums {
    fn new(response: &Response, output: &[Lanes], lane: usize) -> Self {
        let n = response.rows.len();
        let signal = |(j, &step): (usize, &f64)| {
            let rest = output[1 + n + j][lane]
                + (0..n).map(|i| output[1 + i][lane] * response.rest[(i, j)]).sum::<f64>();
            let size = response.sizes[1 + n + j];
            SignalSums {
                size,
                opening: response.openings[j].map_or((0.0, size), |values| (values.mid(), values.radius())),
                step,
                rest,
                absolute: 0.0,
                last: -rest,
                earlier: 0.0,
            }
        };
        let signals = response.closed.signal_steps.iter().enumerate().map(signal).collect();
        Self {
            centre: 0.0,
            radius: 0.0,
            traffic: 0.0,
            samples: 0,
            columns: output.len(),
            signals,
            ever: None,
        }
    }

    fn add(&mut self, constant: f64, pushed: f64, by_signals: impl Iterator<Item = f64>) {
        self.centre += constant;
        self.radius += pushed;
        self.traffic += constant.abs();
        for (signal, h) in self.signals.iter_mut().zip(by_signals) {
            signal.earlier += if self.samples > 0 { signal.last.abs() } else { 0.0 };
            signal.last += h;
            signal.absolute += h.abs();
        }
        self.samples += 1;
    }

    /// The output, given the term of the state that the rows have reached. Where that is the state at the
    /// start, `tied` gives the part of the term which is due to a constant signal at its greatest.
    fn range(&self, mut centre: f64, radius: f64, tied: Option<&dyn Fn(usize) -> f64>) -> Interval {
        let (mut radius, mut traffic) = (self.radius + radius, self.traffic + centre.abs());
        for (j, signal) in self.signals.iter().enumerate() {
            let (middle, oldest) = if tied.is_some() { signal.opening } else { (0.0, signal.size) };
            let tied = tied.map_or(0.0, |tied| tied(j));
            let by_steps =
                signal.size * signal.rest.abs() + oldest * signal.last.abs() + signal.step * signal.earlier;
            let by_size = signal.size * signal.absolute;
            if signal.step == 0.0 {
                radius += (signal.size * (signal.rest + signal.last) + tied).abs();
            } else if by_steps < by_size {
                (centre, radius) = (centre + middle * signal.last, radius + by_steps);
            } else {
                radius += by_size;
            }
            traffic +=
                (signal.size + middle.abs() + oldest) * (signal.absolute + signal.rest.abs()) + tied.abs();
        }
        Interval::around(
            self.centre + centre,
            radius + rounding(self.samples + self.columns) * (radius + traffic),
        )
    }

    fn note(&mut self, centre: f64, radius: f64, tied: impl Fn(usize) -> f64) {
        let range = self.range(centre, radius, Some(&tied));
        self.ever = Some(self.ever.map_or(range, |ever| ever.hull(range)));
    }

    fn may_end(&self, tail: f64) -> bool {
        let pushed = self.range(0.0, 0.0, None);
        let width = pushed.width().max(TAIL * self.ever.map_or(0.0, Interval::width));
        !tail.is_finite() || !pushed.is_defined() || tail <= TAIL * width / 2.0
    }

    fn end(&self, tail: f64) -> Peak {
        let finally = self.range(0.0, tail, None);
        Peak { ever: self.ever.map_or(finally, |ever| ever.hull(finally)), finally }
    }
}
