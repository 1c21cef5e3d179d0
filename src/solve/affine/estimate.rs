//! A quick estimate of what the checker will find, with remainders that are only sampled.

use super::closed_loop::{Loop, PER_AXIS};
use super::design::Design;
use super::gauge::{Subject, unavoidable};
use super::response::{Manners, Stop, respond};
use super::setting::Setting;
use super::transient::{Spread, transient};
use crate::numeric::Interval;

/// The rounds in which the box and its remainders grow to hold each other.
pub const ROUNDS: usize = 10;
/// Each later round is taken to add at most this share of what the one before did.
const MOST_RATIO: f64 = 0.95;

/// What to allow for the estimate's own error. A proof that fails raises it.
#[derive(Clone, Debug)]
pub struct Caution {
    /// The strides of each length.
    pub strides: u32,
    /// A loop that takes more samples than this to settle is of no use, and would take long to prove.
    pub horizon: f64,
    /// With fewer than [`ROUNDS`], the estimate is too hopeful, but leads out of where it diverges.
    pub rounds: usize,
    /// A factor on the remainders.
    pub remainders: f64,
    /// For each gauge, what to add to the ends of its range.
    pub shifts: Vec<[f64; 2]>,
    /// Whether to simulate the lead-in, if there is one. That takes most of the time.
    pub simulates: bool,
    /// A factor on what the checker loses where a clamp may or may not act.
    pub straddling: f64,
}

#[derive(Clone, Debug)]
pub struct Estimate {
    /// For each gauge, at the times when its limit applies.
    pub reached: Vec<Interval>,
    /// The box of all variables that runs keep to after any lead-in, and that with the lead-in.
    pub area: Vec<Interval>,
    pub reach: Vec<Interval>,
    /// The same of each argument of each schedule, as its deviation from the line of any shear.
    pub bands: Vec<Interval>,
    pub reached_bands: Vec<Interval>,
    /// For each function that bends, the largest share of a gauge's size that its remainder takes.
    pub blame: Vec<f64>,
    pub manners: Manners,
}

/// The size of each push that depends on where runs go.
struct Sizes {
    remainders: Vec<f64>,
    /// For each schedule, its values and the most that it changes in a period, both in its scale.
    bends: Vec<(Interval, f64)>,
    /// And its values at the start, where those are known.
    openings: Option<Vec<Interval>>,
    /// The gauges of the inputs that schedules stand for, and what their cells give.
    inputs: Vec<(usize, Interval)>,
}

