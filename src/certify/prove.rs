//! The proof that a set of errors is never left, over every transition of a symbolic model.
//!
//! For a transition from the centre `c` to the centre `c⁺` under the input `u`, and a true state
//! `x` within θ of `c`, the next error is the sum of four terms:
//!
//! ```text
//! flow(x, u, w) - flow(x, u)    the disturbance's effect
//! flow(x, u) - flow(c, u)       Φ (x - c)
//! flow(c, u) - kernel(c, u)     the numerical error
//! kernel(c, u) - c⁺             the quantisation, which is measured here afresh
//! ```
//!
//! The first three are bounded for a whole group of transitions at once. A group whose bounds are
//! too loose is split, or given more care, until the inequality of `response.rs` holds.

use rayon::prelude::*;

use super::bounds::{Care, around, sensitivity};
use super::response::Shape;
use crate::flow::{Kernel, Scheme, Sensitivity, System};
use crate::grid::{Cell, Grid, InputAxis, InputGrid, InputId};
use crate::numeric::{Interval, ROUND_UP};
use crate::progress::Monitor;

/// The enclosures that one proof may compute, besides one for every hundred transitions.
const BUDGET: u64 = 20_000;
const MOST_STEPS: u32 = 1 << 20;
/// A group is split, rather than integrated more finely, past this many steps in all.
const CHEAP_STEPS: u64 = 1 << 21;
const CARES: [Care; 4] = [
    Care::PLAIN,
    Care { halvings: 0, substeps: 4 },
    Care { halvings: 3, substeps: 2 },
    Care { halvings: 6, substeps: 4 },
];
const POINT_CARES: [Care; 2] = [Care::PLAIN, Care { halvings: 0, substeps: 8 }];
/// With this many groups in doubt, single transitions of them are looked at closely.
const SCOUT_FROM: usize = 8;
/// The transitions that one thread takes at a time.
const CHUNK: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transition {
    pub from: Cell,
    pub input: InputId,
    /// A place in [`Claim::targets`].
    pub to: u32,
}

/// A system on a grid, and the steps that the search integrated it with.
#[derive(Clone, Copy)]
pub struct Flow<'a> {
    pub system: &'a System,
    pub kernel: &'a Kernel,
    pub grid: &'a Grid,
    pub monitor: &'a Monitor,
    pub steps: u32,
}

/// That every run stays within `theta` of the centres of the cells that its transitions pass.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub flow: Flow<'a>,
    /// `None` for a specification.
    pub inputs: Option<&'a InputGrid>,
    pub targets: &'a [Cell],
    /// How far the first state can be from its centre.
    pub start_error: &'a [f64],
    pub theta: &'a [f64],
}

/// The set that is to hold the errors.
pub struct Invariant<'a> {
    pub shape: &'a Shape,
    /// Its size `r`.
    pub size: Vec<f64>,
    /// The user's bound on `Φ (x - c)`, to stand in for the derived one.
    pub assumed: Option<f64>,
}

/// Where a proof stopped.
#[derive(Clone, Debug)]
pub struct Shortfall {
    /// The states and the inputs.
    pub point: Vec<f64>,
    /// `None` if the flow has no slope bound there.
    pub terms: Option<Terms>,
    /// Whether the bounds would do, had the search found the cell that the flow really ends in.
    pub is_search_error: bool,
}

/// The inequality for the state where it fares worst.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub state: usize,
    pub carried: f64,
    pub disturbance: f64,
    pub numerical: f64,
    pub quantisation: f64,
    pub allowed: f64,
}

impl Terms {
    pub fn total(self) -> f64 {
        (self.carried + self.disturbance + self.numerical + self.quantisation) * ROUND_UP
    }

    fn holds(self) -> bool {
        self.total() <= self.allowed
    }

    /// Above one where it fails; infinite if it is not a number.
    fn load(self) -> f64 {
        (self.total() / self.allowed).min(f64::INFINITY)
    }
}

