//! Why the affine method found no law, and why the checker refuses one.

use super::Reporter;
use crate::check::affine::{Flaw, MOST_STATES, Unsupported};
use crate::diagnostic::{Diagnostic, Span};
use crate::machine::Method;
use crate::machine::affine::{Excursion, Limit};
use crate::numeric::Interval;
use crate::problem::Variable;
use crate::search::loss::{AffineCause, AffineLoss, Caveat, Change, Clause, Jump};
use crate::wording::{self, exact, number};

/// The most limits that one report points at.
const MOST_LABELS: usize = 4;

impl Reporter<'_> {
    pub(super) fn affine_loss(self, loss: &AffineLoss) -> Diagnostic {
        let none = |finding: String| {
            Diagnostic::error("no-controller", format!("the affine method found no law: {finding}"))
        };
        let error = match loss.cause {
            AffineCause::Unsupported(unsupported) => return self.beyond_affine(unsupported),
            AffineCause::TooLarge(states) => {
                let longest = (0..self.problem.inputs.len()).max_by_key(|&j| self.problem.inputs[j].delay);
                let delayed = longest.filter(|&j| self.problem.inputs[j].delay > 1);
                Diagnostic::error("too-large", format!("the affine method's loop could have {states} states, and it takes {MOST_STATES}"))
                    .label(delayed.map_or(self.model.plant.span, |j| self.variable(Variable::Input(j)).1), "each state, and each period of delay, adds some")
                    .help("raise `tau` so that a delay is fewer periods, or leave out the fastest states")
            }
            AffineCause::Overflow => none("the plant's linear part is not finite over a period, or cannot be steadied".to_owned())
                .label(self.model.plant.span, "linearised about where it should rest")
                .help(format!("see that every equation is defined all over `init` and at rest; try narrower ranges{}", self.or_tau("shorter"))),
            AffineCause::RestlessCurve => none("it follows only curves that come to rest".to_owned())
                .label(self.limit_place(Limit::Error(0)), "linearised, the specification does not settle")
                .help("to follow a ramp or a sine, pass it as a `signal`, and let the curve follow that: `x' = -5*(x - r)`"),
            AffineCause::NoRest(i) => {
                let (name, span) = self.state(i);
                none(format!("it needs an equilibrium on the curve, and at the nearest that it found `{name}` moves on"))
                    .label(span, "every state must stay in its range for ever")
                    .help(format!("if `{name}` only adds up another state, as an angle does a speed, leave it out of the model"))
            }
            AffineCause::Unsteered(i) => {
                let (name, span) = self.state(i);
                none(format!("linearised at rest, `{name}` does not settle by itself and no input steers it"))
                    .label(span, "this state")
                    .help("if it is set from outside, make it a `signal`; if it is an unknown constant, write `const ... in`. A plant that can only be steered while it moves needs a game on a grid")
            }
            AffineCause::Unrevealed(i) => {
                let (name, span) = self.state(i);
                Diagnostic::error("unobservable", format!("linearised at rest, no measurement reveals `{name}`, and it is not stable"))
                    .label(span, "an error in its estimate would never die out")
                    .help(format!("measure it: remove `hidden`, or add a `sensor` that reads `{name}`. If nothing depends on it, leave it out of the model"))
            }
            AffineCause::Seam(i) => {
                let (name, span) = self.state(i);
                none(format!("`{name}` may come to the end of its periodic range, and a linear law does not wrap"))
                    .label(span, "this state")
                    .help("move the range so that its middle is where the state should be, and keep `init` clear of its ends")
            }
            AffineCause::NoRoom(excursion) => self.no_room(excursion),
            AffineCause::Limits(ref excursions) => {
                let mut passed: Vec<&Excursion> = excursions.iter().filter(|own| !own.is_allowed()).collect();
                passed.sort_by(|a, b| excess(b).total_cmp(&excess(a)));
                let worst = passed.first().map_or("a limit".to_owned(), |own| self.limit_name(own.limit));
                let error = none(format!("the best one that it tried could not be kept within {worst}"));
                passed.iter().take(MOST_LABELS).fold(error, |error, own| error.label(self.limit_place(own.limit), self.overrun(own)))
            }
            AffineCause::Bent => none("the equations bend too much, over the box that runs may reach, for its bounds to close".to_owned())
                .label(self.model.plant.span, "their distance from a linear model counts as a disturbance"),
        };
        self.with_advice(error, loss)
    }

    pub(super) fn caveat(self, caveat: Caveat) -> Diagnostic {
        match caveat {
            Caveat::NoIntegrators => Diagnostic::warning("no-integral-action", "the law has no integral action, since none with it was proved")
                .label(self.model.spec.span, "this holds, but a constant load leaves an offset within it")
                .help("an integrator overshoots, and that takes room: allow a wider error or a slower curve, or shorten `tau`"),
            Caveat::ThinMargin { input, margins, tau } => {
                let (name, span) = self.variable(Variable::Input(input));
                let gains = [margins.least_gain, margins.most_gain].into_iter().flatten();
                let gain = gains.min_by(|a, b| a.ln().abs().total_cmp(&b.ln().abs()));
                let changes = [
                    gain.map(|gain| format!("{} times its gain", number(gain))),
                    margins.delay.map(|delay| format!("{} periods more delay", number(delay / tau))),
                ];
                Diagnostic::warning("thin-margin", format!("the loop through `{name}` has little margin for what the model leaves out"))
                    .label(span, format!("linearised, it is unstable with {}", changes.into_iter().flatten().collect::<Vec<String>>().join(", or with ")))
                    .help("the proof is for the model as written. Put what is uncertain into it, as `const ... in` or `delay`; or ask for less, or shorten `tau`")
            }
        }
    }

    fn with_advice(self, mut error: Diagnostic, loss: &AffineLoss) -> Diagnostic {
        let mut sentences: Vec<String> =
            Some(std::mem::take(&mut error.help)).into_iter().filter(|help| !help.is_empty()).collect();
        if let Some(jump) = loss.jump {
            let name = self.tracked_name(jump.tracked);
            sentences.push(format!(
                "a curve of the first order asks `{name}'` to jump, and no input sets that directly; {} does not",
                self.second_order(jump)
            ));
        }
        let remedy = |changes: &Vec<Change>| {
            changes.iter().map(|change| self.change(change)).collect::<Vec<String>>().join(" with ")
        };
        match &loss.remedies.iter().map(remedy).collect::<Vec<String>>()[..] {
            [] if matches!(loss.cause, AffineCause::Limits(_) | AffineCause::Bent) => sentences.push(
                "no single change that was tried worked. Try a slower curve, or a narrower `init`, signal or disturbance".to_owned(),
            ),
            [] => {}
            [one] => sentences.push(format!("{one} was found to work")),
            several => sentences.push(format!("each of these was found to work: {}", several.join("; "))),
        }
        if matches!(loss.cause, AffineCause::Limits(_)) {
            sentences.push("the figures are estimates of worst cases for this method; another kind of controller may do better".to_owned());
        }
        let capitalised = |(k, sentence): (usize, &String)| match sentence.split_at_checked(1) {
            Some((first, rest)) if k > 0 => first.to_uppercase() + rest,
            _ => sentence.clone(),
        };
        error.help(sentences.iter().enumerate().map(capitalised).collect::<Vec<String>>().join(". "))
    }

    fn change(self, change: &Change) -> String {
        match *change {
            Change::Epsilon(ref epsilon) => format!("`epsilon = {}`", wording::vector(epsilon)),
            Change::Range(variable, ends) => {
                format!("`{} in [{}, {}]`", self.variable(variable).0, exact(ends.lo), exact(ends.hi))
            }
            Change::Slew(j, slew) => {
                format!("`slew {}` on `{}`", exact(slew), self.variable(Variable::Input(j)).0)
            }
            Change::Tau(tau) => format!("`tau = {}`", exact(tau)),
            Change::Deadlines(factor) => format!("{factor} times as long after each `within`"),
            Change::SecondOrder(_) => "that curve of the second order".to_owned(),
        }
    }

    fn second_order(self, Jump { tracked, rate }: Jump) -> String {
        let name = self.tracked_name(tracked);
        format!(
            "`{name}'' = {}*(...) - {}*{name}'`, with the present right side in the brackets,",
            exact(rate),
            exact(2.0 * rate)
        )
    }

    fn no_room(self, excursion: Excursion) -> Diagnostic {
        let Excursion { limit, reached, .. } = excursion;
        let (when, help) = match limit {
            Limit::State(_) if self.model.init().is_none() => {
                ("with no `init`", "write an `init` that keeps clear of the ends of each range")
            }
            Limit::Input(_) => ("at rest", "narrow the range of the set point, or widen the input's"),
            Limit::Settle(_) => ("at rest", "see that the plant can rest in this set"),
            _ => (
                "in `init` and at rest",
                "leave room for the error between the limit and both `init` and the set point",
            ),
        };
        Diagnostic::error(
            "no-controller",
            format!("the affine method found no law: there is no room within {}", self.limit_name(limit)),
        )
        .label(
            self.limit_place(limit),
            format!("{when}, {} already takes {}", self.limited(limit), ends(reached)),
        )
        .help(help)
    }

    fn beyond_affine(self, unsupported: Unsupported) -> Diagnostic {
        match unsupported {
            Unsupported::Feature(feature) => self.unsupported(Method::Affine, feature),
            Unsupported::Task => self.unsupported_task(Method::Affine),
            Unsupported::Union(limit) => Diagnostic::error("unsupported", "the affine method cannot take a set that is a union")
                .label(self.limit_place(limit), "this set is not an intersection of bounds")
                .help("keep the one part that runs should stay in; or measure every state and give each a `step`, for a game on a grid"),
            Unsupported::Sensor(k) => Diagnostic::error("unsupported", "the affine method takes only sensors that read states")
                .label(self.model.plant.sensors[k].span, "this sensor")
                .help("cover the rest with its `noise`"),
        }
    }

    /// The finding, and its place.
    pub(super) fn affine_flaw(self, flaw: &Flaw) -> (String, Option<(Span, String)>) {
        let finding = match *flaw {
            Flaw::Unsupported(unsupported) => return (self.beyond_affine(unsupported).message, None),
            Flaw::Limit(ref excursion) => {
                let finding =
                    format!("its bounds do not show what it claims of {}", self.limit_name(excursion.limit));
                return (finding, Some((self.limit_place(excursion.limit), self.overrun(excursion))));
            }
            Flaw::Seam(i) => {
                let (name, span) = self.state(i);
                return (
                    format!("`{name}` may reach the end of its periodic range"),
                    Some((span, "this state".to_owned())),
                );
            }
            Flaw::Shape => "its law or its certificate is one for another model",
            Flaw::Unbounded => "the flow of its linearisation overflows",
            Flaw::Region => "runs cannot be shown to keep to the region of its certificate",
            Flaw::FalseAlarm => "it can take a sound measurement or signal for a departure",
            Flaw::Restart => "it restarts, though a measurement does not tell all that a start needs",
        };
        (finding.to_owned(), None)
    }

    fn tracked_name(&self, tracked: usize) -> &str {
        self.curve(tracked).0
    }

    fn limit_name(self, limit: Limit) -> String {
        match limit {
            Limit::Error(k) => format!("`epsilon` in `{}`", self.tracked_name(k)),
            Limit::State(i) => format!("the range of `{}`", self.state(i).0),
            Limit::Input(j) => format!("the range of `{}`", self.variable(Variable::Input(j)).0),
            Limit::Slew(j) => format!("the slew of `{}`", self.variable(Variable::Input(j)).0),
            Limit::Curve(k) => format!("the specification's range for `{}`", self.tracked_name(k)),
            Limit::Always(_) => "an `always` clause".to_owned(),
            Limit::Settle(_) => "an `eventually always` clause".to_owned(),
        }
    }

    /// What a limit is on.
    fn limited(self, limit: Limit) -> &'static str {
        match limit {
            Limit::Error(_) => "the error",
            Limit::State(_) | Limit::Input(_) => "it",
            Limit::Slew(_) => "its change in a period",
            Limit::Curve(_) => "the curve",
            Limit::Always(_) | Limit::Settle(_) => "what it bounds",
        }
    }

    fn limit_place(self, limit: Limit) -> Span {
        match limit {
            Limit::Error(k) | Limit::Curve(k) => self.curve(k).1,
            Limit::State(i) => self.state(i).1,
            Limit::Input(j) | Limit::Slew(j) => self.variable(Variable::Input(j)).1,
            Limit::Always(k) => self.clause_span(Clause::Always(k)),
            Limit::Settle(k) => self.clause_span(Clause::EventuallyAlways(k)),
        }
    }

    fn overrun(self, excursion: &Excursion) -> String {
        let (what, Excursion { reached, least, most, .. }) = (self.limited(excursion.limit), *excursion);
        match excursion.limit {
            _ if !reached.is_defined() => format!("no bound was found on {what}"),
            Limit::Error(_) | Limit::Slew(_) => {
                let peak = reached.magnitude();
                format!(
                    "{what} may reach {}, which is {} times the {} allowed",
                    number(peak),
                    exact(crate::numeric::rounded(peak / most, 3)),
                    number(most)
                )
            }
            _ if least - reached.lo > reached.hi - most => {
                format!("{what} may fall to {}, against {}", number(reached.lo), number(least))
            }
            _ => format!("{what} may rise to {}, against {}", number(reached.hi), number(most)),
        }
    }
}

/// How far a limit is passed, as a share of what is reached.
fn excess(excursion: &Excursion) -> f64 {
    let Excursion { reached, least, most, .. } = *excursion;
    (least - reached.lo).max(reached.hi - most) / reached.width()
}

fn ends(interval: Interval) -> String {
    match [interval.lo, interval.hi].map(number) {
        [lo, hi] if lo == hi => lo,
        [lo, hi] => format!("values from {lo} to {hi}"),
    }
}
