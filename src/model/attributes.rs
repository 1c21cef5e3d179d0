//! The words after a range: which of them each kind of variable takes, and the delay of inputs.

use super::{Checker, Model, Parameter, Spanned};
use crate::diagnostic::Diagnostic;
use crate::expr::Number;
use crate::numeric::{is_tie, rounded, rounded_up};
use crate::problem::{InputValues, Time};
use crate::syntax::ast::{Attribute, Role};
use crate::wording::{self, count, number};

/// The longest delay, in periods. Each of them is one more value for a controller to remember.
const MAX_DELAY: u32 = 1000;

/// Why a variable cannot have the attribute `word` beside the others, and the way out.
fn objection(role: Role, finite: bool, word: &str, others: &[Attribute]) -> Option<(String, &'static str)> {
    let is_integer = Attribute::find(others, "integer").is_some();
    let is_hidden = Attribute::find(others, "hidden").is_some();
    let (subject, help) = match (role, word) {
        (Role::State, "step" | "integer") if finite => {
            ("a finite state", "remove it; the list gives its values")
        }
        (Role::State, "noise" | "hidden") if finite || is_integer => {
            ("an `integer` or finite state", "remove it; such a state is measured exactly")
        }
        (Role::State, "periodic") if finite || is_integer => (
            "an `integer` or finite state",
            "wrap it in its equation, as in `next n = if n == 9 then 0 else n + 1`",
        ),
        (Role::State, "noise") if is_hidden => {
            ("a hidden state", "`noise` is the error of a measurement: remove one of the two words")
        }
        (Role::State, "step" | "noise" | "periodic" | "hidden" | "integer") => return None,
        (Role::State, "slew") => {
            ("a state", "its equation says how fast it moves; limit that with an `always` clause")
        }
        (Role::State | Role::Sensor, "delay") => (
            if role == Role::State { "a state" } else { "a sensor" },
            "only an input has a delay; if every measurement is this late, add the time to the delay of each input",
        ),
        (Role::State, _) => ("a state", "say where it starts with `init`"),
        (Role::Input, "step") if finite => ("a finite input", "remove it, or give a range in `[ ]`"),
        (Role::Input, "step" | "delay" | "slew" | "initially") => return None,
        (Role::Input, "integer") => ("an input", "write `step 1`, or list its values in `{ }`"),
        (Role::Input, _) => ("an input", "remove it; for an error in the actuator, add a `disturbance`"),
        (Role::Signal, "step") if finite => ("a finite signal", "remove it, or give a range in `[ ]`"),
        (Role::Signal, "slew" | "noise") if finite => {
            ("a finite signal", "remove it; such a signal is passed exactly, and jumps at samples")
        }
        (Role::Signal, "slew" | "noise" | "step") => return None,
        (Role::Signal, "integer") => {
            ("a signal", "remove it; if it takes only some values, list them in `{ }`")
        }
        (Role::Signal, "hidden") => ("a signal", "a value that the program does not know is a `disturbance`"),
        (Role::Signal, _) => ("a signal", "remove it; a signal may have `slew`, `noise` and `step`"),
        (Role::Sensor, "noise") => return None,
        (Role::Sensor, _) => ("a sensor", "remove it; a sensor may have `noise`"),
        (Role::UnknownConst, _) => {
            ("an unknown constant", "remove it; the constant has any one value of its range")
        }
        (_, "slew" | "noise") => {
            ("a disturbance", "remove it; if the program can measure this value, make it a `signal`")
        }
        _ => ("a disturbance", "remove it; a disturbance takes any course within its bounds"),
    };
    Some((format!("{subject} cannot have `{word}`"), help))
}

