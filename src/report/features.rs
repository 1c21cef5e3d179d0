//! A method that cannot take a problem says which part of it, and what would work.

use super::Reporter;
use crate::diagnostic::{Diagnostic, Span};
use crate::machine::Method;
use crate::problem::{Feature, Task};
use crate::search::takes;

impl Reporter<'_> {
    /// What a feature is, its place, and how to do without it.
    pub(super) fn feature(self, feature: Feature) -> (String, Span, &'static str) {
        let (plant, spec) = (&self.model.plant, &self.model.spec);
        let named = |what: &str, name: &str| format!("{what} `{name}`");
        match feature {
            Feature::HiddenState(i) => (
                named("the hidden state", &plant.states[i].name),
                plant.states[i].span,
                "measure or estimate it in your program, and replace `hidden` by the `noise` of that estimate",
            ),
            Feature::Sensor(k) => (
                named("the sensor", &plant.sensors[k].name),
                plant.sensors[k].span,
                "work the states out from it in your program, and give each state the `noise` of that result",
            ),
            Feature::WholeState(i) => (
                named("the discrete values of", &plant.states[i].name),
                plant.states[i].span,
                "make it a real state, or a `signal` if your program keeps it",
            ),
            Feature::FiniteInput(j) => (
                named("the finite input", &plant.inputs[j].name),
                plant.inputs[j].span,
                "give it a range, such as a duty cycle in [0, 1]",
            ),
            Feature::Delay(j) => (
                named("the delay of", &plant.inputs[j].name),
                plant.inputs[j].span,
                "cover the delay's effect with a `disturbance`",
            ),
            Feature::Slew(j) => (
                named("the slew of", &plant.inputs[j].name),
                plant.inputs[j].span,
                "make it a state, with its rate as the input",
            ),
            Feature::Signal(j) => (
                named("the signal", &plant.signals[j].name),
                plant.signals[j].span,
                "make it a `const`, or a `disturbance` if only the plant reads it",
            ),
            Feature::SecondOrderCurve(k) => {
                let tracked = self.model.tracking().map(|tracking| &tracking.states[k]);
                (
                    named("the second-order curve of", self.state(tracked.map_or(0, |own| own.state)).0),
                    tracked.map_or(spec.span, |own| own.equation.span),
                    "write a curve of the first order, for this state and for its rate if that is a state",
                )
            }
            Feature::Preference(j) => (
                named("a preferred value of", &plant.inputs[j].name),
                spec.preferred.first().map_or(spec.span, |(_, value)| value.span),
                "remove `prefer`, and let the method choose the input",
            ),
            Feature::ClauseOverInputs(k) => (
                "an `always` clause over inputs".to_owned(),
                spec.always.get(k).map_or(spec.span, |clause| clause.span),
                "narrow the inputs' ranges in its place",
            ),
        }
    }

    pub(super) fn unsupported(self, method: Method, feature: Feature) -> Diagnostic {
        let (what, span, otherwise) = self.feature(feature);
        let help = match self.able_method(method) {
            Some(other) => format!("{}; or {otherwise}", self.how_to_ask_for(other)),
            None => format!("no method takes all of this model; {otherwise}"),
        };
        Diagnostic::error("unsupported", format!("{} cannot take {what}", self.method_name(method)))
            .label(span, "this")
            .help(help)
    }

    pub(super) fn unsupported_task(self, method: Method) -> Diagnostic {
        let help = match self.able_method(method) {
            Some(other) => self.how_to_ask_for(other),
            None => "no method takes all of this model; a game on a grid takes any specification, if every state is measured".to_owned(),
        };
        Diagnostic::error(
            "unsupported",
            format!("{} cannot take this specification", self.method_name(method)),
        )
        .label(self.model.spec.span, "it serves tracking, `always` and `eventually always`")
        .help(help)
    }

    /// Another method that takes the specification and every feature.
    fn able_method(self, failed: Method) -> Option<Method> {
        let is_convex_kind = match &self.problem.task {
            Task::Tracking(_) => true,
            Task::Goals(goals) => goals.eventually.is_empty() && goals.always_eventually.is_empty(),
            Task::Automaton(_) | Task::Formula(_) => false,
        };
        let features = self.problem.features();
        let is_able = |&method: &Method| {
            method != failed
                && (method != Method::Affine || is_convex_kind)
                && features.iter().all(|&feature| takes(self.problem, method, feature))
        };
        [Method::Affine, Method::Feedback].into_iter().find(is_able)
    }

    fn method_name(self, method: Method) -> String {
        match method {
            Method::Feedback if self.problem.tracking().is_none() => "a game on a grid".to_owned(),
            _ => format!("the {} method", method.word()),
        }
    }

    fn how_to_ask_for(self, method: Method) -> String {
        match method {
            Method::Affine => "`--method affine` takes it, and is tried by itself if the model gives no `step`, `eta`, `mu`, θ or `assume`".to_owned(),
            _ => format!("`--method {}` takes it", method.word()),
        }
    }
}
