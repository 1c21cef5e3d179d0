//! What the reports say of a plant's or a specification's flow: why its bound cannot be proved,
//! how its `assume` lines fare, and where its equations are undefined.

use super::Reporter;
use crate::check::Role;
use crate::check::theta::Terms;
use crate::diagnostic::{Diagnostic, Span};

use crate::model::{Assume, Model, Spanned, Tracked};
use crate::problem::Time;
use crate::search::loss::{Counterexample, ExceededBudget, MOST_STIFFNESS, ThetaCause};
use crate::wording::{self, number};

/// The plant or the curve of a tracking model. Reports call the curve the specification.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    model: &'a Model,
    tracked: &'a [Tracked],
    role: Role,
}

impl<'a> Side<'a> {
    pub fn jit_failed(self, message: &str) -> Diagnostic {
        Diagnostic::error(
            "jit-failed",
            format!("the equations cannot be compiled for this processor: {message}"),
        )
        .label(self.span(), "these equations")
        .help("run `ctlc` on a 64-bit x86, Arm, RISC-V or s390x processor with vector instructions")
    }

    pub fn unproved(self, cause: &ThetaCause) -> Diagnostic {
        match cause {
            &ThetaCause::TooStiff(stiffness) => self.too_stiff(stiffness),
            ThetaCause::Unbounded(point) => self.unbounded(point),
            ThetaCause::NoContraction { point, gain } => self.not_contracting(point, *gain),
            ThetaCause::Inequality { point, terms, least } => self.inequality(point, *terms, least),
        }
    }

    fn either<T>(self, plant: T, spec: T) -> T {
        if self.role == Role::Plant { plant } else { spec }
    }

