//! What the checker could not show.

use super::Reporter;
use crate::check::theta::Shortfall;
use crate::check::tracking::Flaw;
use crate::check::{Breach, Misfit, Refutation, Role};
use crate::diagnostic::Diagnostic;
use crate::problem::Variable;
use crate::search::loss::Clause;

pub(super) fn refuted(finding: impl AsRef<str>) -> Diagnostic {
    Diagnostic::error("refuted", format!("the checker refuses the controller: {}", finding.as_ref()))
}

impl Reporter<'_> {
    /// It has no help line, since what to do depends on where the controller came from.
    pub fn refutation(self, refutation: &Refutation) -> Diagnostic {
        match refutation {
            Refutation::NoCertificate => refuted("it has no certificate, and none could be derived"),
            &Refutation::Misfit(misfit) => self.misfit(misfit),
            Refutation::Theta(shortfalls) => self.shortfall(&shortfalls[0]),
            Refutation::Affine(flaw) => match self.affine_flaw(flaw) {
                (finding, Some((span, text))) => refuted(finding).label(span, text),
                (finding, None) => refuted(finding),
            },
            Refutation::Strategy(flaw) => self.strategy_flaw(flaw),
            Refutation::Tracking(flaw) => self.tracking_flaw(flaw),
        }
    }

    fn misfit(self, misfit: Misfit) -> Diagnostic {
        let at = |variable: Variable, finding: &str| {
            let (name, span) = self.variable(variable);
            refuted(format!("{finding} `{name}`")).label(span, "declared here")
        };
        match misfit {
            Misfit::Shape => refuted("it is one for another model"),
            Misfit::SamplingTime => refuted("its sampling time is not the model's"),
            Misfit::Epsilon => refuted("the `epsilon` that it states is not the model's"),
            Misfit::Period(i) => at(Variable::State(i), "its grid does not wrap with the period of"),
            Misfit::Scale(i) => at(Variable::State(i), "its type of numbers cannot hold the grid of"),
            Misfit::InputValue(j) => at(Variable::Input(j), "it can write a value that is not allowed for"),
            Misfit::Feature(feature) => {
                let (what, span, _) = self.feature(feature);
                refuted(format!("it ignores {what}")).label(span, "this")
            }
        }
    }

    fn shortfall(self, Shortfall { role, point, terms, is_wrong_target }: &Shortfall) -> Diagnostic {
        let side = self.side(*role);
        let (noun, theta, point) = (side.noun(), side.theta_name(), side.point(point));
        let error = refuted(if *is_wrong_target {
            format!("from {point}, {noun} does not end in the cell that the controller expects")
        } else {
            format!("{noun} cannot be shown to stay within `{theta}` of its cells near {point}")
        });
        error.label(side.span(), terms.map_or("no bound holds there".to_owned(), |terms| side.terms(terms)))
    }

    fn tracking_flaw(self, flaw: &Flaw) -> Diagnostic {
        let (plant, curve) = (self.side(Role::Plant), self.side(Role::Curve));
        match flaw {
            Flaw::NotClosed => refuted("a move leads out of its table"),
            Flaw::StartOffCurve(start) => refuted(format!(
                "from {}, it does not begin in the specification's own cell",
                plant.point(start)
            )),
            Flaw::BeyondSlack { plant: x, curve: q, tracked } => {
                let (name, span) = self.state(curve.place(*tracked));
                refuted(format!(
                    "it pairs the plant at {} with the specification at {}",
                    plant.point(x),
                    curve.point(q)
                ))
                .label(span, format!("with theta_p and theta_q, that may exceed `epsilon` in `{name}`"))
            }
            Flaw::Breach { at, breach } => {
                let (finding, span) = match *breach {
                    Breach::Seam(i) => ("the state may reach the end of a periodic range", self.state(i).1),
                    Breach::AtSample(k) => {
                        ("an `always` clause may fail", self.clause_span(Clause::Always(k)))
                    }
                    Breach::BetweenSamples(k) => {
                        ("an `always` clause may fail between samples", self.clause_span(Clause::Always(k)))
                    }
                };
                refuted(format!("within `theta_p` of {}, {finding}", plant.point(at))).label(span, "this")
            }
            &Flaw::NarrowWindow(i) => {
                let (name, span) = self.state(i);
                refuted(format!("it can take a sound measurement of `{name}` for a departure"))
                    .label(span, "this state")
            }
        }
    }
}
