//! All that the closed loop takes as given for as long as runs keep to one region.

use std::ops::Range;

use rayon::prelude::*;

use super::faces;
use super::function::{Linear, MOST_CUTS};
use super::schedule::Linked;
use super::stacked::Stacked;
use crate::machine::affine::{Affine, Channel, Linearisation};
use crate::numeric::Interval;

/// Where each part of a region is. It begins with the system's states, and then its inputs as the
/// law wants them, before any clamp.
pub struct Layout {
    pub memory: Range<usize>,
    /// For each axis of each schedule: its position, how far its variable is from what that stands
    /// for, and the position's change from one sample to the next.
    pub positions: Range<usize>,
    pub lags: Range<usize>,
    pub strides: Range<usize>,
}

impl Layout {
    pub fn new(system: &Stacked, law: &Affine) -> Self {
        let memory = system.inputs.end..system.inputs.end + law.update.len();
        let axes = law.axes().count();
        let [positions, lags, strides] =
            [0, 1, 2].map(|k| memory.end + k * axes..memory.end + (k + 1) * axes);
        Self { memory, positions, lags, strides }
    }
}

pub struct Local {
    /// Each function of the system, less its linear part and any schedule that is linked to it.
    pub remainders: Vec<Interval>,
    /// For each schedule, its value less its linear part, and the most that this changes in a period.
    pub scheduled: Vec<(Interval, f64)>,
    /// For each input, its value less the share of the wanted value that the linearisation passes.
    pub excesses: Vec<Interval>,
    /// For each of the plant's states, whether it cannot pass the low and the high end of its range.
    pub walls: Vec<[bool; 2]>,
}

impl Local {
    pub fn over(system: &Stacked, linear: &Linearisation, law: &Affine, region: &[Interval]) -> Self {
        let (walls, area) = faces::walled(system, &area(system, law, region));
        let linked = Linked::all(linear, law, &Layout::new(system, law), region);
        let remainder = |f: usize| {
            let own = Linear { slopes: linear.slopes.row(f), point: &linear.point };
            match linked.iter().find(|linked| linked.link.function == f) {
                Some(linked) => linked.remainder(&system.functions[f], own, &area),
                None => system.functions[f].remainder(own, &area, MOST_CUTS),
            }
        };
        let excess = |(j, channel): (usize, &Channel)| {
            let (wanted, range) = (region[system.inputs.start + j], channel.range);
            // The excess is linear between these.
            let corners = [wanted.lo, wanted.hi, range.lo, range.hi]
                .into_iter()
                .filter(|&corner| wanted.contains(corner));
            let excess = |corner: f64| {
                clamped(Interval::point(corner), range) - Interval::point(corner) * linear.passed[j]
            };
            corners.map(excess).reduce(Interval::hull).unwrap_or(Interval::UNDEFINED)
        };
        Self {
            remainders: (0..system.functions.len()).into_par_iter().map(remainder).collect(),
            scheduled: linked.iter().map(Linked::bend).collect(),
            excesses: law.inputs.iter().enumerate().map(excess).collect(),
            walls,
        }
    }
}

pub fn clamped(values: Interval, range: Interval) -> Interval {
    values.max(Interval::point(range.lo)).min(Interval::point(range.hi))
}

/// A signal as the proof takes it: as declared, and with all the allowance that the law gives it
/// beyond its noise.
pub fn signal_bounds(system: &Stacked, law: &Affine, signal: usize) -> (Interval, f64) {
    let (declared, channel) = (&system.problem.signals[signal], law.signals[signal]);
    let accepted = [channel.range.lo + declared.noise, channel.range.hi - declared.noise];
    let range =
        accepted.into_iter().fold(declared.values.outer(), |range, end| range.hull(Interval::point(end)));
    let step = declared.slew.map_or(f64::INFINITY, |slew| {
        let accepted = channel.step * (1.0 + law.real.epsilon()) - 2.0 * declared.noise;
        (slew.bounds * system.tau.bounds).hi.max(accepted)
    });
    (range, step.min(2.0 * range.radius()))
}

/// The box of all the system's variables that goes with a region.
pub fn area(system: &Stacked, law: &Affine, region: &[Interval]) -> Vec<Interval> {
    let signals = (0..system.signals.len()).map(|signal| signal_bounds(system, law, signal).0);
    let disturbances = system.problem.disturbances.iter().map(|disturbance| disturbance.range.outer());
    let mut area: Vec<Interval> =
        region[..system.inputs.end].iter().copied().chain(signals).chain(disturbances).collect();
    for (j, channel) in law.inputs.iter().enumerate().filter(|_| law.clamps) {
        area[system.inputs.start + j] = clamped(area[system.inputs.start + j], channel.range);
        for state in (1..).map_while(|age| system.memory(j, age)) {
            area[state] = clamped(area[state], channel.range.hull(system.init[state]));
        }
    }
    area
}
