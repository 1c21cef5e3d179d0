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
//! too loose is split, or given more care, until the inequality of `zonotope.rs` holds.

mod sensitivity;
mod zonotope;

use rayon::prelude::*;

pub use sensitivity::{Care, around, hull};
pub use zonotope::{Zonotope, scaled_norm};

use super::transitions::{Grids, SymbolicModel, Transition};
use crate::flow::{Kernel, Scheme, Sensitivity, System};
use crate::grid::{Cell, InputAxis};
use crate::machine::ErrorSet;
use crate::numeric::{Interval, ROUND_UP};
use crate::progress::Monitor;
use sensitivity::sensitivity;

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

/// Which of the two systems of a tracking problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plant,
    Curve,
}

/// That every run stays within `theta` of the centres of the cells that its transitions pass.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub role: Role,
    pub system: &'a System,
    /// Machine code for `system`. Without it the same operations are interpreted.
    pub kernel: Option<&'a Kernel>,
    pub monitor: &'a Monitor,
    /// How far the first state can be from its centre.
    pub start_error: &'a [f64],
    pub theta: &'a [f64],
    /// The user's bound on `Φ (x - c)`, to stand in for the derived one. With it nothing is proved.
    pub assumed: Option<f64>,
}

/// Where a proof stopped.
#[derive(Clone, Debug, PartialEq)]
pub struct Shortfall {
    pub role: Role,
    /// The states and the inputs.
    pub point: Vec<f64>,
    /// `None` if the flow has no slope bound there, or the certificate describes no set.
    pub terms: Option<Terms>,
    /// Whether the bounds would do, if the target were the cell that the flow really ends in.
    pub is_wrong_target: bool,
}

/// The inequality for the state where it fares worst.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    grids: Grids<'a>,
    targets: &'a [Cell],
    zonotope: Zonotope,
    /// Its size `r`, and the box round it.
    size: &'a [f64],
    theta: Vec<f64>,
    /// Half of each pitch.
    eta: Vec<f64>,
}

/// Proves that no run leaves `set`, and gives the box round it, which lies within the claim's θ.
pub fn prove(claim: Claim, set: &ErrorSet, model: &mut SymbolicModel) -> Result<Vec<f64>, Shortfall> {
    let SymbolicModel { grids, targets, transitions } = model;
    let (n, size) = (claim.system.states(), &set.size);
    let Some(&first) = transitions.first() else { return Ok(vec![0.0; n]) };
    let at_first = |terms: Option<Terms>| claim.shortfall(grids.point(first).collect(), terms);
    let fits = [set.nominal.rows(), set.nominal.columns(), size.len()] == [n; 3];
    let zonotope = fits.then(|| Zonotope::new(set.nominal.clone(), claim.system.ranges())).flatten();
    let zonotope = zonotope.ok_or_else(|| at_first(None))?;
    let theta = zonotope.theta(size);

    // The set holds the first error, and lies within θ.
    for state in 0..n {
        for (needed, allowed) in [(claim.start_error[state], size[state]), (theta[state], claim.theta[state])]
        {
            let holds = needed <= allowed;
            if !holds {
                let [carried, disturbance, numerical] = [0.0; 3];
                let terms = Terms { state, carried, disturbance, numerical, quantisation: needed, allowed };
                return Err(at_first(Some(terms)));
            }
        }
    }
    let eta = grids.states.axes.iter().map(|axis| axis.pitch / 2.0).collect();
    let prover = Prover { claim, grids: *grids, targets, zonotope, size, theta, eta };

    // Level by level, so that the budget and the answer do not depend on the threads.
    let mut budget = BUDGET + transitions.len() as u64 / 100;
    let steps = set.steps.clamp(16, MOST_STEPS / 16).next_power_of_two();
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
    Ok(prover.theta)
}

impl Claim<'_> {
    fn shortfall(&self, point: Vec<f64>, terms: Option<Terms>) -> Shortfall {
        Shortfall { role: self.role, point, terms, is_wrong_target: false }
    }
}

