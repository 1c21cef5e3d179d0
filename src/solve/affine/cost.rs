//! What makes one law better than another: room to spare at each limit, and then good manners.

use super::estimate::Estimate;
use super::response::Manners;
use super::setting::Setting;
use crate::machine::affine::Limit;

/// The price of a factor of `e` in bandwidth. Against [`barrier`], it leaves a limit that presses
/// for more gain about 60% used.
const BANDWIDTH: f64 = 2.0;
/// The jitter, as a share of an input's range, that begins to cost, and that which costs dearly.
pub const JITTER: (f64, f64) = (0.03, 0.047);
/// The peaking up to which a loop counts as well damped.
const PEAKING: f64 = 1.6;
/// The share of the pace within which the loop should answer a push.
const LAG: f64 = 0.5;

/// Says which limits only cost in proportion, so that the search finds how far they must give.
pub type Yielding<'a> = &'a (dyn Fn(Limit) -> bool + Sync);

pub fn cost(setting: &Setting, estimate: &Estimate, yielding: Option<Yielding>) -> f64 {
    let of_gauge = |(gauge, &reached): (&super::gauge::Gauge, _)| {
        let yields = gauge.limit.zip(yielding).is_some_and(|(limit, yielding)| yielding(limit));
        gauge
            .shares(reached)
            .map(|share| if yields { 8.0 * share.max(0.7).ln() } else { barrier(share) })
            .iter()
            .sum::<f64>()
    };
    let cost = setting.gauges.iter().zip(&estimate.reached).map(of_gauge).sum::<f64>()
        + rudeness(&estimate.manners, setting.pace);
    if cost.is_nan() { f64::INFINITY } else { cost }
}

/// Steep as a share nears 1, and from there on logarithmic, so that it leads back from far away.
fn barrier(share: f64) -> f64 {
    const KNEE: f64 = 0.96;
    let near = |share: f64| 0.5 * share.powi(3) / (1.0 - share);
    if share <= KNEE {
        near(share)
    } else {
        near(KNEE) * (1.0 + (3.0 + KNEE / (1.0 - KNEE)) * (share / KNEE).ln())
    }
}

fn rudeness(manners: &Manners, pace: f64) -> f64 {
    let beyond = |ratio: f64| ratio.ln().max(0.0).powi(2);
    let of_input = |j: usize| {
        let jitter = 2.0 * (manners.jitter[j] / JITTER.0).powi(4).ln_1p()
            + 4.0 * (manners.jitter[j] / JITTER.1).powi(16).ln_1p();
        // A loop that is slower than its curve is no gentler for it.
        BANDWIDTH * (manners.bandwidth[j] + 2.0 / pace).ln()
            + 8.0 * beyond(manners.peaking[j] / PEAKING)
            + jitter
    };
    let inputs = manners.jitter.len();
    (0..inputs).map(of_input).sum::<f64>() + 6.0 * inputs as f64 * beyond(manners.lag / (LAG * pace + 2.0))
}