/// `None` if the loop does not settle.
pub fn estimate(setting: &Setting, design: &Design, closed: &Loop, caution: &Caution) -> Option<Estimate> {
    let (stops, manners) = respond(setting, closed, caution.strides, caution.horizon)?;
    let (last, gauges) = (&stops[stops.len() - 1..], setting.gauges.len());
    let mut area = unavoidable(setting.frame, setting.has_lead_in);
    let openings = (!setting.has_lead_in && !setting.plans.is_empty()).then(|| {
        let first: Vec<Interval> = stops[0]
            .centres
            .iter()
            .zip(&stops[0].radii)
            .map(|(&at, &radius)| Interval::around(at, radius))
            .collect();
        sizes(setting, design, closed, &area, &first, 1.0)
            .bends
            .into_iter()
            .map(|(values, _)| values)
            .collect::<Vec<Interval>>()
    });
    let sized = |area: &[Interval], reached: &[Interval]| Sizes {
        openings: openings.clone(),
        ..sizes(setting, design, closed, area, reached, caution.remainders)
    };

    let mut sizes = sized(&area, &vec![Interval::ZERO; closed.sizes.len()]);
    let mut reached = hull(&stops, &sizes);
    let mut last_growth = f64::INFINITY;
    for round in 1..=caution.rounds {
        area = area_of(setting, &reached);
        if closed.bent.is_empty() {
            break;
        }
        sizes = sized(&area, &reached);
        let before = std::mem::replace(&mut reached, hull(&stops, &sizes));
        if reached.iter().zip(&before).all(|(new, old)| new.width() <= 1.0002 * old.width()) {
            break;
        }
        let growth = reached
            .iter()
            .zip(&before)
            .zip(&closed.sizes)
            .map(|((new, old), size)| (new.width() - old.width()).abs() / size)
            .sum::<f64>();
        if round == ROUNDS {
            // The rest of the growth, as a geometric series.
            let ratio = (growth / last_growth).min(MOST_RATIO);
            for (new, old) in reached.iter_mut().zip(before) {
                *new = new.grown((new.radius() - old.radius()).max(0.0) * ratio / (1.0 - ratio));
            }
        }
        last_growth = growth;
    }
    for &(gauge, span) in sizes.inputs.iter().filter(|(_, span)| span.is_defined()) {
        reached[gauge] = Some(reached[gauge].tightened(span)).filter(|own| own.is_defined()).unwrap_or(span);
    }
    let by_remainders = |gauge: usize| {
        sizes.remainders.iter().enumerate().map(move |(k, size)| last[0].gains[(gauge, k)] * size)
    };
    let blame = |k: usize| {
        (0..gauges)
            .filter_map(|gauge| Some(by_remainders(gauge).nth(k)? / closed.sizes[gauge]))
            .fold(0.0, f64::max)
    };
    let blame = (0..closed.bent.len()).map(blame).collect();

    let mut finally = reached.clone();
    if setting.gauges.iter().any(|gauge| gauge.from.is_none()) {
        for _ in 0..if closed.bent.is_empty() { 1 } else { ROUNDS } {
            finally = hull(last, &sized(&area_of(setting, &finally), &finally));
        }
    }
    for (k, gauge) in setting.gauges.iter().enumerate() {
        if let Some(first @ 1..) = gauge.from {
            let before = stops.partition_point(|stop| stop.sample <= first as f64);
            reached[k] = hull(&stops[before - 1..], &sizes)[k];
        }
    }
    let bands = bands_of(setting, &reached);
    let (mut reach, mut reached_bands) = (area.clone(), bands.clone());
    reached.truncate(gauges);
    if setting.has_lead_in {
        reach
            .iter_mut()
            .zip(unavoidable(setting.frame, false))
            .for_each(|(side, start)| *side = side.hull(start));
    }
    if setting.has_lead_in && caution.simulates {
        let pushed: Vec<f64> =
            (0..closed.sizes.len()).map(|k| last[0].pushed[k] + by_remainders(k).sum::<f64>()).collect();
        let spread = Spread {
            pushed,
            noisy: &last[0].noisy,
            by_excess: &last[0].by_excess * caution.straddling,
            lag: manners.lag,
        };
        let early = transient(setting, design, closed, &spread)?;
        reach.iter_mut().zip(area_of(setting, &early)).for_each(|(side, early)| *side = side.hull(early));
        reached_bands
            .iter_mut()
            .zip(bands_of(setting, &early))
            .for_each(|(band, early)| *band = band.hull(early));
        for ((gauge, reached), early) in setting.gauges.iter().zip(&mut reached).zip(early) {
            let [low, high] = gauge.is_met_at_start;
            *reached = Interval::new(
                if low { reached.lo } else { reached.lo.min(early.lo) },
                if high { reached.hi } else { reached.hi.max(early.hi) },
            );
        }
    }
    for (((gauge, reached), finally), [below, above]) in
        setting.gauges.iter().zip(&mut reached).zip(finally).zip(&caution.shifts)
    {
        let own = if gauge.from.is_none() { finally } else { *reached };
        *reached = Interval::new(own.lo - below, own.hi + above);
    }
    Some(Estimate { reached, area, reach, bands, reached_bands, blame, manners })
}

/// The band of each argument of each schedule, from the ranges of the loop's outputs.
fn bands_of(setting: &Setting, reached: &[Interval]) -> Vec<Interval> {
    let axes = setting.plans.iter().map(|plan| plan.variables.len()).sum();
    reached[setting.gauges.len()..].chunks(PER_AXIS).take(axes).map(|axis| axis[PER_AXIS - 1]).collect()
}