struct Group<'t> {
    transitions: &'t mut [Transition],
    /// A place in `CARES`.
    care: usize,
    steps: u32,
}

enum Outcome<'t> {
    Proved,
    /// With the reason, in case the budget ends here.
    Again(Vec<Group<'t>>, Shortfall),
    Failed(Shortfall),
}

struct Prover<'a> {
    claim: Claim<'a>,
    invariant: &'a Invariant<'a>,
    /// The box round the invariant set.
    theta: Vec<f64>,
    /// Half of each pitch.
    eta: Vec<f64>,
}

pub fn prove(claim: Claim, invariant: &Invariant, transitions: &mut [Transition]) -> Result<(), Shortfall> {
    let (grid, size) = (claim.flow.grid, &invariant.size);
    let Some(&first) = transitions.first() else { return Ok(()) };
    let prover = Prover {
        claim,
        invariant,
        theta: invariant.shape.theta(size),
        eta: grid.axes.iter().map(|axis| axis.pitch / 2.0).collect(),
    };
    if let Some(state) =
        (0..size.len()).find(|&i| !(claim.start_error[i] <= size[i] && prover.theta[i] <= claim.theta[i]))
    {
        let terms = Terms {
            state,
            carried: 0.0,
            disturbance: 0.0,
            numerical: 0.0,
            quantisation: claim.start_error[state],
            allowed: size[state],
        };
        return Err(Shortfall {
            point: claim.point(first).collect(),
            terms: Some(terms),
            is_search_error: false,
        });
    }

    // Level by level, so that the budget and the answer do not depend on the threads.
    let mut budget = BUDGET + transitions.len() as u64 / 100;
    let steps = claim.flow.steps.next_power_of_two().max(16);
    let mut groups = vec![Group { transitions, care: 0, steps }];
    while !groups.is_empty() {
        let cost: u64 = groups.iter().map(|group| CARES[group.care].cost() + 1).sum();
        let outcomes: Vec<Outcome> =
            std::mem::take(&mut groups).into_par_iter().map(|group| prover.examine(group)).collect();
        let (mut failures, mut doubts) = (Vec::new(), Vec::new());
        for outcome in outcomes {
            match outcome {
                Outcome::Proved => {}
                Outcome::Failed(shortfall) => failures.push(shortfall),
                Outcome::Again(parts, shortfall) => {
                    groups.extend(parts);
                    doubts.push(shortfall);
                }
            }
        }
        let load = |shortfall: &Shortfall| shortfall.terms.map_or(0.0, Terms::load);
        budget = budget.saturating_sub(cost);
        if failures.is_empty() && budget < cost {
            failures = doubts;
        } else if failures.is_empty() && doubts.len() >= SCOUT_FROM {
            // One transition that fails with every care settles it, long before the budget does.
            doubts.sort_by(|a, b| load(b).total_cmp(&load(a)));
            let scouts =
                [0, doubts.len() - 1].map(|k| prover.fails_round(&doubts[k].point, &prover.theta, &CARES));
            failures.extend(scouts.into_iter().flatten());
        }
        if let Some(worst) = failures.into_iter().max_by(|a, b| load(a).total_cmp(&load(b))) {
            return Err(worst);
        }
    }
    Ok(())
}

impl Claim<'_> {
    /// The centre and the inputs that a transition starts from.
    #[inline]
    pub(super) fn point(&self, transition: Transition) -> impl Iterator<Item = f64> {
        self.flow
            .grid
            .centre(transition.from)
            .chain(self.inputs.into_iter().flat_map(move |inputs| inputs.values(transition.input)))
    }
}

