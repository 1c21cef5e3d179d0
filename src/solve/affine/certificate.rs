//! Finds the regions that make a certificate, by growing them until they hold the runs.

use super::setting::Setting;
use super::tuning::Candidate;
use crate::check::affine::{Bounds, derive, excursions, is_inside};
use crate::machine::affine::{Affine, Certificate, Excursion, Limit};
use crate::numeric::Interval;

const MOST_GROWTHS: usize = 14;
const MOST_LATER_REGIONS: usize = 24;

/// Fills in the law's monitors. If the limits cannot be shown to hold, gives how far runs go at the
/// least by this method of proof.
pub fn certificate(
    setting: &Setting,
    candidate: &Candidate,
    law: &mut Affine,
) -> Result<Certificate, Vec<Excursion>> {
    let (frame, system) = (setting.frame, setting.frame.system);
    let scales = [&frame.scales[..system.inputs.end], &candidate.design.scales].concat();
    // Only where a function bends does the size of the region matter much.
    let grown = |sides: &[Interval], share: f64| -> Vec<Interval> {
        let side = |(v, side): (usize, &Interval)| {
            let share = if v < system.inputs.end && (system.bends_with(v) || system.is_periodic(v)) {
                share
            } else {
                0.3
            };
            side.grown(share * side.radius() + 1e-6 * scales[v])
        };
        sides.iter().enumerate().map(side).collect()
    };
    let derived = |region: &[Interval], within: &[Interval]| {
        derive(system, &setting.linear, &setting.period, law, region, within)
    };
    let holds = |bounds: &Bounds| {
        bounds.excursions.iter().all(|excursion| is_for_later(excursion) || excursion.is_allowed())
    };

    let memory = candidate.design.scales.iter().map(|&scale| Interval::around(0.0, scale));
    let mut region: Vec<Interval> =
        candidate.estimate.area[..system.inputs.end].iter().copied().chain(memory).collect();
    let (mut ever, mut finally) = derived(&region, &region);
    let first = excursions(&ever, &finally);
    for growth in 1.. {
        if growth > MOST_GROWTHS
            || ever.region.iter().any(|side| !side.is_defined())
            || growth > 1 && !holds(&ever)
        {
            return Err(first);
        }
        region = grown(&ever.region, 0.004 * (growth * growth) as f64);
        (ever, finally) = derived(&region, &region);
        if is_inside(&ever.region, &region) {
            break;
        }
    }

    let mut regions = vec![region];
    let settles = |bounds: &Bounds| {
        bounds.excursions.iter().all(|excursion| !is_for_later(excursion) || excursion.is_allowed())
    };
    while !settles(&finally) && regions.len() <= MOST_LATER_REGIONS {
        let (last, next) = (&regions[regions.len() - 1], grown(&finally.region, 0.004));
        let has_shrunk = |v: usize| system.bends_with(v) && next[v].width() < 0.98 * last[v].width();
        if !(0..system.inputs.end).any(has_shrunk) {
            break;
        }
        finally = derived(&regions[0], &next).1;
        regions.push(next);
    }

    // A little more than is needed, so that a checker on another processor agrees.
    let claim = |excursion: Excursion| Excursion {
        reached: excursion.reached.grown(1e-5 * excursion.reached.radius()),
        ..excursion
    };
    let excursions: Vec<Excursion> = excursions(&ever, &finally).into_iter().map(claim).collect();
    if !excursions.iter().all(Excursion::is_allowed) {
        return Err(excursions);
    }
    for (monitor, reached) in law.monitors.iter_mut().zip(&ever.monitors) {
        monitor.bounds = law.real.outward(reached.grown(1e-3 * reached.radius()));
    }
    Ok(Certificate { linearisation: setting.linear.clone(), regions, excursions, margins: Vec::new() })
}

fn is_for_later(excursion: &Excursion) -> bool {
    matches!(excursion.limit, Limit::Settle(_))
}