impl Checker<'_> {
    pub(super) fn check_attributes(&mut self, role: Role, finite: bool, attributes: &[Attribute]) {
        for (at, Attribute { keyword, .. }) in attributes.iter().enumerate() {
            let word = keyword.text.as_str();
            let found = match attributes[..at].iter().rfind(|earlier| earlier.keyword.text == word) {
                Some(_) => Some((format!("`{word}` is given twice"), "keep one of the two")),
                None => objection(role, finite, word, attributes),
            };
            if let Some((message, help)) = found {
                self.report(
                    Diagnostic::error("bad-attribute", message)
                        .label(keyword.span, "not allowed here")
                        .help(help),
                );
            }
        }
    }

    /// The value of an attribute for each entry of a variable, if it is given and has no mistake.
    pub(super) fn attribute_amounts(
        &mut self,
        attributes: &[Attribute],
        word: &str,
        size: usize,
    ) -> Option<Vec<Number>> {
        let amounts = self.amounts(Attribute::find(attributes, word)?.value.as_ref()?, word, size, "entry");
        self.variables.sound &= amounts.is_some();
        amounts
    }

    /// The value of each entry of an input before the first one acts.
    pub(super) fn initially(&mut self, attributes: &[Attribute], inputs: &[InputValues]) -> Vec<f64> {
        let nearest_zero = inputs.iter().map(|values| nearest(values, 0.0)).collect();
        let Some(attribute) = Attribute::find(attributes, "initially") else { return nearest_zero };
        let Some(expr) = &attribute.value else { return nearest_zero };
        let Some(given) = self.constant_vector(expr, inputs.len(), "entry") else { return nearest_zero };
        if ["delay", "slew"].iter().all(|word| Attribute::find(attributes, word).is_none()) {
            self.report(
                Diagnostic::warning(
                    "no-effect",
                    "`initially` has no effect: the input has no `delay` and no `slew`",
                )
                .label(attribute.span(), "not used")
                .help("remove it; the first input acts at once, and may be any")
                .fix(attribute.span(), ""),
            );
        }
        let taken: Vec<f64> =
            inputs.iter().zip(&given).map(|(values, given)| nearest(values, given.value)).collect();
        if let Some((given, &taken)) =
            given.iter().zip(&taken).find(|(given, taken)| !is_tie(given.value, **taken))
            && self.variables.sound
        {
            let message = format!("`initially` is {}, which the input cannot take", number(given.value));
            let error = Diagnostic::error("outside-range", message)
                .label(expr.span, "not among the input's values")
                .help(format!("the nearest that it can take is {}", number(taken)));
            self.report(if inputs.len() == 1 { error.fix(expr.span, wording::exact(taken)) } else { error });
        }
        taken
    }

    /// Gives each input its delay in periods, now that the sampling time is known.
    pub(super) fn count_delays(&mut self, model: &mut Model) {
        for (input, delay) in self.variables.delays.clone() {
            let periods = match model.params.tau {
                Some(tau) => self.periods(delay, Some(tau)),
                None if self.is_attempted(Parameter::Tau) => None,
                // With no `tau`, discrete time counts in samples.
                None if model.time == Time::Discrete => self.periods(delay, None),
                // A temporal specification has asked for `tau` already.
                None if model.tracking().is_none() => None,
                None => self.fail(
                    Diagnostic::error("missing-parameter", "an input with a `delay` needs `tau`")
                        .label(delay.span, "a delay is a whole number of periods")
                        .help(format!(
                            "add the sampling time to `params {{ ... }}`, such as `tau = {}`, or that over a whole number",
                            tidy(delay.value)
                        )),
                ),
            };
            model.plant.inputs[input].delay = periods.unwrap_or(0);
        }
    }

    /// Warns of an input whose slew is less, in a period, than the way from one value to the next.
    pub(super) fn check_slews(&mut self, model: &Model) {
        let untimed = (model.time == Time::Discrete).then_some(1.0);
        let Some(period) = model.params.tau.map(|tau| tau.value.value).or(untimed) else { return };
        for (j, input) in model.plant.inputs.iter().enumerate() {
            let gap = match &input.values {
                InputValues::Finite(values) => {
                    values.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::max)
                }
                InputValues::Range { range, .. } => {
                    model.input_pitch(j).filter(|&pitch| pitch <= range.width())
                }
            };
            let (Some(gap), Some(most)) = (gap, input.slew.map(|slew| slew.value * period)) else { continue };
            if most < gap && !is_tie(most, gap) {
                let message = format!(
                    "`{}` may change by {} in a period, but two of its values are {} apart",
                    input.name,
                    number(most),
                    number(gap)
                );
                self.report(
                    Diagnostic::warning("slew-too-small", message)
                        .label(input.span, "it can never pass from one to the other")
                        .help(format!(
                            "bring its values closer, or raise `slew` to {}",
                            wording::exact(rounded_up(gap / period * (1.0 - 1e-9), 4))
                        )),
                );
            }
        }
    }

    fn periods(&mut self, delay: Spanned<f64>, tau: Option<Spanned<Number>>) -> Option<u32> {
        let period = tau.map_or(1.0, |tau| tau.value.value);
        let (periods, whole) = (delay.value / period, (delay.value / period).round());
        let placed = |error: Diagnostic| {
            let error = error.label(delay.span, format!("{} periods", wording::exact(rounded(periods, 9))));
            tau.into_iter().fold(error, |error, tau| error.label(tau.span, "the period"))
        };
        if whole > f64::from(MAX_DELAY) {
            let message = format!("a delay may be at most {} periods", count(MAX_DELAY.into()));
            let help = "the controller remembers every input in transit; sample more slowly, or check the delay's unit";
            return self.fail(placed(Diagnostic::error("too-large", message)).help(help));
        }
        if is_tie(periods, whole) && whole >= 1.0 {
            return Some(whole as u32);
        }
        let offered = tidy(whole * period);
        let other = match tau {
            Some(_) => format!("or keep it, with `tau = {}/{}`", tidy(delay.value), whole.max(1.0)),
            None => "with no `tau`, a delay counts samples".to_owned(),
        };
        let error = placed(Diagnostic::error("fractional-delay", "this delay is no whole number of periods"))
            .help(format!("the nearest is `delay {offered}`; {other}"));
        let is_alone =
            self.variables.delays.iter().filter(|(_, other)| other.span == delay.span).count() == 1;
        self.fail(if is_alone { error.fix(delay.span, offered) } else { error })
    }
}

/// A product of decimals, without the digits that rounding adds.
fn tidy(value: f64) -> String {
    wording::exact(rounded(value, 15))
}

/// The value of an input that is nearest to `wanted`; of two, the higher.
fn nearest(values: &InputValues, wanted: f64) -> f64 {
    match values {
        InputValues::Range { range, .. } => wanted.clamp(range.lo.value, range.hi.value),
        InputValues::Finite(values) => {
            let distance = |value: &f64| (value - wanted).abs();
            values.iter().copied().rev().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(wanted)
        }
    }
}
