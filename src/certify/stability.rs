//! What is known of the stability of a plant or a specification at one sampling time.

use rayon::prelude::*;

use super::assume::{Assumption, Refutation};
use super::bounds::{Care, around, hull};
use super::prove::{Claim, Invariant, Shortfall, Transition, prove};
use super::response::{Response, Shape};
use crate::expr::Number;
use crate::flow::{Integrator, Kernel, Sensitivity, System};
use crate::grid::InputGrid;
use crate::machine::Guarantee;
use crate::model::{Model, Tracking};
use crate::numeric::{Matrix, Real};

/// The room that a chosen θ leaves for the looseness of the proof, as a share of one period's
/// error: at first, and after each failure.
const CAUTIONS: [f64; 4] = [0.08, 0.2, 0.5, 1.5];
/// The bounds of an affine field are tight, and need less.
const AFFINE_CAUTION: f64 = 0.01;
/// Stands in for θ over one period's error where nothing bounds it.
const GUESSED_GAIN: f64 = 4.0;
/// The boxes that are compared after a failure, as multiples of the θ that failed.
const REACHES: [f64; 5] = [1.4, 1.0, 0.6, 0.35, 0.2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plant,
    Spec,
}

pub struct Stability {
    pub role: Role,
    pub system: System,
    pub kernel: Kernel,
    assumption: Option<Assumption>,
    /// Bounds at points that runs are likely to pass, and the points that had none.
    samples: Vec<(Vec<f64>, Sensitivity)>,
    unbounded: Vec<Vec<f64>>,
    response: Option<Response>,
    reach: Option<Vec<f64>>,
    failures: usize,
}

pub struct Verdict {
    pub guarantee: Guarantee,
    /// Why it is `Unproved`.
    pub failure: Option<(Shortfall, Lesson)>,
    /// The two sides of the paper's inequality, if the `assume` lines do not satisfy it.
    pub unmet: Option<(f64, f64)>,
}

impl Stability {
    /// The error is Cranelift's message.
    pub fn new(model: &Model, tracking: &Tracking, role: Role, tau: Number) -> Result<Self, String> {
        let (system, assume) = match role {
            Role::Plant => (System::plant(&model.problem(), tau), &model.plant.assume),
            Role::Spec => (System::spec(&model.problem(), tau), &tracking.assume),
        };
        Ok(Self {
            role,
            kernel: Kernel::new(&system)?,
            system,
            assumption: Assumption::new(&model.graph, assume, tau),
            samples: Vec::new(),
            unbounded: Vec::new(),
            response: None,
            reach: None,
            failures: 0,
        })
    }

    /// Takes in the flow's behaviour at some points of states and inputs.
    pub fn learn(&mut self, points: Vec<Vec<f64>>) {
        let (system, nothing) = (&self.system, vec![0.0; self.system.states()]);
        let at = |point: &Vec<f64>| {
            [2, 16]
                .into_iter()
                .find_map(|substeps| around(system, point, &nothing, Care { halvings: 0, substeps }))
        };
        let stride = if system.is_affine() { points.len() / 8 + 1 } else { 1 };
        let found: Vec<_> = points.into_par_iter().step_by(stride).map(|point| (at(&point), point)).collect();
        for (bounds, point) in found {
            match bounds {
                Some(bounds) => self.samples.push((point, bounds)),
                None => self.unbounded.push(point),
            }
        }
        (self.response, self.reach) = (self.response_with(&[]), None);
    }

    fn response_with(&self, more: &[Sensitivity]) -> Option<Response> {
        let scale: Vec<f64> = self.system.ranges().iter().map(|range| range.width()).collect();
        let gains =
            self.samples.iter().map(|(_, bounds)| bounds).chain(more).map(|bounds| bounds.by_state.clone());
        Response::new(&gains.reduce(|a, b| hull(&a, &b))?, &scale)
    }

    /// The most that θ may be for the estimate to hold, if the field bends enough for that to matter.
    pub fn reach(&self) -> Option<&[f64]> {
        self.reach.as_deref()
    }

    pub fn has_learnt(&self) -> bool {
        !(self.samples.is_empty() && self.unbounded.is_empty())
    }

    /// Whether the samples suggest that errors die away.
    pub fn seems_to_contract(&self) -> bool {
        self.response.is_some()
    }

    /// Whether a more cautious θ is still worth a try.
    pub fn may_retry(&self) -> bool {
        self.failures < CAUTIONS.len() && self.seems_to_contract()
    }