impl Prover<'_> {
    fn examine<'t>(&self, group: Group<'t>) -> Outcome<'t> {
        let (system, n) = (self.claim.flow.system, self.theta.len());
        let hull = self.hull(group.transitions);
        let states: Vec<Interval> =
            hull.iter().zip(&self.theta).map(|(side, &theta)| side.grown(theta)).collect();
        let tolerance: Vec<f64> = self.eta.iter().map(|eta| eta / 8.0).collect();
        let scheme = Scheme { steps: group.steps, tolerance: &tolerance };
        let bounds = sensitivity(system, &states, &hull[n..], CARES[group.care], Some(scheme));
        let mut point: Vec<f64> = self.claim.point(group.transitions[group.transitions.len() / 2]).collect();

        let smooth = bounds.as_ref().map(|bounds| self.worst(bounds, &vec![0.0; n], &self.eta));
        let (mut terms, mut is_search_error) = (smooth, false);
        if let Some(bounds) = bounds.as_ref().filter(|_| smooth.is_some_and(Terms::holds)) {
            let numerical = bounds.numerical.clone().unwrap_or_else(|| vec![f64::INFINITY; n]);
            terms = Some(self.worst(bounds, &numerical, &self.eta));
            if terms.is_some_and(Terms::holds) {
                let misses = self.misses(group.transitions, group.steps);
                let measured =
                    self.worst(bounds, &numerical, &misses.iter().map(|miss| miss.0).collect::<Vec<_>>());
                if measured.holds() {
                    return Outcome::Proved;
                }
                (terms, point) = (Some(measured), self.claim.point(misses[measured.state].1).collect());
                is_search_error = measured.quantisation > self.eta[measured.state] + 2.0 * measured.numerical;
                if is_search_error {
                    return Outcome::Failed(Shortfall { point, terms, is_search_error });
                }
            }
            let is_cheap = group.transitions.len() == 1
                || group.transitions.len() as u64 * u64::from(group.steps) < CHEAP_STEPS;
            if is_cheap && group.steps < MOST_STEPS && !self.claim.flow.kernel.is_exact() {
                let steps = group.steps * if group.steps < 128 { 2 } else { 4 };
                return Outcome::Again(
                    vec![Group { steps, ..group }],
                    Shortfall { point, terms, is_search_error },
                );
            }
        } else if let Some(shortfall) = self.fails_round(&point, &vec![0.0; n], &POINT_CARES) {
            return Outcome::Failed(shortfall);
        }

        let shortfall = Shortfall { point, terms, is_search_error };
        let axis = self.axis_to_split(&hull);
        // Once the centres lie well within θ of each other, splitting them gains little.
        let is_narrow =
            axis.is_none_or(|i| i < n && hull[i].width() < 0.5 * self.theta[i]) || system.is_affine();
        match axis {
            _ if is_narrow && group.care + 1 < CARES.len() => {
                Outcome::Again(vec![Group { care: group.care + 1, ..group }], shortfall)
            }
            Some(axis) => Outcome::Again(self.split(group, axis, hull[axis]), shortfall),
            None => Outcome::Failed(shortfall),
        }
    }

    /// The box round the centres and the inputs.
    fn hull(&self, transitions: &[Transition]) -> Vec<Interval> {
        let of_chunk = |chunk: &[Transition]| {
            let mut hull: Vec<Interval> = self.claim.point(chunk[0]).map(Interval::point).collect();
            for &transition in chunk {
                self.claim
                    .point(transition)
                    .zip(&mut hull)
                    .for_each(|(x, side)| *side = Interval { lo: side.lo.min(x), hi: side.hi.max(x) });
            }
            hull
        };
        let hulls = transitions.par_chunks(8 * CHUNK).map(of_chunk);
        hulls.reduce_with(|a, b| a.iter().zip(b).map(|(a, b)| a.hull(b)).collect()).unwrap_or_default()
    }

    /// The inequality of the state that comes nearest to failing it.
    fn worst(&self, bounds: &Sensitivity, numerical: &[f64], quantisation: &[f64]) -> Terms {
        let Invariant { shape, size, assumed } = self.invariant;
        let (derived, leak) = (shape.departure(&bounds.by_state).apply(&self.theta), shape.leak.apply(size));
        let terms = |i: usize| Terms {
            state: i,
            carried: assumed.unwrap_or(derived[i] + leak[i]),
            disturbance: bounds.spread[i],
            numerical: numerical[i],
            quantisation: quantisation[i],
            allowed: size[i],
        };
        let is_worse = |a: Terms, b: Terms| (!a.holds(), a.load()) > (!b.holds(), b.load());
        (1..size.len())
            .map(terms)
            .fold(terms(0), |worst, other| if is_worse(other, worst) { other } else { worst })
    }

    /// If the inequality fails within `radius` of a single point, then no splitting can help.
    fn fails_round(&self, point: &[f64], radius: &[f64], cares: &[Care]) -> Option<Shortfall> {
        let mut shortfall = Shortfall { point: point.to_vec(), terms: None, is_search_error: false };
        for &care in cares {
            let bounds = around(self.claim.flow.system, point, radius, care);
            shortfall.terms =
                bounds.as_ref().map(|bounds| self.worst(bounds, &vec![0.0; radius.len()], &self.eta));
            if shortfall.terms.is_some_and(Terms::holds) {
                return None;
            }
        }
        Some(shortfall)
    }

    /// For each state, the furthest that the kernel ends from a target's centre, and where.
    fn misses(&self, transitions: &[Transition], steps: u32) -> Vec<(f64, Transition)> {
        let Claim { flow, targets, .. } = self.claim;
        let of_chunk = |chunk: &[Transition]| {
            let (mut points, mut ends) = (Vec::new(), Vec::new());
            chunk.iter().for_each(|&transition| self.claim.point(transition).for_each(|x| points.push(x)));
            flow.kernel.advance(&points, steps, &mut ends);
            flow.monitor.integrated(chunk.len() as u64);
            flow.monitor.advance(chunk.len() as u64);
            let mut misses = vec![(0.0, chunk[0]); self.theta.len()];
            for (end, &transition) in ends.chunks(misses.len()).zip(chunk) {
                for ((miss, x), centre) in
                    misses.iter_mut().zip(end).zip(flow.grid.centre(targets[transition.to as usize]))
                {
                    // `min` turns a NaN into infinity.
                    let distance = (x - centre).abs().min(f64::INFINITY);
                    if distance > miss.0 {
                        *miss = (distance, transition);
                    }
                }
            }
            misses
        };
        let further = |a: Vec<(f64, Transition)>, b: Vec<(f64, Transition)>| {
            a.into_iter().zip(b).map(|(a, b)| if b.0 > a.0 { b } else { a }).collect()
        };
        transitions.par_chunks(CHUNK).map(of_chunk).reduce_with(further).unwrap_or_default()
    }

    /// The widest variable, as a share of its range; but a finite input first.
    fn axis_to_split(&self, hull: &[Interval]) -> Option<usize> {
        let (system, n) = (self.claim.flow.system, self.theta.len());
        let is_finite = |i: usize| {
            i >= n
                && self.claim.inputs.is_some_and(|inputs| matches!(inputs.axes[i - n], InputAxis::Listed(_)))
        };
        let weight = |i: usize| match () {
            () if is_finite(i) => 1e9,
            () if system.bends_with(i) => 1.0,
            () => 0.25,
        };
        let ranges: Vec<Interval> = system.ranges().iter().chain(system.input_ranges()).copied().collect();
        let share = |i: usize| weight(i) * hull[i].width() / ranges[i].width();
        (0..hull.len()).filter(|&i| hull[i].width() > 0.0).max_by(|&a, &b| share(a).total_cmp(&share(b)))
    }

    /// Both parts hold a transition, since each end of `side` is one's value.
    fn split<'t>(&self, group: Group<'t>, axis: usize, side: Interval) -> Vec<Group<'t>> {
        let Group { transitions, care, steps } = group;
        let mut low = 0;
        for k in 0..transitions.len() {
            if self.claim.point(transitions[k]).nth(axis).is_some_and(|x| x <= side.mid() && x < side.hi) {
                transitions.swap(low, k);
                low += 1;
            }
        }
        let (low, high) = transitions.split_at_mut(low);
        [low, high].map(|transitions| Group { transitions, care: care.min(1), steps }).into()
    }
}
