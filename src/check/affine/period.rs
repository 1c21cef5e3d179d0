//! One sampling period of the linear part, `s' = A s + d + E w(t)`, with `d` held and `w` free.
//!
//! Write `Φ(t)` for `exp(A t)` and `Ψ(t)` for its integral. The period is cut at *nodes*. Between
//! two nodes a response `g` is its chord plus a sum of ever narrower hats, whose heights are half
//! the second differences `(Φ(h) - I) Ψ(h) g'`. These stay small however stiff the system is.
//!
//! Under `|w| <= 1`, the chords' part of `∫ g w` is a sum of the values of `g` at the nodes, each
//! times a number no greater than its weight in the trapezoid rule. So a disturbance that switches
//! at any moment is as good as one bounded push for each node.

use std::collections::BTreeMap;

use super::stacked::Stacked;
use crate::machine::affine::Linearisation;
use crate::numeric::{Exponential, Interval, IntervalMatrix, Matrix, ROUND_UP};

pub struct Period {
    /// The states that move during a period. Every matrix here is over these.
    pub flowing: Vec<usize>,
    /// `Ψ` at each node after the first. The last node is the end of the period.
    pub integrals: Vec<IntervalMatrix>,
    /// Times the size of `s'(0)`, this bounds the distance of a path from its chords.
    pub sag: Matrix,
    /// Bounds the effect of a push on each equation, at any time of the period.
    pub any_push: Matrix,
    /// What drives each column of `E`.
    pub sources: Vec<Source>,
    /// `Φ E` at each node, times the node's weight.
    pub pushes: Vec<IntervalMatrix>,
    /// Bounds what the chords miss of the effect of each column of `E`.
    pub push_sag: Matrix,
}

/// What can change during a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Disturbance(usize),
    /// How far a signal has moved since the sample.
    Drift(usize),
    /// An equation less its linear part.
    Remainder(usize),
}

/// The flow over a stretch of `2^level` ticks.
struct Level {
    flow: Exponential,
    /// Bounds `|Φ(t)|` for every `t` in the stretch.
    growth: Matrix,
    /// `(Φ - I) Ψ`.
    second_difference: IntervalMatrix,
}

impl Period {
    /// `None` if the exponentials overflow.
    pub fn new(system: &Stacked, linear: &Linearisation) -> Option<Self> {
        let flowing: Vec<usize> = (0..system.states()).filter(|&i| !system.is_sampled(i)).collect();
        let n = flowing.len();
        let a = Matrix::from_fn(n, n, |i, j| linear.slopes[(flowing[i], flowing[j])]);
        let (sources, directions) = directions(system, linear, &flowing);
        let (finest, coarsest) = (linear.finest_cut, linear.coarsest_cut);
        let tick = system.tau.bounds / Interval::point(f64::from(1_u32 << finest));
        let levels = levels(&a, tick, finest, &scales(system, linear, &flowing))?;
        let a = IntervalMatrix::exact(a);

        // How far a response strays from its chord on a stretch, from its derivative at the start.
        let sag_of = |level: usize, rate: &IntervalMatrix| {
            let finest_hats = &levels[0].growth * &(&levels[0].growth * &a.times(rate).magnitude());
            let hats = levels[..level]
                .iter()
                .fold(finest_hats.map(|x| x * tick.hi * tick.hi / 6.0), |sum, finer| {
                    &sum + &finer.second_difference.times(rate).magnitude().map(|x| x / 2.0)
                });
            (&levels[level].growth * &hats).map(|x| x * ROUND_UP)
        };

        let start = Exponential {
            step: IntervalMatrix::exact(Matrix::identity(n)),
            integral: IntervalMatrix::exact(Matrix::zero(n, n)),
        };
        let (mut nodes, mut weights) = (BTreeMap::from([(0_u32, start)]), vec![0.0]);
        let (mut sag, mut push_sag) = (Matrix::zero(n, n), Matrix::zero(n, sources.len()));
        let mut elapsed = 0;
        while elapsed < 1 << finest {
            // Stretches grow as the fast modes die out, and each starts at a multiple of its length.
            let level = (elapsed / 4_u32).max(1).ilog2().min(finest - coarsest) as usize;
            let (here, half) = (&nodes[&elapsed].step, tick.hi * f64::from(1_u32 << level) / 2.0);
            sag = sag.zip(&sag_of(level, here), |a, b| if a >= b { a } else { b });
            push_sag = &push_sag + &sag_of(level, &a.times(&here.times(&directions))).map(|x| x * half);
            *weights.last_mut()? += half;
            weights.push(half);

            // A product of few matrices, since a long one would inflate its radius.
            elapsed += 1 << level;
            let last_bit = elapsed.trailing_zeros();
            let node = followed_by(&nodes[&(elapsed - (1 << last_bit))], &levels[last_bit as usize].flow);
            nodes.insert(elapsed, node);
        }

        let weighted = |(node, weight): (&Exponential, &f64)| {
            let response = node.step.times(&directions);
            IntervalMatrix::from_fn(n, sources.len(), |i, j| response.entry(i, j) * (weight * ROUND_UP))
        };
        let period = Self {
            pushes: nodes.values().zip(&weights).map(weighted).collect(),
            integrals: nodes.into_values().skip(1).map(|node| node.integral).collect(),
            any_push: levels.last()?.growth.map(|x| x * system.tau.bounds.hi * ROUND_UP),
            push_sag: push_sag.map(|x| x * ROUND_UP),
            flowing,
            sag,
            sources,
        };
        let is_finite =
            levels.iter().all(|level| level.flow.step.radius.is_finite() && level.growth.is_finite());
        (is_finite && period.sag.is_finite() && period.push_sag.is_finite()).then_some(period)
    }
}