impl Prover<'_> {
    fn examine<'t>(&self, group: Group<'t>) -> Outcome<'t> {
        let (system, n) = (self.claim.system, self.theta.len());
        let hull = self.grids.hull(group.transitions);
        let states: Vec<Interval> =
            hull.iter().zip(&self.theta).map(|(side, &theta)| side.grown(theta)).collect();
        let tolerance: Vec<f64> = self.eta.iter().map(|eta| eta / 8.0).collect();
        let scheme = Scheme { steps: group.steps, tolerance: &tolerance };
        let bounds = sensitivity(system, &states, &hull[n..], CARES[group.care], Some(scheme));
        let mut point: Vec<f64> = self.grids.point(group.transitions[group.transitions.len() / 2]).collect();

        let smooth = bounds.as_ref().map(|bounds| self.worst(bounds, &vec![0.0; n], &self.eta));
        let mut terms = smooth;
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
                (terms, point) = (Some(measured), self.grids.point(misses[measured.state].1).collect());
                if measured.quantisation > self.eta[measured.state] + 2.0 * measured.numerical {
                    return Outcome::Failed(Shortfall {
                        is_wrong_target: true,
                        ..self.claim.shortfall(point, terms)
                    });
                }
            }
            let is_cheap = group.transitions.len() == 1
                || group.transitions.len() as u64 * u64::from(group.steps) < CHEAP_STEPS;
            if is_cheap && group.steps < MOST_STEPS && !system.has_exact_flow() {
                let steps = group.steps * if group.steps < 128 { 2 } else { 4 };
                return Outcome::Again(vec![Group { steps, ..group }], self.claim.shortfall(point, terms));
            }
        } else if let Some(shortfall) = self.fails_round(&point, &vec![0.0; n], &POINT_CARES) {
            return Outcome::Failed(shortfall);
        }

        let shortfall = self.claim.shortfall(point, terms);
        let axis = self.axis_to_split(&hull);
        // Once the centres lie well within θ of each other, splitting them gains little.
        let is_narrow =
            axis.is_none_or(|i| i < n && hull[i].width() < 0.5 * self.theta[i]) || system.is_affine();
        match axis {
            _ if is_narrow && group.care + 1 < CARES.len() => {
                Outcome::Again(vec![Group { care: group.care + 1, ..group }], shortfall)
            }
            Some(axis) => {
                let Group { transitions, care, steps } = group;
                let halves = self.grids.split(transitions, axis, hull[axis]);
                let groups = halves.map(|transitions| Group { transitions, care: care.min(1), steps });
                Outcome::Again(groups.into(), shortfall)
            }
            None => Outcome::Failed(shortfall),
        }
    }

    /// The inequality of the state that comes nearest to failing it.
    fn worst(&self, bounds: &Sensitivity, numerical: &[f64], quantisation: &[f64]) -> Terms {
        let Self { zonotope, size, .. } = self;
        let (derived, leak) =
            (zonotope.departure(&bounds.by_state).apply(&self.theta), zonotope.leak.apply(size));
        let terms = |i: usize| Terms {
            state: i,
            carried: self.claim.assumed.unwrap_or(derived[i] + leak[i]),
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
        let mut shortfall = self.claim.shortfall(point.to_vec(), None);
        for &care in cares {
            let bounds = around(self.claim.system, point, radius, care);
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
        let Claim { system, kernel, monitor, .. } = self.claim;
        let of_chunk = |chunk: &[Transition]| {
            let (mut points, mut ends) = (Vec::new(), Vec::new());
            chunk.iter().for_each(|&transition| self.grids.point(transition).for_each(|x| points.push(x)));
            match kernel {
                Some(kernel) => kernel.advance(&points, steps, &mut ends),
                None => system.interpret(&points, steps, &mut ends),
            }
            monitor.integrated(chunk.len() as u64);
            monitor.advance(chunk.len() as u64);
            let mut misses = vec![(0.0, chunk[0]); self.theta.len()];
            for (end, &transition) in ends.chunks(misses.len()).zip(chunk) {
                for ((miss, x), centre) in misses
                    .iter_mut()
                    .zip(end)
                    .zip(self.grids.states.centre(self.targets[transition.to as usize]))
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
        let (system, n) = (self.claim.system, self.theta.len());
        let is_finite = |i: usize| {
            i >= n
                && self.grids.inputs.is_some_and(|inputs| matches!(inputs.axes[i - n], InputAxis::Listed(_)))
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
}
