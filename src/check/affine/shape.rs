//! That a law and a certificate are of the sizes of their problem, so that no index can be wrong.

use super::local::Layout;
use super::stacked::Stacked;
use super::start::period_of;
use crate::machine::affine::{Affine, Certificate, Channel, Linearisation, Link, Row, Schedule};
use crate::numeric::Interval;

/// The most halvings of the period: at its start, and at its end.
pub const MOST_CUTS: (u32, u32) = (24, 8);
/// The most states of the system and the memory together.
pub const MOST_STATES: usize = 640;
/// The most samples of a lead-in, times the square of those states.
pub const MOST_LEAD_IN: usize = 1 << 20;
const MOST_REGIONS: usize = 64;

pub fn fits(system: &Stacked, law: &Affine, certificate: &Certificate) -> bool {
    law_fits(system, law) && certificate_fits(system, law, certificate)
}

fn law_fits(system: &Stacked, law: &Affine) -> bool {
    let (problem, columns) = (&system.problem, law.columns());
    let is_carried = |x: f64| x.is_finite() && law.real.round(x) == x;
    let is_range = |range: Interval| range.is_defined() && is_carried(range.lo) && is_carried(range.hi);
    let reads = |row: &Row, end: usize| {
        row.iter().all(|term| usize::from(term.column) < end && is_carried(term.gain))
    };
    // No run needs this, but `recover` clamps to these limits.
    let keeps_to_declared = |(j, channel): (usize, &Channel)| {
        problem.inputs[j].values.outer().encloses(channel.range)
            && system.slews[j].is_none_or(|slew| channel.step <= (slew.bounds * system.tau.bounds).hi)
    };
    [law.measurements.len(), law.signals.len(), law.inputs.len()]
        == [problem.measured.len(), problem.signals.len(), problem.inputs.len()]
        && [law.output.len(), law.initially.len()] == [law.inputs.len(); 2]
        && law.start.len() == law.update.len()
        && system.states() + law.update.len() <= MOST_STATES
        && law.start.iter().all(|row| reads(row, columns.signals))
        && law.output.iter().all(|row| reads(row, columns.inputs))
        && law.monitors.iter().all(|monitor| reads(&monitor.row, columns.inputs) && is_range(monitor.bounds))
        && law.update.iter().all(|row| reads(row, columns.end))
        && law.measurements.iter().all(|entry| is_carried(entry.centre) && is_range(entry.start))
        && law
            .measurements
            .iter()
            .enumerate()
            .all(|(entry, own)| own.period == period_of(system, entry, law.real))
        && law
            .schedules
            .iter()
            .all(|schedule| schedule.is_well_formed() && schedule.knots.iter().all(|&knot| is_carried(knot)))
        && law.axes().all(|axis| reads(&axis.position, columns.schedules))
        && law.inputs.iter().enumerate().all(keeps_to_declared)
        && law.initially.iter().all(|&value| is_carried(value))
        && (law.signals.iter().chain(&law.inputs))
            .all(|channel| is_carried(channel.centre) && is_range(channel.range) && is_carried(channel.step))
}

fn certificate_fits(system: &Stacked, law: &Affine, certificate: &Certificate) -> bool {
    let Certificate { lead_in, linearisation, regions, .. } = certificate;
    let (states, length) = (system.states() + law.update.len(), Layout::new(system, law).strides.end);
    let stage_fits = |linear: &Linearisation| {
        linear.point == linearisation.point && linearisation_fits(system, law, linear)
    };
    let is_region = |region: &Vec<Interval>| {
        region.len() == length && region.iter().all(|side| Interval::new(side.lo, side.hi).is_defined())
    };
    stage_fits(linearisation)
        && lead_in.iter().all(|stage| stage.samples > 0 && stage_fits(&stage.linearisation))
        && lead_in.iter().map(|stage| u64::from(stage.samples)).sum::<u64>()
            <= (MOST_LEAD_IN / states.pow(2)) as u64
        && (1..=MOST_REGIONS).contains(&regions.len())
        && regions.iter().chain(lead_in.iter().map(|stage| &stage.region)).all(is_region)
}

fn linearisation_fits(system: &Stacked, law: &Affine, linear: &Linearisation) -> bool {
    let mut sensors = system.states()..system.states() + system.problem.sensors.len();
    let link_fits = |(k, (link, schedule)): (usize, (&Link, &Schedule))| {
        link.function < system.states()
            && !system.functions[link.function].bent().is_empty()
            && linear.links[..k].iter().all(|other| other.function != link.function)
            && link.axes.len() == schedule.axes.len()
            && (link.axes.iter().enumerate())
                .all(|(a, axis)| axis.variable < system.signals.end && axis.shears.len() == a)
    };
    linear.point.len() == system.variables()
        && (linear.slopes.rows(), linear.slopes.columns()) == (system.functions.len(), system.variables())
        && linear.slopes.is_finite()
        // A measurement comes before the inputs are known.
        && sensors.all(|f| linear.slopes.row(f)[system.states()..].iter().all(|&slope| slope == 0.0))
        && linear.coarsest_cut <= linear.finest_cut.min(MOST_CUTS.1)
        && linear.finest_cut <= MOST_CUTS.0
        && [linear.passed.len(), linear.links.len()] == [law.inputs.len(), law.schedules.len()]
        && linear.links.iter().zip(&law.schedules).enumerate().all(link_fits)
}
