//! The cause that experiments found for a loss.

use super::Reporter;
use crate::check::Role;
use crate::diagnostic::Diagnostic;
use crate::problem::{Time, Variable};
use crate::search::loss::{Cause, Clause, GameLoss, Loss, Overpowered};
use crate::wording::number;

fn quoted<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}

impl Reporter<'_> {
    /// A game's own report can only guess, so the cause takes its place. That of tracking has the
    /// figures of the loss, and the cause leads its help.
    pub(super) fn with_cause(self, loss: &Loss, cause: &Cause) -> Diagnostic {
        let (error, found) = (self.loss(loss), self.cause(cause));
        if self.problem.tracking().is_none() && !matches!(cause, Cause::Clause(_)) {
            return Diagnostic {
                code: error.code,
                message: format!("no controller was found: {}", found.message),
                ..found
            };
        }
        let help = format!("{}: {}. Otherwise, {}", found.message, found.help, error.help);
        let mut labels = found.labels;
        labels.extend(
            error
                .labels
                .into_iter()
                .filter(|own| labels.iter().all(|label| label.span != own.span))
                .collect::<Vec<_>>(),
        );
        // These are about the whole specification, so the loss keeps its place.
        if matches!(cause, Cause::NoRest(_)) || matches!(loss, Loss::Game(GameLoss::GoalsApart(_))) {
            labels.rotate_left(1);
        }
        Diagnostic { labels, help, ..error }
    }

    fn cause(self, cause: &Cause) -> Diagnostic {
        let finding = |message: String| Diagnostic::error("no-controller", message);
        match *cause {
            Cause::Unsteered { state, disturbance } => self.unsteered(state, disturbance),
            Cause::RangeEdges(ref states) => {
                let names = quoted(states.iter().map(|&i| self.state(i).0));
                let inner = |&i: &usize| {
                    let range = self.problem.states[i].range;
                    let [lo, hi] = [0.15, 0.85].map(|share| number(range.lo.value + share * range.width()));
                    format!("not {} in [{lo}, {hi}]", self.state(i).0)
                };
                let exit = states.iter().map(inner).collect::<Vec<_>>().join(" or ");
                let ranges = if states.len() == 1 { "its range" } else { "their ranges" };
                let error = finding(format!("{names} cannot be kept in {ranges}, and a run that leaves a range is lost")).help(format!(
                    "but for that, the `always` clauses were found to hold. If a run may end out there, give it a `final` exit, \
                     wide enough that a period cannot jump it: `automaton {{ start run; run -> run when true; accept run; \
                     run -> out when {exit}; final out }}`. Otherwise widen {ranges}"
                ));
                states.iter().fold(error, |error, &i| {
                    error.label(self.state(i).1, "this can be forced out of its range")
                })
            }
            Cause::Disturbance { share, overpowered } => self.disturbance(share, overpowered),
            Cause::Noise => {
                let noisy = || (0..self.problem.states.len()).filter(|&i| self.problem.states[i].noise > 0.0);
                let error = finding(format!("the noise on {} is too large", quoted(noisy().map(|i| self.state(i).0))))
                    .help("without it a controller was found. Measure more precisely, or leave more room round each limit");
                noisy().fold(error, |error, i| {
                    error.label(self.state(i).1, "each measurement is in doubt by its noise")
                })
            }
            Cause::Clause(k) => finding("an `always` clause is in the way".to_owned())
                .label(self.clause_span(Clause::Always(k)), "without this clause a controller was found")
                .help("relax it"),
            Cause::Conflict(ref conflict) => self.conflict(conflict),
            Cause::NoRest(ref at) => {
                let under =
                    if self.problem.disturbances.is_empty() { "" } else { ", under a constant disturbance" };
                finding(format!("the specification comes to rest at {}, and no inputs can hold the plant there{under}", self.side(Role::Curve).point(at)))
                    .label(self.model.plant.span, "it cannot stay where the specification comes to rest")
                    .help("that takes stronger inputs, wider ranges for the free states, or another point of rest, and no finer grid can help")
            }
        }
    }

    fn unsteered(self, state: usize, disturbance: Option<usize>) -> Diagnostic {
        let ((name, span), range) = (self.state(state), self.problem.states[state].range);
        let Some(k) = disturbance else {
            return Diagnostic::error("no-controller", format!("`{name}` leaves its range by itself, and no input acts on it"))
                .label(span, "a run that leaves this range is lost")
                .help("make it `periodic` if it wraps, stop it at the end of its range, or end the task before that with `eventually` or `final`");
        };
        let ((cause, declared), rate) =
            (self.variable(Variable::Disturbance(k)), self.problem.disturbances[k].range.outer().magnitude());
        // The disturbance's own bound is the slew only where it is the state's whole equation.
        let equation = self.problem.graph.node(self.problem.equations[state]);
        let is_rate = self.problem.time == Time::Continuous
            && equation == crate::expr::Node::Var(self.problem.index(Variable::Disturbance(k)));
        let slew = if is_rate { number(rate) } else { "RATE".to_owned() };
        Diagnostic::error("no-controller", format!("`{cause}` can drive `{name}` out of its range, and no input acts on it"))
            .label(span, "a run that leaves this range is lost")
            .label(declared, "this may stay at one end for ever")
            .help(format!(
                "if `{name}` is known to stay in its range, replace it and its equation by `signal {name} in [{}, {}] slew {slew}`, with a `step` for a grid",
                number(range.lo.value),
                number(range.hi.value)
            ))
    }

    fn disturbance(self, share: f64, overpowered: Option<Overpowered>) -> Diagnostic {
        let all = || (0..self.problem.disturbances.len()).map(|k| self.variable(Variable::Disturbance(k)));
        let message = match overpowered {
            Some(Overpowered { state, push, steer }) => format!(
                "the disturbance is stronger than the input: in a period it can move `{}` by {}, and the inputs by only {}",
                self.state(state).0,
                number(push),
                number(steer)
            ),
            None => format!("the uncertainty in {} is too large", quoted(all().map(|(name, _)| name))),
        };
        let calmer = all().zip(&self.problem.disturbances).map(|((name, _), own)| {
            let [lo, hi] =
                [-0.5, 0.5].map(|side| number(own.range.outer().mid() + side * share * own.range.width()));
            if share > 0.0 { format!("`{name} in [{lo}, {hi}]`") } else { format!("`{name} = {lo}`") }
        });
        let help = format!(
            "with {} a controller was found. Bound it more tightly, or use stronger inputs",
            calmer.collect::<Vec<_>>().join(", ")
        );
        let mut spans: Vec<_> = all().map(|(_, span)| span).collect();
        spans.dedup();
        spans.into_iter().fold(Diagnostic::error("no-controller", message).help(help), |error, span| {
            error.label(span, "this is too wide")
        })
    }
}