    /// The sample that contracts least, with its gain in the best weighted max norm; or a point
    /// with no bound, if there is no sample.
    pub fn weakest(&self) -> Option<(&[f64], Option<f64>)> {
        let gains =
            self.samples.iter().map(|(point, bounds)| (&point[..], bounds.by_state.magnitude().growth()));
        let worst = gains.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(point, gain)| (point, Some(gain)));
        worst.or_else(|| Some((&self.unbounded.first()?[..], None)))
    }

    /// An estimate of the matrix that turns each period's error into θ.
    pub fn gain_or_guess(&self) -> Matrix {
        let n = self.system.states();
        let scalar = || {
            self.theta_or_guess(&vec![1e-9; n], &vec![0.0; n], 0.0)[0]
                / self.each_period(&vec![1e-9; n]).into_iter().fold(0.0, f64::max)
        };
        let gain =
            self.response.as_ref().map_or_else(|| Matrix::identity(n).map(|x| x * scalar()), Response::gain);
        gain.map(|x| x * (1.0 + self.caution()))
    }

    /// An estimate of how far each state moves in a period for a unit of each input.
    pub fn input_gain(&self) -> Option<Matrix> {
        let gains = self.samples.iter().filter_map(|(_, bounds)| Some(bounds.by_input.as_ref()?.mid.abs()));
        gains.reduce(|a, b| a.zip(&b, f64::max))
    }

    fn caution(&self) -> f64 {
        if self.system.is_affine() && self.failures == 0 {
            AFFINE_CAUTION
        } else {
            CAUTIONS[self.failures.min(CAUTIONS.len() - 1)]
        }
    }

    /// The estimated error of one period, with room to spare.
    fn each_period(&self, eta: &[f64]) -> Vec<f64> {
        let spread = |i: usize| self.samples.iter().map(|(_, bounds)| bounds.spread[i]).fold(0.0, f64::max);
        eta.iter().enumerate().map(|(i, eta)| (eta + spread(i)) * (1.0 + self.caution())).collect()
    }

    /// About the least θ that can be proved, or else the least that the `assume` lines give.
    /// `mu` is half the largest pitch of an input.
    fn least_theta(&self, eta: &[f64], start_error: &[f64], mu: f64) -> Option<Vec<f64>> {
        let (each_period, at_start) =
            (self.each_period(eta), start_error.iter().map(|error| error * 1.0001).collect::<Vec<f64>>());
        if let Some(response) = &self.response {
            return Some(response.shape.theta(&response.size(&each_period, &at_start)));
        }
        let most = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        Some(vec![self.assumption.as_ref()?.least_theta(most(&each_period), most(&at_start), mu)?; eta.len()])
    }

    /// Where nothing bounds θ, a guess, so that an unproved controller has a grid.
    pub fn theta_or_guess(&self, eta: &[f64], start_error: &[f64], mu: f64) -> Vec<f64> {
        let guess = || {
            self.each_period(eta)
                .iter()
                .zip(start_error)
                .map(|(error, start)| start.max(error * GUESSED_GAIN))
                .collect()
        };
        self.least_theta(eta, start_error, mu).unwrap_or_else(guess)
    }

    /// Whether there is anything to choose θ by.
    pub fn has_bound(&self) -> bool {
        self.response.is_some() || self.assumption.is_some()
    }

    /// `γ(mu)`, if θ has to come from the `assume` lines.
    pub fn input_penalty(&self, mu: f64) -> f64 {
        self.assumption
            .as_ref()
            .filter(|_| self.response.is_none())
            .map_or(0.0, |assumption| assumption.gamma(mu))
    }

    pub fn refute(&self, integrator: &Integrator, inputs: Option<&InputGrid>) -> Option<Refutation> {
        self.assumption.as_ref()?.refute(integrator, inputs)
    }

    /// Proves a claim by derived bounds if it can, and else by the `assume` lines.
    pub fn certify(&self, claim: Claim, transitions: &mut [Transition]) -> Verdict {
        let axes = &claim.flow.grid.axes;
        // A little is kept back for the rounding of the centres, and of the slack between them.
        let inner: Vec<f64> = claim
            .theta
            .iter()
            .zip(axes)
            .map(|(theta, axis)| theta * (1.0 - 1e-9) - axis.blur(Real::Double))
            .collect();
        let eta: Vec<f64> = axes.iter().map(|axis| axis.pitch / 2.0).collect();
        let plain = Shape::plain(inner.len());
        let mut derived =
            prove(claim, &Invariant { shape: &plain, size: inner.clone(), assumed: None }, transitions);
        if let (Err(first), Some(response)) = (&derived, &self.response) {
            let limit: Vec<f64> = (0..inner.len())
                .map(|i| self.reach.as_ref().map_or(inner[i], |reach| inner[i].min(reach[i])))
                .collect();
            let size =
                response.shape.fitted(&response.size(&self.each_period(&eta), claim.start_error), &limit);
            let is_plain = response.shape.nominal == plain.nominal;
            if !is_plain || size.iter().zip(&inner).any(|(size, theta)| *size < 0.99 * theta) {
                let second =
                    prove(claim, &Invariant { shape: &response.shape, size, assumed: None }, transitions);
                // The box's own inequality is the easier to act on, unless no box could serve.
                derived = if is_plain { second.map_err(|_| first.clone()) } else { second };
            }
        }

        let carried = self.assumption.as_ref().map(|assumption| {
            assumption.carried(claim.theta, claim.inputs.map_or(0.0, InputGrid::largest_mu))
        });
        let sides = (0..inner.len())
            .filter_map(|i| Some(((carried? + eta[i]).max(claim.start_error[i]), claim.theta[i])));
        let unmet = sides
            .filter(|&(left, right)| left > right * (1.0 + 1e-10))
            .max_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
        let Err(shortfall) = derived else {
            return Verdict { guarantee: Guarantee::Proved, failure: None, unmet };
        };
        // The `assume` lines say nothing of a disturbance, so its effect is derived all the same.
        let assumed = Invariant { shape: &plain, size: inner, assumed: carried };
        if carried.is_some()
            && unmet.is_none()
            && !shortfall.is_search_error
            && (!self.system.is_disturbed() || prove(claim, &assumed, transitions).is_ok())
        {
            return Verdict { guarantee: Guarantee::Assumed, failure: None, unmet };
        }
        let lesson = Lesson::new(claim, transitions, &shortfall);
        Verdict { guarantee: Guarantee::Unproved, failure: Some((shortfall, lesson)), unmet }
    }

    /// Learns from a failed proof, and grows more cautious if what failed `was_chosen` by estimates.
    ///
    /// A field that bends has a wider range of derivatives over a θ box than at its centre, so a
    /// smaller θ may contract better. The box that allows the coarsest grid is kept as the reach.
    pub fn recover(&mut self, lesson: &Lesson, was_chosen: bool) {
        self.failures += usize::from(was_chosen);
        self.learn(lesson.points.clone());
        if self.system.is_affine() || self.response.is_none() {
            return;
        }
        let nothing = vec![0.0; lesson.eta.len()];
        let within = |share: f64| {
            let reach: Vec<f64> = lesson.theta.iter().map(|theta| theta * share).collect();
            let boxes = lesson
                .points
                .par_iter()
                .step_by(6)
                .map(|point| around(&self.system, point, &reach, Care { halvings: 2, substeps: 2 }));
            let response = self.response_with(&boxes.collect::<Option<Vec<_>>>()?)?;
            let [floor, theta] =
                [&nothing, &lesson.eta].map(|eta| response.gain().apply(&self.each_period(eta)));
            let room = (0..reach.len())
                .map(|i| (reach[i] - floor[i]) / (theta[i] - floor[i]))
                .fold(f64::INFINITY, f64::min);
            (room > 0.0).then_some((room, response, reach))
        };
        match REACHES.into_iter().filter_map(within).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, response, reach)) => (self.response, self.reach) = (Some(response), Some(reach)),
            None => self.failures = CAUTIONS.len(),
        }
    }
}

/// How a controller really runs, to learn from after its proof has failed.
pub struct Lesson {
    /// States and inputs, the first of them where the proof failed.
    points: Vec<Vec<f64>>,
    eta: Vec<f64>,
    theta: Vec<f64>,
}

impl Lesson {
    fn new(claim: Claim, transitions: &[Transition], shortfall: &Shortfall) -> Self {
        let others = transitions
            .iter()
            .step_by(transitions.len() / 128 + 1)
            .map(|&transition| claim.point(transition).collect());
        let eta = claim.flow.grid.axes.iter().map(|axis| axis.pitch / 2.0).collect();
        Self {
            points: std::iter::once(shortfall.point.clone()).chain(others).collect(),
            eta,
            theta: claim.theta.to_vec(),
        }
    }
}
