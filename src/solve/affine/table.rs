//! Lays each schedule's table over where runs go, and fills it in.

use super::schedule::Plan;
use super::setting::Setting;
use super::tuning::Candidate;
use crate::machine::affine::{Linearisation, Link, LinkAxis};
use crate::numeric::{Interval, Real};

/// A table reaches beyond where runs are thought to go by this share.
const MARGIN: f64 = 0.2;

/// What each position of each schedule stands for.
pub fn links(setting: &Setting, Candidate { design, estimate, .. }: &Candidate) -> Vec<Link> {
    let (frame, reach, mut bands) = (setting.frame, &estimate.reach, estimate.reached_bands.iter());
    let link = |(plan, feeds): (&Plan, &Vec<f64>)| {
        let bends = setting.samples.remainder(frame.system, &setting.linear, plan.function, reach);
        let bends = bends - Interval::point(setting.remainders[plan.function].mid());
        let mut axes = Vec::<LinkAxis>::new();
        for (a, (&variable, &band)) in plan.variables.iter().zip(&mut bands).enumerate() {
            let (feed, earlier) = (feeds[a], || plan.shears[a].iter().zip(&axes));
            let mut side = earlier().fold(reach[variable] - bends * feed, |side, (&shear, other)| {
                side - (reach[other.variable] - Interval::point(frame.point[other.variable])) * shear
            });
            if feed != 0.0 || earlier().any(|(&shear, _)| shear != 0.0) {
                let narrower = side.tightened(band + Interval::point(frame.point[variable]));
                side = if narrower.is_defined() { narrower } else { side };
            }
            let side = side.grown(MARGIN * side.radius() + 1e-3 * frame.scales[variable]);
            let shift = earlier().map(|(shear, other)| shear * (other.origin - frame.point[other.variable]));
            let (origin, pitch) =
                (side.lo + shift.sum::<f64>(), side.width() / f64::from(plan.cells_along(a)));
            let shears = earlier().map(|(shear, other)| shear * other.pitch).collect();
            axes.push(LinkAxis { variable, origin, pitch, shears, feed, slope: 0.0 });
        }
        Link { function: plan.function, axes }
    };
    setting.plans.iter().zip(&design.feeds).map(link).collect()
}

pub fn knots(setting: &Setting, plan: &Plan, link: &Link, real: Real) -> Vec<f64> {
    let sides: Vec<usize> = (0..link.axes.len()).map(|a| usize::from(plan.cells_along(a)) + 1).collect();
    let feeds: Vec<f64> = link.axes.iter().map(|axis| axis.feed).collect();
    let (mut at, mut scratch) = (setting.centre.clone(), Vec::new());
    let knot = |knot: usize| {
        let position = |a: usize| (knot / sides[..a].iter().product::<usize>() % sides[a]) as f64;
        let argument = |axis: &LinkAxis| {
            axis.origin + axis.pitches().enumerate().map(|(b, pitch)| pitch * position(b)).sum::<f64>()
        };
        let arguments: Vec<f64> = link.axes.iter().map(argument).collect();
        let bend = plan.bend(setting, &arguments, &feeds, &mut at, &mut scratch);
        if bend.is_finite() { real.round(bend) } else { 0.0 }
    };
    (0..sides.iter().product()).map(knot).collect()
}

/// The same links for another linearisation, which holds a part of each schedule's slope.
pub fn relinked(links: &[Link], own: &Linearisation, other: &Linearisation) -> Vec<Link> {
    let relinked = |link: &Link| {
        let added = |axis: &LinkAxis| {
            other.slopes[(link.function, axis.variable)] - own.slopes[(link.function, axis.variable)]
        };
        let share = (1.0 - link.axes.iter().map(|axis| axis.feed * added(axis)).sum::<f64>()).max(0.05);
        let slope = |a: usize| {
            link.axes.iter().filter_map(|axis| Some(added(axis) * axis.pitches().nth(a)?)).sum::<f64>()
                / share
        };
        let axes = link
            .axes
            .iter()
            .enumerate()
            .map(|(a, axis)| LinkAxis { slope: slope(a), ..axis.clone() })
            .collect();
        Link { function: link.function, axes }
    };
    links.iter().map(relinked).collect()
}