/// `reached` has the ranges of the loop's outputs.
fn sizes(
    setting: &Setting,
    design: &Design,
    closed: &Loop,
    area: &[Interval],
    reached: &[Interval],
    caution: f64,
) -> Sizes {
    let system = setting.frame.system;
    let radius = |&f: &usize| {
        let is_scheduled = setting.plans.iter().any(|plan| plan.function == f);
        if is_scheduled {
            0.0
        } else {
            setting.samples.remainder(system, &setting.linear, f, area).width() / 2.0 * caution
        }
    };
    let mut sizes = Sizes {
        remainders: closed.bent.iter().map(radius).collect(),
        bends: Vec::new(),
        openings: None,
        inputs: Vec::new(),
    };
    let (bands, mut axes) = (bands_of(setting, reached), 0..0);
    for (place, plan) in setting.plans.iter().enumerate() {
        axes = axes.end..axes.end + plan.variables.len();
        let leftover = plan.leftover(setting, place, &design.feeds[place], area, &bands[axes.clone()]);
        let (mut radius, mut step) = (leftover.radius, 0.0);
        for (a, (&v, axis)) in plan.variables.iter().zip(axes.clone()).enumerate() {
            let [now, next, motion] =
                [0, 1, 2].map(|k| reached[setting.gauges.len() + PER_AXIS * axis + k].magnitude());
            let drift = setting.frame.signal_step(v).unwrap_or(0.0);
            let moves_between =
                v.checked_sub(system.signals.start).is_some_and(|j| system.problem.signals[j].slew.is_some());
            radius += leftover.slopes[a] * (now.max(next) + if moves_between { drift } else { 0.0 });
            sizes.inputs.extend(
                system.inputs.contains(&v).then(|| (setting.gauge_of(v), leftover.spans[a].grown(now))),
            );
            step += leftover.rises[a] * (motion + closed.jumps[axis]);
        }
        sizes.remainders[closed.bent.partition_point(|&f| f < plan.function)] = radius * caution;
        sizes.bends.push((leftover.values, step / setting.bend_scales[place]));
    }
    sizes
}

fn hull(stops: &[Stop], sizes: &Sizes) -> Vec<Interval> {
    let outputs = stops[0].centres.len();
    let mut ends = vec![(f64::INFINITY, f64::NEG_INFINITY); outputs];
    let (mut centres, mut radii) = (vec![0.0; outputs], vec![0.0; outputs]);
    for stop in stops {
        centres.copy_from_slice(&stop.centres);
        radii.copy_from_slice(&stop.radii);
        for (gains, size) in stop.gains.as_slice().chunks(outputs).zip(&sizes.remainders) {
            radii.iter_mut().zip(gains).for_each(|(radius, gain)| *radius += gain * size);
        }
        for (k, (answers, &(values, step))) in stop.bends.chunks(outputs).zip(&sizes.bends).enumerate() {
            let opening = sizes.openings.as_ref().map_or(values, |openings| openings[k]);
            let [values, opening] = [values, opening].map(|own| [own.mid(), own.radius()]);
            for ((centre, radius), answer) in centres.iter_mut().zip(&mut radii).zip(answers) {
                let (middle, size) = answer.range(values, opening, step);
                (*centre, *radius) = (*centre + middle, *radius + size);
            }
        }
        for ((lo, hi), (centre, radius)) in ends.iter_mut().zip(centres.iter().zip(&radii)) {
            (*lo, *hi) = (lo.min(centre - radius), hi.max(centre + radius));
        }
    }
    ends.into_iter().map(|(lo, hi)| Interval::new(lo, hi)).collect()
}

/// The box that goes with the gauges' ranges. It stops at the declared ranges, since a law that
/// passes those has failed whatever the remainders are there.
fn area_of(setting: &Setting, reached: &[Interval]) -> Vec<Interval> {
    let (frame, mut area) = (setting.frame, unavoidable(setting.frame, setting.has_lead_in));
    for (gauge, &reached) in setting.gauges.iter().zip(reached) {
        if let Subject::Variable(v) = gauge.subject {
            let inside = reached.tightened(frame.ranges[v]);
            area[v] = if inside.is_defined() { inside } else { frame.ranges[v] };
        }
    }
    for state in frame.physical()..frame.plant() {
        area[state] = frame.written(state).map_or(area[state], |input| area[input].hull(area[state]));
    }
    area
}
