//! What the reports say of a plant's or a specification's flow: why its bound cannot be proved,
//! how its `assume` lines fare, and where its equations are undefined.

use super::{Failure, Job, Refusal};
use crate::certify::{Refutation, Role, Shortfall, Squeeze, Stability, Terms, Verdict};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Number;
use crate::flow::MOST_STIFFNESS;
use crate::machine::Guarantee;
use crate::model::{Assume, Model, Spanned, Tracking};
use crate::problem::Time;
use crate::wording::{self, number};

/// The plant or the specification of a tracking model.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub model: &'a Model,
    pub tracking: &'a Tracking,
    pub role: Role,
}

impl<'a> Subject<'a> {
    pub fn new(job: Job<'a>, tracking: &'a Tracking, role: Role) -> Self {
        Self { model: job.model, tracking, role }
    }

    pub fn compile(self, tau: Number) -> Result<Stability, Failure> {
        Stability::new(self.model, self.tracking, self.role, tau).map_err(|reason| {
            let error = Diagnostic::error(
                "jit-failed",
                format!("the equations cannot be compiled for this processor: {reason}"),
            );
            Failure::new(
                Refusal::Model,
                error.label(self.span(), "these equations").help(
                    "run `ctlc` on a 64-bit x86, Arm, RISC-V or s390x processor with vector instructions",
                ),
            )
        })
    }

    fn either<T>(self, plant: T, spec: T) -> T {
        if self.role == Role::Plant { plant } else { spec }
    }

