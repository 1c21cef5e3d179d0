//! The `params` block: its values, which of them a specification needs, and how they must relate.

use super::algebra::Value;
use super::{Checker, Model, Params, Scope, Slot, Spanned, Spec, Task};
use crate::diagnostic::{Diagnostic, Span, listed};
use crate::expr::Number;
use crate::grid::Axis;
use crate::numeric::is_tie;
use crate::problem::{InputValues, Predicate, StateValues, Time};
use crate::syntax::ast::{BlockKind, Expr, Kind};
use crate::wording::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parameter {
    Epsilon,
    Tau,
    Eta,
    Mu,
    ThetaP,
    ThetaQ,
    BetweenSamples,
}

impl Parameter {
    pub const ALL: [Self; 7] =
        [Self::Epsilon, Self::Tau, Self::Eta, Self::Mu, Self::ThetaP, Self::ThetaQ, Self::BetweenSamples];

    /// The usual one first. Greek has two code points for some of its letters.
    fn spellings(self) -> &'static [&'static str] {
        match self {
            Self::Epsilon => &["epsilon", "ε", "ϵ"],
            Self::Tau => &["tau", "τ"],
            Self::Eta => &["eta", "η"],
            Self::Mu => &["mu", "μ", "µ"],
            Self::ThetaP => &["theta_p", "θ_p", "θp", "θₚ", "ϑ_p"],
            Self::ThetaQ => &["theta_q", "θ_q", "θq", "ϑ_q"],
            Self::BetweenSamples => &["between_samples"],
        }
    }

    pub fn word(self) -> &'static str {
        self.spellings()[0]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|parameter| parameter.spellings().contains(&name))
    }
}

impl<'a> Checker<'a> {
    /// `spec` is `None` if it is not clear what the specification asks.
    pub(super) fn params(&mut self, spec: Option<&Spec>) -> Params {
        let block = self.file.block(BlockKind::Params).or(self.file.block(BlockKind::Spec));
        let tracked = match spec.map(|spec| &spec.task) {
            Some(Task::Tracking(tracking)) => Some(tracking.states.len()),
            _ => None,
        };
        let states = Some(self.variables.states.len());
        self.scope = Scope::Params;
        let params = Params {
            span: block.map(|block| block.keyword).unwrap_or_default(),
            epsilon: self.vector(Parameter::Epsilon, tracked, "tracked state"),
            tau: self
                .setting(Parameter::Tau, Some(1), "period")
                .map(|tau| Spanned { value: tau.value[0], span: tau.span }),
            eta: self.vector(Parameter::Eta, states, "state"),
            mu: self.mu(),
            theta_p: self.vector(Parameter::ThetaP, tracked.and(states), "state"),
            theta_q: self.vector(Parameter::ThetaQ, tracked, "tracked state"),
            between_samples: self.between_samples(),
        };
        self.scope = Scope::Model;
        if let Some(spec) = spec {
            self.check_needed(spec, params.span);
            self.warn_of_idle(spec, &params);
        }
        params
    }

    /// The value of a parameter that is written and has no mistake so far, and its statement.
    fn written(&mut self, parameter: Parameter) -> Option<(&'a Expr, Value, Span)> {
        let symbol = self.symbols.parameter(parameter)?;
        let statement = &self.file.statements[self.symbols.sources[symbol]?];
        let (Kind::Assignment(target, expr), Slot::Known(value)) = (&statement.kind, &self.values[symbol])
        else {
            return None;
        };
        if target.index.is_empty() {
            return Some((expr, value.clone(), statement.span));
        }
        let error =
            Diagnostic::error("bad-index", "a parameter is given whole").label(target.span, "with an index");
        self.fail(error.help(format!("write `{} = [a, b]`", parameter.word())))
    }

    /// With no `length`, or with variables that have mistakes, the value is only checked.
    fn setting(
        &mut self,
        parameter: Parameter,
        length: Option<usize>,
        things: &str,
    ) -> Option<Spanned<Vec<Number>>> {
        let (expr, value, span) = self.written(parameter)?;
        let length = length.filter(|_| self.variables.sound || parameter == Parameter::Tau);
        let own = if let Value::Numbers(matrix) = value { matrix.entries.len() } else { 1 };
        let value = self.amounts(expr, parameter.word(), length.unwrap_or(own), things)?;
        length.map(|_| Spanned { value, span })
    }

