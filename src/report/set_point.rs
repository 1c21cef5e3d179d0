//! Why feedback cannot follow a curve that it would run on board.

use super::Reporter;
use crate::check::on_board::Flaw;
use crate::diagnostic::{Diagnostic, Span};
use crate::numeric::{Interval, rounded};
use crate::search::loss::SetPointLoss;
use crate::wording::number;

const AFFINE: &str = "give each input a range, such as a duty cycle in [0, 1], and leave out any `step`, so that the affine method is tried";

impl<'a> Reporter<'a> {
    pub(super) fn set_point_loss(self, loss: &SetPointLoss) -> Diagnostic {
        let shown = |range: Interval| {
            let end = |x: f64| number(if x.abs() < 1e-4 * range.width() { 0.0 } else { rounded(x, 4) });
            format!("[{}, {}]", end(range.lo), end(range.hi))
        };
        match *loss {
            SetPointLoss::Curve(flaw) => self.curve_flaw(flaw),
            SetPointLoss::CurveLeaves { tracked, reach } => {
                let (name, span) = self.curve(tracked);
                Diagnostic::error("no-controller", format!("feedback finds no controller: the curve of `{name}` leaves its range"))
                    .label(span, format!("it can reach {}", shown(reach)))
                    .help("widen the state's range, narrow the signals' ranges, or damp the curve so that it does not overshoot")
            }
            SetPointLoss::NoRoom { tracked, error } => {
                let (name, span) = self.curve(tracked);
                Diagnostic::error("no-controller", format!("`epsilon` leaves feedback no room in `{name}`"))
                    .label(span, format!("noise and rounding leave the controller's copy of this curve uncertain by {}", number(error)))
                    .help("raise `epsilon` above that plus twice the state's noise, or lessen the noise")
            }
            SetPointLoss::CannotFollow { ref curves, is_finest } => {
                let message = "feedback finds no controller that holds the plant within `epsilon` of the curve for every signal";
                let label = |error: Diagnostic, (tracked, &(reach, speed)): (usize, &(Interval, f64))| {
                    let finding = format!("it can be anywhere in {}, and move at up to {}", shown(reach), number(rounded(speed, 2)));
                    error.label(self.curve(tracked).1, finding)
                };
                let clauses = if self.problem.always.is_empty() { "" } else { "; an `always` clause may also be in the way" };
                let noise = if self.problem.states.iter().any(|state| state.noise > 0.0) {
                    "; with noise a longer `tau` can help, since a period must move a state by more than twice its noise"
                } else { "" };
                let finer = if is_finest { ". Finer grids were too large to try; to try one all the same, give each state a `step`" } else { "" };
                curves.iter().enumerate().fold(Diagnostic::error("no-controller", message), label).help(format!(
                    "slow the curve, narrow the signals' ranges, raise `epsilon`, shorten `tau`, or strengthen the inputs{noise}{clauses}{finer}"
                ))
            }
            SetPointLoss::TooLarge { axes } => {
                Diagnostic::error("grid-too-large", format!("with the curve and the signals, feedback needs a grid of {axes} dimensions, which is too large"))
                    .label(self.model.spec.span, "to follow this")
                    .help(format!("use curves of the first order, raise `epsilon` or `tau`, or narrow the ranges of the free states; or {AFFINE}"))
            }
        }
    }

    fn curve_flaw(self, flaw: Flaw) -> Diagnostic {
        let refusal = |tracked: usize, what: &str, help: &str| {
            let (name, span) = self.curve(tracked);
            Diagnostic::error(
                "unsupported",
                format!(
                    "the feedback method cannot follow the curve of `{name}` with signals or a second order"
                ),
            )
            .label(span, what)
            .help(help)
        };
        match flaw {
            Flaw::Nonlinear(tracked) => refusal(
                tracked,
                "this is not linear, and the controller runs only linear curves",
                &format!(
                    "write it as `x' = -a*(x - r)`, and shape or limit `r` in your program; or {AFFINE}"
                ),
            ),
            Flaw::NotReal(tracked) => refusal(
                tracked,
                "its state is periodic, or takes whole values only",
                "make it a real state with a plain range, or bound it with an `always` clause that reads the signal",
            ),
            Flaw::Inexact(tracked) => {
                let (name, span) = self.curve(tracked);
                Diagnostic::error("no-controller", format!("`epsilon` leaves feedback no room in `{name}`"))
                    .label(span, "noise and rounding can carry the controller's copy of this curve further from it than `epsilon`")
                    .help("raise `epsilon` or `tau`, lessen the noise, or use `--real double`")
            }
            Flaw::NeverSettles => Diagnostic::error(
                "no-controller",
                "feedback finds no controller: the specification cannot be shown to settle",
            )
            .label(
                self.model.spec.span,
                "these curves keep their errors, or take millions of samples to lose them",
            )
            .help("damp the curves, or raise `tau`; to follow a ramp or a sine, pass it as a signal"),
            Flaw::Misfit => {
                Diagnostic::error("refuted", "the controller's curve is not that of the specification")
                    .label(self.model.spec.span, "this")
            }
        }
    }

    /// The name of a tracked state, and the place of its curve.
    pub(super) fn curve(self, tracked: usize) -> (&'a str, Span) {
        match self.model.tracking().and_then(|tracking| tracking.states.get(tracked)) {
            Some(own) => (self.state(own.state).0, own.equation.span),
            None => ("", self.model.spec.span),
        }
    }
}