fn followed_by(first: &Exponential, then: &Exponential) -> Exponential {
    Exponential {
        step: first.step.times(&then.step),
        integral: first.integral.plus(&first.step.times(&then.integral)),
    }
}

fn levels(a: &Matrix, tick: Interval, finest: u32, scales: &[f64]) -> Option<Vec<Level>> {
    let less_identity = IntervalMatrix::exact(Matrix::identity(a.rows()).map(|x| -x));
    let level = |flow: Exponential, growth: Matrix| Level {
        second_difference: flow.step.plus(&less_identity).times(&flow.integral),
        flow,
        growth,
    };
    let growth = Exponential::new(&a.abs(), tick, scales)?.step.magnitude();
    let mut levels = vec![level(Exponential::new(a, tick, scales)?, growth)];
    for _ in 0..finest {
        let Level { flow, growth, .. } = levels.last()?;
        let later = (&flow.step.magnitude() * growth).map(|x| x * ROUND_UP);
        levels.push(level(followed_by(flow, flow), growth.zip(&later, |a, b| if a >= b { a } else { b })));
    }
    Some(levels)
}

/// A power of two near the size of each flowing state.
fn scales(system: &Stacked, linear: &Linearisation, flowing: &[usize]) -> Vec<f64> {
    let scale = |&state: &usize| {
        let pace = if system.is_rate(state) { linear.slopes[(state, state - 1)].abs().sqrt() } else { 1.0 };
        let size = system.problem.states[system.plant_state(state)].range.width() * pace;
        if size.is_normal() { size.log2().round().exp2() } else { 1.0 }
    };
    flowing.iter().map(scale).collect()
}

/// What can change during a period: disturbances, signals with a slew, and the remainder of each
/// equation that is not linear. A curve reads a signal as it was at the sample.
fn directions(system: &Stacked, linear: &Linearisation, flowing: &[usize]) -> (Vec<Source>, IntervalMatrix) {
    let plant = system.problem.states.len();
    let through = |variable: usize| -> Vec<f64> {
        flowing.iter().map(|&i| if i < plant { linear.slopes[(i, variable)] } else { 0.0 }).collect()
    };
    let mut columns: Vec<(Source, Vec<f64>)> = Vec::new();
    let switching =
        system.disturbances.clone().enumerate().filter(|&(j, _)| !system.problem.disturbances[j].is_constant);
    columns.extend(switching.map(|(j, v)| (Source::Disturbance(j), through(v))));
    let moving =
        system.signals.clone().enumerate().filter(|&(j, _)| system.problem.signals[j].slew.is_some());
    columns.extend(moving.map(|(j, v)| (Source::Drift(j), through(v))));
    for &state in flowing.iter().filter(|&&state| !system.functions[state].bent().is_empty()) {
        columns.push((Source::Remainder(state), flowing.iter().map(|&i| f64::from(i == state)).collect()));
    }
    columns.retain(|(_, column)| column.iter().any(|&x| x != 0.0));
    let matrix = Matrix::from_fn(flowing.len(), columns.len(), |i, j| columns[j].1[i]);
    (columns.into_iter().map(|(source, _)| source).collect(), IntervalMatrix::exact(matrix))
}