    fn vector(
        &mut self,
        parameter: Parameter,
        length: Option<usize>,
        things: &str,
    ) -> Option<Spanned<Vec<f64>>> {
        let Spanned { value, span } = self.setting(parameter, length, things)?;
        Some(Spanned { value: value.iter().map(|number| number.value).collect(), span })
    }

    /// `mu` may leave out the finite inputs, which have no use for it.
    fn mu(&mut self) -> Option<Spanned<Vec<f64>>> {
        let ranged: Vec<bool> = self
            .variables
            .inputs
            .iter()
            .map(|input| matches!(input.values, InputValues::Range { .. }))
            .collect();
        let count = ranged.iter().filter(|&&ranged| ranged).count();
        let skips =
            matches!(self.written(Parameter::Mu)?.1, Value::Numbers(matrix) if matrix.entries.len() == count);
        let mut mu = self.vector(Parameter::Mu, Some(if skips { count } else { ranged.len() }), "input")?;
        if skips {
            let mut given = mu.value.iter().copied();
            mu.value = ranged
                .iter()
                .map(|&ranged| ranged.then(|| given.next()).flatten().unwrap_or(mu.value[0]))
                .collect();
        }
        Some(mu)
    }

    fn between_samples(&mut self) -> bool {
        match self.written(Parameter::BetweenSamples) {
            Some((_, Value::Truth(truth), _)) => is_true(&truth.predicate),
            Some((expr, ..)) => {
                let error = Diagnostic::error("expected-predicate", "`between_samples` is `true` or `false`");
                self.report(error.label(expr.span, "a number").help("write `between_samples = true`"));
                false
            }
            None => false,
        }
    }

    /// Whether a parameter is written, or may be meant by a statement with a mistake.
    pub(super) fn is_attempted(&self, parameter: Parameter) -> bool {
        self.symbols.parameter(parameter).is_some()
            || self.is_damaged(BlockKind::Params)
            || self.reports.iter().any(|report| ["unknown-parameter", "bad-override"].contains(&report.code))
    }

    fn check_needed(&mut self, spec: &Spec, place: Span) {
        let missing = |message: &str, help: &str| {
            Diagnostic::error("missing-parameter", message).label(place, "not given").help(help)
        };
        if let Task::Tracking(_) = spec.task {
            if !self.is_attempted(Parameter::Epsilon) {
                let help = "add `epsilon = 0.1` to `params { ... }`, with the largest tracking error that you accept";
                self.report(missing("a tracking specification needs `epsilon`", help));
            }
            return;
        }
        if self.time.is_some_and(|time| time.value == Time::Continuous) && !self.is_attempted(Parameter::Tau)
        {
            let help = "add `tau = 0.1` to `params { ... }`, with the sampling time; a step should cross a few cells";
            self.report(missing("a temporal specification needs `tau`", help));
        }
    }

    fn warn_of_idle(&mut self, spec: &Spec, params: &Params) {
        let has_invariant = matches!(&spec.task, Task::Automaton(automaton) if automaton.states.iter().any(|state| !state.always.is_empty()));
        let is_clean = !self.reports.iter().any(Diagnostic::is_error);
        for parameter in Parameter::ALL {
            let Some(symbol) = self.symbols.parameter(parameter).map(|symbol| &self.symbols.list[symbol])
            else {
                continue;
            };
            let unpitched =
                |input: &super::Input| matches!(input.values, InputValues::Range { step: None, .. });
            let why = match parameter {
                _ if !is_clean || !symbol.uses.is_empty() => continue,
                Parameter::Epsilon | Parameter::ThetaP | Parameter::ThetaQ
                    if !matches!(spec.task, Task::Tracking(_)) =>
                {
                    "the specification has no tracking equations"
                }
                Parameter::Eta
                    if self
                        .variables
                        .states
                        .iter()
                        .all(|state| state.step.is_some() || state.values != StateValues::Real) =>
                {
                    "every state has its own `step`"
                }
                Parameter::Mu if !self.variables.inputs.iter().any(unpitched) => {
                    "every input is finite or has its own `step`"
                }
                Parameter::BetweenSamples if !params.between_samples => continue,
                Parameter::BetweenSamples if self.time() == Time::Discrete => "the plant is in discrete time",
                Parameter::BetweenSamples if spec.always.is_empty() && !has_invariant => {
                    "the specification has no `always` clause"
                }
                _ => continue,
            };
            let warning = Diagnostic::warning("no-effect", format!("`{}` has no effect: {why}", symbol.name));
            self.report(warning.label(symbol.span, "not used").help("remove it").fix(symbol.declaration, ""));
        }
    }

