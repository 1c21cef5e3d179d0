//! What is known of the stability of a plant or a curve at one sampling time.
//!
//! Samples of the flow only *suggest* a θ and a set of errors. The checker proves them afterwards,
//! over the transitions that the controller really has.

mod assume;
mod compiled;
pub mod pilot;
mod response;
mod sampling_time;
mod verdict;

use rayon::prelude::*;

pub use assume::Counterexample;
pub use compiled::Compiled;
pub use sampling_time::{round_down, sampling_times};
pub use verdict::{Lesson, Proposal, Verdict, spread};

use super::Loss;
use super::loss::{ThetaCause, ThetaLoss};
use super::tuning::{AFFINE_CAUTION, CAUTIONS, GUESSED_GAIN, REACHES};
use crate::check::Role;
use crate::check::theta::{Care, Shortfall, Zonotope, around, hull};
use crate::expr::Number;
use crate::flow::{Sensitivity, System};
use crate::numeric::Matrix;
use crate::problem::Problem;
use assume::Assumption;
use response::Response;

pub struct Stability {
    pub role: Role,
    pub system: System,
    /// Whether θ or the pitches are chosen by these estimates.
    pub is_relied_on: bool,
    /// Raised if a proof finds that the search's integration was too coarse.
    least_steps: u32,
    assumption: Option<Assumption>,
    /// Bounds at points that runs are likely to pass, and the points that had none.
    samples: Vec<(Vec<f64>, Sensitivity)>,
    unbounded: Vec<Vec<f64>>,
    response: Option<Response>,
    reach: Option<Vec<f64>>,
    failures: usize,
}

impl Stability {
    pub fn new(problem: &Problem, role: Role, tau: Number, is_relied_on: bool) -> Self {
        let (system, assume) = match role {
            Role::Plant => (System::plant(problem, tau), problem.assume),
            Role::Curve => (
                System::spec(problem, tau),
                problem.tracking().map(|tracking| tracking.assume).unwrap_or_default(),
            ),
        };
        Self {
            role,
            system,
            is_relied_on,
            least_steps: 0,
            assumption: Assumption::new(&problem.graph, assume, tau),
            samples: Vec::new(),
            unbounded: Vec::new(),
            response: None,
            reach: None,
            failures: 0,
        }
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
        let gains =
            self.samples.iter().map(|(_, bounds)| bounds).chain(more).map(|bounds| bounds.by_state.clone());
        Response::new(&gains.reduce(|a, b| hull(&a, &b))?, self.system.ranges())
    }

    /// The zonotope of the typical derivative, even where a box would be preferred.
    fn typical_zonotope(&self) -> Option<Zonotope> {
        let gains = self.samples.iter().map(|(_, bounds)| bounds.by_state.clone());
        Zonotope::new(gains.reduce(|a, b| hull(&a, &b))?.mid, self.system.ranges())
    }

    /// The most that θ may be for the estimate to hold, if the field bends enough for that to matter.
    pub fn reach(&self) -> Option<&[f64]> {
        self.reach.as_deref()
    }

    pub fn has_learnt(&self) -> bool {
        !(self.samples.is_empty() && self.unbounded.is_empty())
    }

    /// The loss for samples that show no contraction.
    pub fn not_contracting(&self) -> Loss {
        let gains = self.samples.iter().map(|(point, bounds)| (point, bounds.by_state.magnitude().growth()));
        self.loss(match gains.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((point, gain)) => ThetaCause::NoContraction { point: point.clone(), gain },
            None => ThetaCause::Unbounded(self.unbounded.first().cloned().unwrap_or_default()),
        })
    }

    /// The loss for a proof that failed. `least` is about the θ that would do.
    pub fn unproved(&self, Shortfall { point, terms, .. }: Shortfall, least: Vec<f64>) -> Loss {
        match terms {
            None => self.loss(ThetaCause::Unbounded(point)),
            Some(_) if self.response.is_none() => self.not_contracting(),
            Some(terms) => self.loss(ThetaCause::Inequality { point, terms, least }),
        }
    }

    fn loss(&self, cause: ThetaCause) -> Loss {
        let blames_params = self.response.is_some() && !self.is_relied_on;
        Loss::Theta(ThetaLoss { role: self.role, cause, blames_params })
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
            return Some(response.zonotope.theta(&response.size(&each_period, &at_start)));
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

    /// Learns from a failed proof, and grows more cautious if what failed was chosen by estimates.
    /// Tells whether another try may succeed.
    pub fn recover(&mut self, lesson: &Lesson) -> bool {
        let was_chosen = self.is_relied_on || lesson.shortfall.is_wrong_target;
        let is_news = was_chosen || !self.has_learnt();
        if lesson.shortfall.is_wrong_target {
            self.least_steps = lesson.steps.saturating_mul(4);
        }
        self.failures += usize::from(was_chosen);
        self.learn(lesson.points.clone());
        self.find_reach(lesson);
        is_news && self.failures < CAUTIONS.len() && self.response.is_some()
    }

    /// A field that bends has a wider range of derivatives over a θ box than at its centre, so a
    /// smaller θ may contract better. The box that allows the coarsest grid is kept as the reach.
    fn find_reach(&mut self, lesson: &Lesson) {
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
