//! The user's `assume` lines: their values, and a search for runs that contradict them.

use crate::abstraction::Integrator;
use crate::expr::{Graph, Number, Tape};
use crate::grid::{InputGrid, InputId};
use crate::numeric::{Interval, ROUND_UP};
use crate::problem::Assume;
use crate::search::tuning::REFUTING_PAIRS;

#[derive(Clone, Debug)]
pub struct Assumption {
    beta: Tape,
    gamma: Option<Tape>,
    tau: Number,
}

/// Two runs that end further apart than the stated bounds allow.
#[derive(Clone, Debug, PartialEq)]
pub struct Counterexample {
    /// The states and the inputs of each.
    pub points: [Vec<f64>; 2],
    pub apart: f64,
    pub allowed: f64,
    /// Whether their inputs differ, so that `gamma` is in question too.
    pub concerns_gamma: bool,
}

fn max_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

impl Assumption {
    /// `None` without a `beta`, since `gamma` alone says nothing of stability.
    pub fn new(graph: &Graph, assume: Assume, tau: Number) -> Option<Self> {
        Some(Self {
            beta: Tape::new(graph, &[assume.beta?]),
            gamma: assume.gamma.map(|gamma| Tape::new(graph, &[gamma])),
            tau,
        })
    }

    fn value(&self, tape: &Tape, r: f64) -> f64 {
        let value = tape.over(&[Interval::point(r), self.tau.bounds], &mut Vec::new()).next();
        value.filter(|value| value.is_defined()).map_or(f64::INFINITY, |value| value.hi)
    }

    /// An upper bound on `β(r, τ)`.
    pub fn beta(&self, r: f64) -> f64 {
        self.value(&self.beta, r)
    }

    /// An upper bound on `γ(r)`. The controller applies grid inputs exactly, so where no `gamma`
    /// is stated the promise needs none.
    pub fn gamma(&self, r: f64) -> f64 {
        self.gamma.as_ref().filter(|_| r > 0.0).map_or(0.0, |gamma| self.value(gamma, r))
    }

    /// The left side of the paper's inequality, but for η: `β(θ, τ) + γ(μ)`, in the max norm.
    pub fn carried(&self, theta: &[f64], mu: f64) -> f64 {
        (self.beta(theta.iter().copied().fold(0.0, f64::max)).max(0.0) + self.gamma(mu).max(0.0)) * ROUND_UP
    }

    /// About the least θ, one for all states, that takes an error of `each_period`.
    pub fn least_theta(&self, each_period: f64, at_start: f64, mu: f64) -> Option<f64> {
        let mut theta = at_start.max(each_period);
        for _ in 0..10_000 {
            let needed = self.carried(&[theta], mu) + each_period;
            if needed <= theta {
                return Some(theta);
            }
            theta = Some(needed * 1.0001).filter(|theta| theta.is_finite())?;
        }
        None
    }

    /// The worst contradiction among pairs of runs that start and end on the grid.
    pub fn refute(&self, integrator: &Integrator, inputs: Option<&InputGrid>) -> Option<Counterexample> {
        let (system, n) = (integrator.system, integrator.system.states());
        let mut random = fastrand::Rng::with_seed(2);
        let mut points: Vec<Vec<f64>> = Vec::new();
        for (k, sample) in system.samples(REFUTING_PAIRS).enumerate() {
            let mut input = || {
                inputs
                    .into_iter()
                    .flat_map(|inputs| inputs.values(InputId(random.u32(..inputs.size()))))
                    .collect::<Vec<f64>>()
            };
            let (own, other) = (input(), input());
            let varies_input = self.gamma.is_some() && k % 4 < 2;
            // In the max norm, the worst direction has every state off by the same amount.
            let widest = system.ranges().iter().map(|range| range.width()).fold(0.0, f64::max);
            let r = if varies_input && k % 8 < 4 { 0.0 } else { widest * 0.5_f64.powi(random.i32(1..12)) };
            let moved = sample
                .iter()
                .zip(system.ranges())
                .map(|(x, range)| (x + if random.bool() { r } else { -r }).clamp(range.lo, range.hi));
            points.push(moved.chain(if varies_input { other } else { own.clone() }).collect());
            points.push([&sample[..n], &own].concat());
        }
        let (mut coarse, mut fine) = (Vec::new(), Vec::new());
        integrator.kernel.advance(&points.concat(), 2 * integrator.steps(), &mut coarse);
        integrator.kernel.advance(&points.concat(), 4 * integrator.steps(), &mut fine);
        let judge = |(k, pair): (usize, &[Vec<f64>])| {
            let [coarse, fine] = [&coarse, &fine].map(|ends| &ends[2 * n * k..2 * n * (k + 1)]);
            let on_grid =
                |ends: &[f64]| ends.chunks(n).all(|end| integrator.grid.locate_unwrapped(end).is_some());
            let (r, v) =
                (max_distance(&pair[0][..n], &pair[1][..n]), max_distance(&pair[0][n..], &pair[1][n..]));
            let (apart, allowed) = (max_distance(&fine[..n], &fine[n..]), self.beta(r) + self.gamma(v));
            let doubt = 2.0 * max_distance(coarse, fine)
                + 1e-9 * (apart + fine.iter().fold(0.0, |size: f64, x| size.max(x.abs())));
            (on_grid(coarse) && on_grid(fine) && apart - doubt > allowed).then(|| Counterexample {
                points: [pair[0].clone(), pair[1].clone()],
                apart,
                allowed,
                concerns_gamma: v > 0.0,
            })
        };
        let counterexamples = points.chunks(2).enumerate().filter_map(judge);
        counterexamples.max_by(|a, b| {
            b.concerns_gamma
                .cmp(&a.concerns_gamma)
                .then((a.apart - a.allowed).total_cmp(&(b.apart - b.allowed)))
        })
    }
}