    /// The inequalities that hold of any tracking controller, whatever the plant.
    pub(super) fn check_precisions(&mut self, model: &Model) {
        let (Some(tracking), params) = (model.tracking(), &model.params) else { return };
        let exceeds = |a: f64, b: f64| a > b && !is_tie(a, b);
        let floor = |state: usize| {
            let declared = &model.plant.states[state];
            let axis = model
                .state_pitch(state)
                .filter(|_| declared.values == StateValues::Real)
                .and_then(|pitch| Axis::new(declared.range, pitch, declared.periodic));
            axis.map_or(0.0, |axis| axis.pitch / 2.0) + declared.noise
        };
        let all: Vec<usize> = (0..model.plant.states.len()).collect();
        let tracked: Vec<usize> = tracking.places();
        for (word, theta, states) in
            [("theta_p", &params.theta_p, &all), ("theta_q", &params.theta_q, &tracked)]
        {
            let Some(theta) = theta else { continue };
            if let Some((&state, &value)) =
                states.iter().zip(&theta.value).find(|&(&state, &value)| exceeds(floor(state), value))
            {
                let (name, least) = (&model.plant.states[state].name, number(floor(state)));
                self.report(
                    Diagnostic::error("theta-too-small", format!("`{word}` is {} for `{name}`, below eta + noise = {least}", number(value)))
                        .label(theta.span, "a measurement can be further than this from its cell's centre")
                        .help(format!("raise `{word}` above {least}, make the grid finer, or leave `{word}` out to have it chosen")),
                );
            }
        }
        let Some(epsilon) = &params.epsilon else { return };
        for (at, &state) in tracked.iter().enumerate() {
            let given = [("theta_p", &params.theta_p, state), ("theta_q", &params.theta_q, at)];
            let given: Vec<_> = given
                .into_iter()
                .filter_map(|(word, theta, i)| theta.as_ref().map(|theta| (word, theta.value[i], theta.span)))
                .collect();
            let sum: f64 = given.iter().map(|theta| theta.1).sum();
            if exceeds(sum, epsilon.value[at]) {
                let words: Vec<&str> = given.iter().map(|theta| theta.0).collect();
                let name = &model.plant.states[state].name;
                let message = format!(
                    "{} = {} is more than epsilon = {} for `{name}`",
                    words.join(" + "),
                    number(sum),
                    number(epsilon.value[at])
                );
                let error =
                    given.iter().fold(Diagnostic::error("theta-too-large", message), |error, theta| {
                        error.label(theta.2, number(theta.1))
                    });
                let help = format!(
                    "the two precisions must fit in `epsilon`: raise it, or lower {}, or leave them out to have them chosen",
                    listed(words, "or")
                );
                return self.report(error.label(epsilon.span, "the whole precision").help(help));
            }
        }
    }
}

/// The verdict of a predicate with no variable, whose comparisons have all been folded.
fn is_true(predicate: &Predicate) -> bool {
    match predicate {
        Predicate::AtMost { .. } => false,
        Predicate::Not(inner) => !is_true(inner),
        Predicate::All(parts) => parts.iter().all(is_true),
        Predicate::Any(parts) => parts.iter().any(is_true),
    }
}
