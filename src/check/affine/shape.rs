//! That a law and a certificate are of the sizes of their problem, so that no index can be wrong.

use super::stacked::Stacked;
use crate::machine::affine::{Affine, Certificate, Row};
use crate::numeric::Interval;

/// The most halvings of the period: at its start, and at its end.
pub const MOST_CUTS: (u32, u32) = (24, 8);
/// The most states of the system and the memory together.
pub const MOST_STATES: usize = 640;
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
        && law.initially.iter().all(|&value| is_carried(value))
        && (law.signals.iter().chain(&law.inputs))
            .all(|channel| is_carried(channel.centre) && is_range(channel.range) && is_carried(channel.step))
}

fn certificate_fits(system: &Stacked, law: &Affine, certificate: &Certificate) -> bool {
    let linear = &certificate.linearisation;
    let sensors = system.states()..system.states() + system.problem.sensors.len();
    linear.point.len() == system.variables()
        && (linear.slopes.rows(), linear.slopes.columns()) == (system.functions.len(), system.variables())
        && linear.slopes.is_finite()
        // A measurement comes before the inputs are known.
        && sensors.into_iter().all(|f| linear.slopes.row(f)[system.states()..].iter().all(|&slope| slope == 0.0))
        && linear.coarsest_cut <= linear.finest_cut.min(MOST_CUTS.1)
        && linear.finest_cut <= MOST_CUTS.0
        && (1..=MOST_REGIONS).contains(&certificate.regions.len())
        && certificate.regions.iter().all(|region| region.len() == system.inputs.end + law.update.len())
}