    fn noun(self) -> &'static str {
        self.either("the plant", "the specification")
    }

    fn theta_name(self) -> &'static str {
        self.either("theta_p", "theta_q")
    }

    fn span(self) -> Span {
        self.either(self.model.plant.span, self.model.spec.span)
    }

    fn assume(self) -> &'a Assume {
        self.either(&self.model.plant.assume, &self.tracking.assume)
    }

    pub fn given_theta(self) -> Option<&'a Spanned<Vec<f64>>> {
        self.either(&self.model.params.theta_p, &self.model.params.theta_q).as_ref()
    }

    /// The name of its state at place `i`, and the place of that state's equation.
    fn state(self, i: usize) -> (&'a str, Span) {
        let (state, equation) = match self.role {
            Role::Plant => (i, self.model.plant.equations[i]),
            Role::Spec => (self.tracking.states[i].state, self.tracking.states[i].equation),
        };
        (&self.model.plant.states[state].name, equation.span)
    }

    /// A point of its states, and then of any inputs.
    pub fn point(self, point: &[f64]) -> String {
        let states = (0..self.either(self.model.plant.states.len(), self.tracking.states.len()))
            .map(|i| self.state(i).0);
        wording::point(states.chain(self.model.input_names()), point)
    }

    /// The error for a field that no affordable number of steps can integrate.
    pub fn too_stiff(self, stability: &Stability) -> Option<Failure> {
        let stiffness = Some(stability.system.stiffness())
            .filter(|&stiffness| stiffness > MOST_STIFFNESS && !stability.kernel.is_exact())?;
        let error = Diagnostic::error(
            "too-stiff",
            format!("{} is too stiff to integrate over a period", self.noun()),
        )
        .label(
            self.span(),
            format!(
                "a period is about {} times its fastest time constant, and the limit is {}",
                number(stiffness),
                number(MOST_STIFFNESS)
            ),
        )
        .help("replace the fast state by the value that it settles on, or shorten `tau`");
        Some(Failure::new(Refusal::Unproved, error))
    }

    pub fn refuted(self, refutation: &Refutation) -> Failure {
        let Refutation { points, apart, allowed, concerns_gamma } = refutation;
        let assume = self.assume();
        let line =
            assume.gamma.filter(|_| *concerns_gamma).or(assume.beta).map_or(self.span(), |line| line.span);
        let error = Diagnostic::error("assumption-refuted", format!("simulation refutes the bound that is assumed of {}", self.noun()))
            .label(line, format!("two runs end {} apart after one period, and this allows {}", number(*apart), number(*allowed)))
            .help(format!(
                "the runs start from {} and from {}. Correct the bound, which is in the max norm, or delete the `assume` lines: `ctlc` derives its own",
                self.point(&points[0]),
                self.point(&points[1])
            ));
        Failure::new(Refusal::Model, error)
    }

    /// The warning for `assume` lines that do not count.
    pub fn unmet(self, verdict: &Verdict) -> Option<Diagnostic> {
        let ((left, right), line) = (verdict.unmet?, self.assume().beta?);
        let help = match verdict.guarantee {
            Guarantee::Proved => {
                "the guarantee rests on a tighter bound that `ctlc` derived, so these lines can go".to_owned()
            }
            _ => format!("raise `{}` or `tau`, or lower `eta` or `mu`", self.theta_name()),
        };
        let warning = Diagnostic::warning(
            "assumption-too-weak",
            format!("the bound assumed of {} does not satisfy the paper's inequality", self.noun()),
        );
        let sum = self.either("beta + gamma + eta", "beta + eta");
        Some(
            warning
                .label(
                    line.span,
                    format!(
                        "{sum} = {}, which exceeds {} = {}",
                        number(left),
                        self.theta_name(),
                        number(right)
                    ),
                )
                .help(help),
        )
    }

    /// The warning for a path from `start` that is not finite.
    pub fn undefined(self, stability: &Stability, start: &[f64]) -> Diagnostic {
        let (equation, at) = stability.system.fault(start);
        let (name, span) = self.state(equation);
        Diagnostic::warning("undefined-trajectory", format!("a trajectory of {} is undefined or blows up in the equation of `{name}`", self.noun()))
            .label(span, format!("this fails near {}", self.point(&at)))
            .help(format!("the trajectory starts from {}, and counts as no transition. Narrow the ranges if that is not meant", self.point(start)))
    }

    fn unbounded(self, point: &[f64]) -> Diagnostic {
        Diagnostic::error("unproved", format!("no bound can be derived on how {} treats nearby runs", self.noun()))
            .label(self.span(), format!("the derivation fails near {}", self.point(point)))
            .help(format!(
                "within {} of a run, each equation must be defined and have a finite slope: no pole, no root of zero, no jump. Keep `init` and the ranges away from such points, or state a bound with `assume`",
                self.theta_name()
            ))
    }

    /// The error for samples that show no contraction.
    pub fn not_contracting(self, stability: &Stability) -> Diagnostic {
        let Some((point, Some(gain))) = stability.weakest() else {
            return self.unbounded(stability.weakest().map_or(&[], |weakest| weakest.0));
        };
        let finding = if gain >= 1.0 - 1e-6 {
            format!(
                "near {}, a period can multiply the distance between two runs by {}; it must be below 1",
                self.point(point),
                number(gain.max(1.0))
            )
        } else {
            format!(
                "its gain over a period reaches {} near {}, and no one norm serves along all its runs",
                number(gain),
                self.point(point)
            )
        };
        let (code, help) = self.either(
            ("unproved", "the paper's method needs a plant that forgets its errors by itself; a narrower `init`, or in continuous time a longer `tau`, may help. Feedback does not need that, and is tried when `--method` is left out"),
            (
                "spec-not-contracting",
                "runs of the specification must approach each other, which an undamped oscillator, a ramp or a constant does not. Write a damped equation such as `x' = -(x - target)`, or, for a motion that repeats, `always eventually` clauses with a set for each end",
            ),
        );
        Diagnostic::error(code, format!("{} cannot be proved to contract", self.noun()))
            .label(self.span(), finding)
            .help(help)
    }

    /// The error for a proof that failed. `least` is about the θ that would do.
    pub fn unproved(self, stability: &Stability, shortfall: &Shortfall, least: &[f64]) -> Diagnostic {
        let Some(terms) = shortfall.terms else { return self.unbounded(&shortfall.point) };
        if !stability.seems_to_contract() {
            return self.not_contracting(stability);
        }
        let Terms { state, carried, disturbance, numerical, quantisation, allowed } = terms;
        let ((name, equation), theta) = (self.state(state), self.theta_name());
        let parts = [
            ("beta", carried),
            ("eta", quantisation),
            ("disturbance", disturbance),
            ("numerical error", numerical),
        ];
        let parts: Vec<String> = parts
            .iter()
            .filter(|part| part.1 > 1e-6 * allowed)
            .map(|(name, value)| format!("{name} ({})", number(*value)))
            .collect();
        let finding = format!(
            "for `{name}`, {} = {} exceeds {} by {}",
            parts.join(" + "),
            number(terms.total()),
            number(allowed),
            number(terms.total() - allowed)
        );
        let slower = if self.model.time == Time::Continuous { " or raise `tau`" } else { "" };
        let help = match self.given_theta() {
            _ if !numerical.is_finite() => {
                "the integration error has no bound there; smooth the equation's kinks, or shorten `tau`"
                    .to_owned()
            }
            Some(_) => {
                format!("set `{theta} = {}` or leave it out; or lower `eta`{slower}", wording::vector(least))
            }
            None => format!("lower `eta`{slower}, or narrow `init`"),
        };
        Diagnostic::error(
            "unproved",
            format!("the inequality for `{theta}` cannot be proved near {}", self.point(&shortfall.point)),
        )
        .label(self.given_theta().map_or(equation, |given| given.span), finding)
        .help(help)
    }

    /// The error for bounds that no choice of the open parameters can meet.
    pub fn squeezed(self, squeeze: Squeeze) -> Diagnostic {
        let (params, state) = (&self.model.params, &self.model.plant.states[squeeze.state]);
        let [needed, allowed, excess] =
            [squeeze.needed, squeeze.allowed, squeeze.needed - squeeze.allowed].map(number);
        let (sum, limit, place) = match squeeze.given {
            Some(role) => {
                (Self { role, ..self }.theta_name(), "the value given", Self { role, ..self }.given_theta())
            }
            None => ("theta_p + theta_q", "`epsilon`", params.epsilon.as_ref()),
        };
        let mut causes = Vec::new();
        if (0..self.model.plant.states.len()).any(|i| self.model.state_pitch(i).is_some()) {
            causes.push("lower `eta` and the steps, or leave them out");
        }
        if squeeze.given.is_none() && (params.theta_p.is_some() || params.theta_q.is_some()) {
            causes.push("leave out `theta_p` and `theta_q`");
        }
        if !self.model.plant.disturbances.is_empty() {
            causes.push("bound the disturbance more tightly");
        }
        if self.model.plant.states.iter().any(|state| state.noise > 0.0) {
            causes.push("lower the noise");
        }
        let first = if squeeze.given.is_some() {
            format!("raise `{sum}` or leave it out")
        } else {
            format!("raise `epsilon` above {needed}")
        };
        Diagnostic::error(
            "unproved",
            format!("`{sum}` cannot be proved below {needed} for `{}`, which exceeds {limit}", state.name),
        )
        .label(place.map_or(params.span, |place| place.span), format!("{allowed} is too small by {excess}"))
        .help(causes.iter().fold(first, |help, cause| format!("{help}; or {cause}")))
    }
}