    pub fn noun(self) -> &'static str {
        self.either("the plant", "the specification")
    }

    pub fn theta_name(self) -> &'static str {
        self.either("theta_p", "theta_q")
    }

    pub fn span(self) -> Span {
        self.either(self.model.plant.span, self.model.spec.span)
    }

    fn assume(self) -> Assume {
        self.either(
            self.model.plant.assume,
            self.model.tracking().map(|tracking| tracking.assume).unwrap_or_default(),
        )
    }

    fn given_theta(self) -> Option<&'a Spanned<Vec<f64>>> {
        self.either(&self.model.params.theta_p, &self.model.params.theta_q).as_ref()
    }

    /// The place among the plant's states of its own state at place `i`.
    pub fn place(self, i: usize) -> usize {
        if self.role == Role::Plant { i } else { self.tracked[i].state }
    }

    /// The name of its state at place `i`, and the place of that state's equation.
    fn state(self, i: usize) -> (&'a str, Span) {
        let equation =
            if self.role == Role::Plant { self.model.plant.equations[i] } else { self.tracked[i].equation };
        (&self.model.plant.states[self.place(i)].name, equation.span)
    }

    /// A point of its states, and then of any inputs.
    pub fn point(self, point: &[f64]) -> String {
        let states =
            (0..self.either(self.model.plant.states.len(), self.tracked.len())).map(|i| self.state(i).0);
        wording::point(states.chain(self.model.input_names()), point)
    }

    fn too_stiff(self, stiffness: f64) -> Diagnostic {
        Diagnostic::error("too-stiff", format!("{} is too stiff to integrate over a period", self.noun()))
            .label(
                self.span(),
                format!(
                    "a period is about {} times its fastest time constant, and the limit is {}",
                    number(stiffness),
                    number(MOST_STIFFNESS)
                ),
            )
            .help("replace the fast state by the value that it settles on, or shorten `tau`")
    }

    pub fn refuted(self, counterexample: &Counterexample) -> Diagnostic {
        let Counterexample { points, apart, allowed, concerns_gamma } = counterexample;
        let assume = self.assume();
        let line =
            assume.gamma.filter(|_| *concerns_gamma).or(assume.beta).map_or(self.span(), |line| line.span);
        Diagnostic::error("assumption-refuted", format!("simulation refutes the bound that is assumed of {}", self.noun()))
            .label(line, format!("two runs end {} apart after one period, and this allows {}", number(*apart), number(*allowed)))
            .help(format!(
                "the runs start from {} and from {}. Correct the bound, which is in the max norm, or delete the `assume` lines: `ctlc` derives its own",
                self.point(&points[0]),
                self.point(&points[1])
            ))
    }

    /// The warning for `assume` lines that do not count.
    pub fn too_weak(self, left: f64, right: f64, is_proved: bool) -> Diagnostic {
        let (theta, sum) = (self.theta_name(), self.either("beta + gamma + eta", "beta + eta"));
        let help = if is_proved {
            "the guarantee rests on a tighter bound that `ctlc` derived, so these lines can go".to_owned()
        } else {
            format!("raise `{theta}` or `tau`, or lower `eta` or `mu`")
        };
        let message = format!("the bound assumed of {} does not satisfy the paper's inequality", self.noun());
        let finding = format!("{sum} = {}, which exceeds {theta} = {}", number(left), number(right));
        Diagnostic::warning("assumption-too-weak", message)
            .label(self.assume().beta.map_or(self.span(), |line| line.span), finding)
            .help(help)
    }

    /// The warning for a path from `start` that is not finite.
    pub fn undefined(self, equation: usize, start: &[f64], at: &[f64]) -> Diagnostic {
        let (name, span) = self.state(equation);
        Diagnostic::warning("undefined-trajectory", format!("a trajectory of {} is undefined or blows up in the equation of `{name}`", self.noun()))
            .label(span, format!("this fails near {}", self.point(at)))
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
    fn not_contracting(self, point: &[f64], gain: f64) -> Diagnostic {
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
        let message = format!("{} cannot be proved to contract", self.noun());
        let error = match self.role {
            Role::Plant => Diagnostic::error("unproved", message).help(
                "the paper's method needs a plant that forgets its errors by itself; a narrower `init`, or in continuous time a longer `tau`, may help. Feedback does not need that, and is tried when `--method` is left out",
            ),
            Role::Curve => Diagnostic::error("spec-not-contracting", message).help(
                "runs of the specification must approach each other, which an undamped oscillator, a ramp or a constant does not. Write a damped equation such as `x' = -(x - target)`, or, for a motion that repeats, `always eventually` clauses with a set for each end",
            ),
        };
        error.label(self.span(), finding)
    }

    /// The θ inequality of the state where it fails.
    pub fn terms(self, terms: Terms) -> String {
        let Terms { state, carried, disturbance, numerical, quantisation, allowed } = terms;
        let name = self.state(state).0;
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
        format!(
            "for `{name}`, {} = {} exceeds {} by {}",
            parts.join(" + "),
            number(terms.total()),
            number(allowed),
            number(terms.total() - allowed)
        )
    }

    /// The error for a proof that failed. `least` is about the θ that would do.
    fn inequality(self, point: &[f64], terms: Terms, least: &[f64]) -> Diagnostic {
        let (equation, theta, finding) = (self.state(terms.state).1, self.theta_name(), self.terms(terms));
        let slower = if self.model.time == Time::Continuous { " or raise `tau`" } else { "" };
        let help = match self.given_theta() {
            _ if !terms.numerical.is_finite() => {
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
            format!("the inequality for `{theta}` cannot be proved near {}", self.point(point)),
        )
        .label(self.given_theta().map_or(equation, |given| given.span), finding)
        .help(help)
    }
}

impl<'a> Reporter<'a> {
    pub(super) fn side(self, role: Role) -> Side<'a> {
        Side {
            model: self.model,
            tracked: self.model.tracking().map_or(&[], |tracking| &tracking.states),
            role,
        }
    }

    /// The error for bounds that no choice of the open parameters can meet.
    pub(super) fn exceeded_budget(self, budget: ExceededBudget) -> Diagnostic {
        let (params, state) = (&self.model.params, &self.model.plant.states[budget.state]);
        let [needed, allowed, excess] =
            [budget.needed, budget.allowed, budget.needed - budget.allowed].map(number);
        let (sum, limit, place) = match budget.given.map(|role| self.side(role)) {
            Some(side) => (side.theta_name(), "the value given", side.given_theta()),
            None => ("theta_p + theta_q", "`epsilon`", params.epsilon.as_ref()),
        };
        let mut causes = Vec::new();
        if self.problem.has_state_pitch() {
            causes.push("lower `eta` and the steps, or leave them out");
        }
        if budget.given.is_none() && (params.theta_p.is_some() || params.theta_q.is_some()) {
            causes.push("leave out `theta_p` and `theta_q`");
        }
        if !self.model.plant.disturbances.is_empty() {
            causes.push("bound the disturbance more tightly");
        }
        if self.model.plant.states.iter().any(|state| state.noise > 0.0) {
            causes.push("lower the noise");
        }
        let first = if budget.given.is_some() {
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
