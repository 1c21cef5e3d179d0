//! The sets of errors that are put to the checker for one side, and what follows if it refuses them.

use nalgebra::{DMatrix, DVector};

use super::Stability;
use crate::check::SymbolicModel;
use crate::check::theta::{self, Claim, Shortfall, Zonotope};
use crate::flow::Kernel;
use crate::grid::{Grid, InputGrid};
use crate::machine::ErrorSet;
use crate::numeric::{Matrix, Real};
use crate::progress::Monitor;
use crate::search::Warning;

/// A θ for one side of a controller.
pub struct Proposal<'a> {
    pub stability: &'a Stability,
    pub kernel: Option<&'a Kernel>,
    pub monitor: &'a Monitor,
    pub grid: &'a Grid,
    /// `None` for a curve.
    pub inputs: Option<&'a InputGrid>,
    pub theta: &'a [f64],
    pub start_error: Vec<f64>,
    /// The steps that the search's integrator settled on.
    pub steps: u32,
}

pub enum Verdict {
    /// The θ inequality holds by derived bounds.
    Derived,
    /// It holds by the `assume` lines.
    Assumed,
    Unproved(Lesson),
}

/// How a controller really runs, to learn from after its proof has failed.
pub struct Lesson {
    pub shortfall: Shortfall,
    /// States and inputs, the first of them where the proof failed.
    pub(super) points: Vec<Vec<f64>>,
    pub(super) eta: Vec<f64>,
    pub(super) theta: Vec<f64>,
    pub(super) steps: u32,
}

impl Verdict {
    pub fn into_lesson(self) -> Option<Lesson> {
        if let Self::Unproved(lesson) = self { Some(lesson) } else { None }
    }
}

impl Proposal<'_> {
    /// One or two sets within θ, the likelier first. Its inequality is also the easier to act on.
    pub fn error_sets(&self) -> Vec<ErrorSet> {
        let (stability, plain) = (self.stability, self.plain_set());
        let Some(response) = &stability.response else { return vec![plain] };
        let within_reach =
            |(i, &theta): (usize, &f64)| stability.reach().map_or(theta, |reach| theta.min(reach[i]));
        let limit: Vec<f64> = plain.size.iter().enumerate().map(within_reach).collect();
        let size =
            response.fitted(&response.size(&stability.each_period(&self.eta()), &self.start_error), &limit);
        let fitted = ErrorSet { nominal: response.zonotope.nominal.clone(), size, steps: self.steps };
        if fitted.nominal != plain.nominal {
            vec![fitted, plain]
        } else if fitted.size.iter().zip(&plain.size).any(|(size, theta)| *size < 0.99 * theta) {
            vec![plain, fitted]
        } else {
            vec![plain]
        }
    }

    /// Those, and the zonotope whose box is just θ. A θ that was chosen for a zonotope has no room to
    /// spare, so this finds its size again when the estimates that led to it are gone.
    pub fn error_sets_afresh(&self) -> Vec<ErrorSet> {
        let filling = |Zonotope { nominal, sum, .. }: Zonotope| {
            let theta = DVector::from_vec(self.plain_set().size) * (1.0 - 1e-9);
            let size = DMatrix::from_fn(theta.len(), theta.len(), |i, j| sum[(i, j)]).lu().solve(&theta)?;
            (size.min() > 0.0).then(|| ErrorSet {
                nominal,
                size: size.as_slice().to_vec(),
                steps: self.steps,
            })
        };
        let mut sets = self.error_sets();
        sets.extend(self.stability.typical_zonotope().and_then(filling));
        sets
    }

    /// The θ box. A little is kept back for the rounding of the centres, and of the slack between them.
    fn plain_set(&self) -> ErrorSet {
        let sides = self.theta.iter().zip(&self.grid.axes);
        let size = sides.map(|(theta, axis)| theta * (1.0 - 1e-9) - axis.blur(Real::Double)).collect();
        ErrorSet { nominal: Matrix::zero(self.theta.len(), self.theta.len()), size, steps: self.steps }
    }

    fn eta(&self) -> Vec<f64> {
        self.grid.axes.iter().map(|axis| axis.pitch / 2.0).collect()
    }

    pub fn claim(&self) -> Claim<'_> {
        let Self { stability, kernel, monitor, theta, ref start_error, .. } = *self;
        Claim {
            role: stability.role,
            system: &stability.system,
            kernel,
            monitor,
            start_error,
            theta,
            assumed: None,
        }
    }

    /// `β + γ` of the `assume` lines.
    fn assumed(&self) -> Option<f64> {
        Some(
            self.stability
                .assumption
                .as_ref()?
                .carried(self.theta, self.inputs.map_or(0.0, InputGrid::largest_mu)),
        )
    }

    /// The two sides of the paper's inequality, if the `assume` lines do not satisfy it.
    fn unmet(&self) -> Option<(f64, f64)> {
        let (carried, eta) = (self.assumed()?, self.eta());
        let sides = (0..eta.len()).map(|i| ((carried + eta[i]).max(self.start_error[i]), self.theta[i]));
        let unmet = sides.filter(|&(left, right)| left > right * (1.0 + 1e-10));
        unmet.max_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)))
    }

    /// The warning for `assume` lines that do not count.
    pub fn warning(&self, verdict: &Verdict) -> Option<Warning> {
        let ((left, right), is_proved) = (self.unmet()?, matches!(verdict, Verdict::Derived));
        Some(Warning::AssumptionTooWeak { role: self.stability.role, left, right, is_proved })
    }

    /// What is left when no derived bound serves.
    pub fn fall_back(&self, shortfall: Shortfall, model: &mut SymbolicModel) -> Verdict {
        let assumed = self.assumed().filter(|_| self.unmet().is_none() && !shortfall.is_wrong_target);
        // The `assume` lines say nothing of a disturbance, so its effect is derived all the same.
        let mut bears_disturbance =
            || theta::prove(Claim { assumed, ..self.claim() }, &self.plain_set(), model).is_ok();
        if assumed.is_some() && (!self.stability.system.is_disturbed() || bears_disturbance()) {
            Verdict::Assumed
        } else {
            Verdict::Unproved(self.lesson(shortfall, model))
        }
    }

    pub fn lesson(&self, shortfall: Shortfall, model: &SymbolicModel) -> Lesson {
        let points = std::iter::once(shortfall.point.clone()).chain(spread(model)).collect();
        Lesson { shortfall, points, eta: self.eta(), theta: self.theta.to_vec(), steps: self.steps }
    }
}

/// The points of up to 128 transitions.
pub fn spread<'a>(model: &'a SymbolicModel) -> impl Iterator<Item = Vec<f64>> + 'a {
    let some = model.transitions.iter().step_by(model.transitions.len() / 128 + 1);
    some.map(|&transition| model.grids.point(transition).collect())
}
