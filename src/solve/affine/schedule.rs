//! Schedules: tables of how far an equation is from its linear part, by which a law cancels that.

use super::design::Design;
use super::fit::Samples;

use super::setting::Setting;
use super::tuning::Candidate;
use crate::machine::affine::{Linearisation, Link, LinkAxis, Schedule};
use crate::numeric::{Interval, Real};

/// An equation gets a schedule if its remainder takes this share of the room at some limit.
const WORTH_A_SCHEDULE: f64 = 0.05;
const MOST_SCHEDULES: usize = 4;
/// The cells along each axis that are tried first, by the number of axes.
const CELLS: [u8; Schedule::MOST_AXES] = [24, 14, 8];
/// A table reaches beyond where runs are thought to go by this share.
const MARGIN: f64 = 0.2;

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub function: usize,
    /// The variable that each axis stands for.
    pub variables: Vec<usize>,
    pub cells: u8,
}

/// For the equations whose remainders hinder a law that has no schedule.
pub fn plans(setting: &Setting, candidate: &Candidate) -> Vec<Plan> {
    let (system, area) = (setting.frame.system, &candidate.estimate.area);
    let mut blamed: Vec<(usize, f64)> =
        candidate.closed.bent.iter().copied().zip(candidate.estimate.blame.iter().copied()).collect();
    blamed.retain(|&(function, blame)| function < system.states() && blame > WORTH_A_SCHEDULE);
    blamed.sort_by(|a, b| b.1.total_cmp(&a.1));
    let plan = |(function, _): (usize, f64)| {
        let width =
            |area: &[Interval]| setting.samples.remainder(system, &setting.linear, function, area).width();
        let without = |v: usize| {
            let mut area = area.clone();
            area[v] = Interval::point(area[v].mid());
            (v, width(&area))
        };
        let known = system.functions[function].bent().iter().copied().filter(|&v| v < system.signals.end);
        let mut ranked: Vec<(usize, f64)> =
            known.map(without).filter(|&(_, left)| left < 0.97 * width(area)).collect();
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        let variables: Vec<usize> = ranked.into_iter().map(|(v, _)| v).take(Schedule::MOST_AXES).collect();
        Some(Plan { function, cells: CELLS[variables.len().checked_sub(1)?], variables })
    };
    blamed.into_iter().filter_map(plan).take(MOST_SCHEDULES).collect()
}

/// What a schedule leaves of an equation's remainder over a box, from samples.
pub struct Leftover {
    /// The most that the schedule's own value comes to, in its scale.
    pub size: f64,
    /// What is due to the variables that it does not read, and to its cells' size.
    pub radius: f64,
    /// The steepest slope of the remainder by each variable that it reads.
    pub slopes: Vec<f64>,
}

impl Plan {
    /// About how far a table is from a remainder of this radius, as the checker bounds that.
    pub fn table_error(&self, radius: f64) -> f64 {
        4.0 * (1 + self.variables.len()) as f64 * radius / f64::from(self.cells).powi(2)
    }

    pub fn leftover(&self, setting: &Setting, place: usize, area: &[Interval]) -> Leftover {
        let (frame, f) = (setting.frame, self.function);
        let mut leftover = Leftover { size: 0.0, radius: 0.0, slopes: vec![0.0; self.variables.len()] };
        let (mut ranges, mut read, mut scratch) = (None::<[Interval; 2]>, setting.centre.clone(), Vec::new());
        Samples::visit(setting.samples.coarse(f), frame.system.functions[f].bent(), area, |at| {
            let mut remainder = |at: &[f64]| setting.remainder(f, at, &mut scratch);
            let whole = remainder(at);
            self.variables.iter().for_each(|&v| read[v] = at[v]);
            let own = remainder(&read);
            for (&v, slope) in self.variables.iter().zip(&mut leftover.slopes) {
                let step = 1e-3 * frame.scales[v] * (area[v].mid() - at[v]).signum();
                read[v] += step;
                *slope = slope.max(((remainder(&read) - own) / step).abs());
                read[v] = at[v];
            }
            if (whole - own).is_finite() {
                let now = [own, whole - own].map(Interval::point);
                ranges = Some(ranges.map_or(now, |[own, rest]| [own.hull(now[0]), rest.hull(now[1])]));
            }
        });
        let [own, rest] = ranges.unwrap_or([Interval::UNDEFINED; 2]);
        Leftover {
            size: 1.1 * own.radius() / setting.bend_scales[place],
            radius: rest.radius() + setting.table_errors[place],
            ..leftover
        }
    }

