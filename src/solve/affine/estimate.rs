//! A quick estimate of what the checker will find, with remainders that are only sampled.

use super::closed_loop::Loop;
use super::gauge::{Subject, unavoidable};
use super::response::{Manners, Stop, respond};
use super::setting::Setting;
use crate::numeric::Interval;

/// The rounds in which the box and its remainders grow to hold each other.
const ROUNDS: usize = 10;

/// What to allow for the estimate's own error. A proof that fails raises it.
#[derive(Clone, Debug)]
pub struct Caution {
    /// The strides of each length.
    pub strides: u32,
    /// A factor on the remainders.
    pub remainders: f64,
    /// For each gauge, what to add to the ends of its range.
    pub shifts: Vec<[f64; 2]>,
}

#[derive(Clone, Debug)]
pub struct Estimate {
    /// For each gauge, at the times when its limit applies.
    pub reached: Vec<Interval>,
    /// The box of all variables that runs keep to.
    pub area: Vec<Interval>,
    pub manners: Manners,
}

/// `None` if the loop does not settle.
pub fn estimate(setting: &Setting, closed: &Loop, caution: &Caution) -> Option<Estimate> {
    let (stops, manners) = respond(setting, closed, caution.strides)?;
    let ranges = |stops: &[Stop], area: &[Interval]| {
        let remainders = setting.samples.remainders(setting.frame.system, &setting.linear, area);
        let sizes: Vec<f64> =
            closed.bent.iter().map(|&f| remainders[f].width() / 2.0 * caution.remainders).collect();
        hull(stops, &sizes)
    };

    let mut area = unavoidable(setting.frame);
    let mut reached = ranges(&stops, &area);
    for _ in 0..ROUNDS {
        let grown = area_of(setting, &reached);
        let has_grown = (grown.iter().zip(&area)).any(|(new, old)| new.width() > 1.0002 * old.width());
        area = grown;
        if !has_grown || closed.bent.is_empty() {
            break;
        }
        reached = ranges(&stops, &area);
    }

    if setting.gauges.iter().any(|gauge| gauge.is_for_later()) {
        let mut finally = reached.clone();
        for _ in 0..if closed.bent.is_empty() { 1 } else { ROUNDS } {
            finally = ranges(&stops[stops.len() - 1..], &area_of(setting, &finally));
        }
        let later = setting
            .gauges
            .iter()
            .zip(reached.iter_mut().zip(finally))
            .filter(|(gauge, _)| gauge.is_for_later());
        later.for_each(|(_, (reached, finally))| *reached = finally);
    }
    for (reached, [below, above]) in reached.iter_mut().zip(&caution.shifts) {
        *reached = Interval::new(reached.lo - below, reached.hi + above);
    }
    Some(Estimate { reached, area, manners })
}

fn hull(stops: &[Stop], sizes: &[f64]) -> Vec<Interval> {
    let mut ends = vec![(f64::INFINITY, f64::NEG_INFINITY); stops[0].centres.len()];
    for stop in stops {
        let mut radii = stop.radii.clone();
        for (gains, size) in stop.gains.as_slice().chunks(radii.len()).zip(sizes) {
            radii.iter_mut().zip(gains).for_each(|(radius, gain)| *radius += gain * size);
        }
        for ((lo, hi), (centre, radius)) in ends.iter_mut().zip(stop.centres.iter().zip(radii)) {
            (*lo, *hi) = (lo.min(centre - radius), hi.max(centre + radius));
        }
    }
    ends.into_iter().map(|(lo, hi)| Interval::new(lo, hi)).collect()
}

/// The box that goes with the gauges' ranges. It stops at the declared ranges, since a law that
/// passes those has failed whatever the remainders are there.
fn area_of(setting: &Setting, reached: &[Interval]) -> Vec<Interval> {
    let (frame, mut area) = (setting.frame, unavoidable(setting.frame));
    for (gauge, &reached) in setting.gauges.iter().zip(reached) {
        if let Subject::Variable(v) = gauge.subject {
            let inside = reached.tightened(frame.ranges[v]);
            area[v] = if inside.is_defined() { inside } else { frame.ranges[v] };
        }
    }
    for state in frame.physical()..frame.plant() {
        area[state] =
            frame.written(state).map_or(area[state], |input| area[input].hull(frame.system.init[state]));
    }
    area
}
