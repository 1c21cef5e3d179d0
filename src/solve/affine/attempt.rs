//! One structure of law, from its first tuning to its certificate.

use super::certificate::{Shortfall, certificate};
use super::tuning::{Candidate, Tuning};
use super::{Loss, Solution, law, margins, table};
use crate::numeric::Real;

/// The proofs that are tried, each with a more cautious estimate than the last.
const PROOFS: usize = 3;
/// A law that takes this many times the room at a limit will not come within it by finer tuning.
pub const HOPELESS: f64 = 4.0;

/// How near a structure came.
pub struct Miss {
    /// The largest share of a limit's room that its best law takes.
    pub share: f64,
    pub loss: Loss,
    /// Whether a proof was lost where noise may or may not drive an input into its clamp.
    pub is_straddling: bool,
}

impl Miss {
    pub fn new(share: f64, loss: Loss) -> Self {
        Self { share, loss, is_straddling: false }
    }

    pub fn nearer(self, other: Self) -> Self {
        if other.share < self.share { other } else { self }
    }
}

pub struct Found {
    pub solution: Solution,
    pub cost: f64,
    /// The most that an input jitters, as a share of its range.
    pub jitter: f64,
}

impl Found {
    pub fn gentler(self, other: Option<Self>) -> Self {
        other.filter(|other| other.cost < self.cost).unwrap_or(self)
    }
}

pub fn tuned(tuning: &mut Tuning) -> Option<Candidate> {
    tuning.scan();
    tuning.refit();
    tuning.descend(12);
    tuning.refit();
    tuning.descend(25);
    if tuning.setting.has_lead_in {
        // A law that fails at rest is not worth simulating.
        let at_rest = tuning.candidate()?;
        if at_rest.share >= 1.0 {
            return Some(at_rest);
        }
        tuning.caution.simulates = true;
        tuning.scan();
        tuning.refit();
        if tuning.candidate()?.share < HOPELESS {
            tuning.descend(15);
        }
    }
    if (0.9..if tuning.setting.has_lead_in { 1.5 } else { HOPELESS }).contains(&tuning.candidate()?.share) {
        tuning.refit();
        tuning.polish(if tuning.setting.has_lead_in { 12 } else { 40 });
    }
    tuning.candidate()
}

pub fn proved(tuning: &mut Tuning, real: Real) -> Result<Found, Miss> {
    let unsteady = || Miss::new(f64::INFINITY, Loss::Overflow);
    let missed = |tuning: &Tuning, share: f64, loss: Loss| Miss {
        share,
        loss,
        is_straddling: tuning.caution.straddling > 0.0,
    };
    let (mut candidate, mut loss) = (tuned(tuning).ok_or_else(unsteady)?, Loss::Bent);
    for proof in 1..=PROOFS {
        if candidate.share >= 1.0 {
            return Err(missed(tuning, candidate.share, Loss::Limits(tuning.excursions(&candidate))));
        }
        let (derived, is_straddling) = match certified(tuning, &candidate, real) {
            Ok(solution) => {
                let solution = with_fewest_pieces(tuning, solution, candidate.share, real);
                let jitter = candidate.estimate.manners.jitter.iter().copied().fold(0.0, f64::max);
                return Ok(Found { solution, cost: candidate.cost, jitter });
            }
            Err(Shortfall::Seam(state)) => return Err(Miss::new(1.0, Loss::Seam(state))),
            Err(Shortfall::Bounds(derived)) => (derived, false),
            Err(Shortfall::Straddling(derived)) => (derived, true),
        };
        if proof < PROOFS {
            if is_straddling {
                tuning.caution.straddling += 0.75;
                tuning.scan();
            } else {
                tuning.learn(&candidate, &derived);
            }
            tuning.descend(if tuning.setting.has_lead_in { 8 } else { 15 });
            candidate = tuning.candidate().ok_or_else(unsteady)?;
        }
        if derived.iter().any(|own| own.reached.is_defined() && !own.is_allowed()) {
            loss = Loss::Limits(derived);
        }
    }
    Err(missed(tuning, 1.0, loss))
}

fn certified(tuning: &Tuning, candidate: &Candidate, real: Real) -> Result<Solution, Shortfall> {
    let setting = &tuning.setting;
    let links = table::links(setting, candidate);
    let mut law = law::law(setting, &candidate.design, &links, real);
    let mut certificate = certificate(setting, candidate, &links, &mut law)?;
    certificate.margins = margins::margins(setting, &candidate.closed);
    let forgoes_integrators = law.integrators < setting.feed_forward.integrated.nrows();
    Ok(Solution { law, certificate, forgoes_integrators })
}

/// The same law with coarser schedules, if that costs little of its room and is proved too.
fn with_fewest_pieces(tuning: &mut Tuning, mut solution: Solution, share: f64, real: Real) -> Solution {
    while let Some(coarser) = tuning.coarsen((share + 0.05).max(0.75))
        && let Ok(smaller) = certified(tuning, &coarser, real)
    {
        solution = smaller;
    }
    solution
}