    /// The value that a schedule should have where its arguments are these, in their own units. An
    /// input's argument is what the law would write without it, so the value solves an equation.
    pub fn bend(&self, setting: &Setting, arguments: &[f64], feeds: &[f64], scratch: &mut Vec<f64>) -> f64 {
        let (ranges, mut at) = (&setting.frame.ranges, setting.centre.clone());
        let mut with = |bend: f64| {
            for ((&v, argument), feed) in self.variables.iter().zip(arguments).zip(feeds) {
                // A little beyond its range, a variable may still be needed, and is often still defined.
                let side = ranges[v].grown(0.05 * ranges[v].radius());
                at[v] = (argument + feed * bend).clamp(side.lo, side.hi);
            }
            let mut remainder = setting.remainder(self.function, &at, scratch);
            if !remainder.is_finite() {
                self.variables.iter().for_each(|&v| at[v] = at[v].clamp(ranges[v].lo, ranges[v].hi));
                remainder = setting.remainder(self.function, &at, scratch);
            }
            if remainder.is_finite() { remainder } else { 0.0 }
        };
        let mut tried = [(0.0, with(0.0)); 2];
        if feeds.iter().all(|&feed| feed == 0.0) {
            return tried[0].1;
        }
        // By secants, with a bounded slope so that it stops short of a fold.
        for _ in 0..12 {
            let [(before, was), (last, is)] = tried;
            let slope = Some((is - was) / (last - before)).filter(|slope| slope.is_finite()).unwrap_or(0.0);
            let next = last + (is - last) / (1.0 - slope).max(0.3);
            tried = [tried[1], (next, with(next))];
            if (next - last).abs() <= 1e-6 * next.abs() {
                break;
            }
        }
        tried[1].0
    }
}

/// What each position of each schedule stands for, with tables that cover a box of the variables.
pub fn links(setting: &Setting, design: &Design, reach: &[Interval]) -> Vec<Link> {
    let link = |(plan, feeds): (&Plan, &Vec<f64>)| {
        let bends = setting.samples.remainder(setting.frame.system, &setting.linear, plan.function, reach);
        let bends = bends - Interval::point(setting.remainders[plan.function].mid());
        let axis = |(&variable, &feed): (&usize, &f64)| {
            let side = reach[variable] - bends * feed;
            let side = side.grown(MARGIN * side.radius() + 1e-3 * setting.frame.scales[variable]);
            LinkAxis {
                variable,
                origin: side.lo,
                pitch: side.width() / f64::from(plan.cells),
                feed,
                slope: 0.0,
            }
        };
        Link { function: plan.function, axes: plan.variables.iter().zip(feeds).map(axis).collect() }
    };
    setting.plans.iter().zip(&design.feeds).map(link).collect()
}

pub fn knots(setting: &Setting, plan: &Plan, link: &Link, real: Real) -> Vec<f64> {
    let (side, mut scratch) = (usize::from(plan.cells) + 1, Vec::new());
    let feeds: Vec<f64> = link.axes.iter().map(|axis| axis.feed).collect();
    let knot = |knot: usize| {
        let argument =
            |(axis, a): (&LinkAxis, u32)| axis.origin + axis.pitch * (knot / side.pow(a) % side) as f64;
        real.round(plan.bend(
            setting,
            &link.axes.iter().zip(0..).map(argument).collect::<Vec<f64>>(),
            &feeds,
            &mut scratch,
        ))
    };
    (0..side.pow(link.axes.len() as u32)).map(knot).collect()
}

/// The same links for another linearisation, which holds a part of each schedule's slope.
pub fn relinked(links: &[Link], own: &Linearisation, other: &Linearisation) -> Vec<Link> {
    let relinked = |link: &Link| {
        let added = |axis: &LinkAxis| {
            other.slopes[(link.function, axis.variable)] - own.slopes[(link.function, axis.variable)]
        };
        let share = (1.0 - link.axes.iter().map(|axis| axis.feed * added(axis)).sum::<f64>()).max(0.05);
        let axes = link
            .axes
            .iter()
            .map(|axis| LinkAxis { slope: added(axis) * axis.pitch / share, ..*axis })
            .collect();
        Link { function: link.function, axes }
    };
    links.iter().map(relinked).collect()
}
