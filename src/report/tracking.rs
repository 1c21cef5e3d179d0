//! A tracking controller that leaves out some of `init`, or all of it.

use super::Reporter;
use crate::check::Role;
use crate::diagnostic::Diagnostic;
use crate::machine::Counts;
use crate::search::loss::{Beyond, Blocking, FeedbackLoss, Gap};
use crate::solve::tracking::{Blocked, Cause};
use crate::wording::{count, number, share};

impl Reporter<'_> {
    pub(super) fn no_start(self) -> Diagnostic {
        Diagnostic::error(
            "no-controller",
            "no cell satisfies every `init` line within the specification's range",
        )
        .label(self.init_span(), "this leaves no start")
        .help("widen `init`, or the specification's range")
    }

    pub(super) fn blocked(self, gap: &Gap) -> Diagnostic {
        let (finding, advice) = self.gap(gap);
        Diagnostic::error(
            "no-controller",
            format!("no controller was found: every start blocks. For instance, {finding}"),
        )
        .label(self.model.spec.span, "the plant cannot follow this")
        .help(advice)
    }

    pub(super) fn partly_tracked(self, gap: &Gap, counts: Counts) -> Diagnostic {
        let (finding, advice) = self.gap(gap);
        Diagnostic::warning("partial-coverage", starts_from(counts))
            .label(self.init_span(), "not all of this is covered")
            .help(format!("{finding}; {advice}"))
    }

    /// What goes wrong from a start, and what to try.
    fn gap(self, gap: &Gap) -> (String, &'static str) {
        let (why, advice) = match gap.why {
            Blocking::Pair { blocked, is_tight, gave_up } => {
                let (why, advice) = self.blocking(blocked, is_tight);
                (if gave_up { format!("{why}, as far as the search went within its budget") } else { why }, advice)
            }
            Blocking::Game => (
                "no sequence of inputs is sure to hold the plant within `epsilon` of the specification and within its range".to_owned(),
                "`ctlc explain --at` shows what goes wrong there. Widen the ranges of the inputs and the free states, slow the specification, or narrow `init`",
            ),
        };
        (format!("from {}, {why}", self.point(&gap.point)), advice)
    }

    /// A wider periodic range would be another period.
    fn keep_curve_inside(self) -> &'static str {
        let mut tracked = self.problem.tracking().into_iter().flat_map(|tracking| tracking.places());
        if tracked.any(|i| self.problem.states[i].periodic) {
            "a curve cannot be followed to where a state wraps: turn the range so that the curve stays inside it, or narrow `init`"
        } else {
            "widen the range, or narrow `init`"
        }
    }

    /// Measurements of `init` that lie on no grid.
    pub(super) fn beyond_grid(self, reasons: &[Beyond], counts: Counts) -> Diagnostic {
        let (mut warning, mut helps) =
            (Diagnostic::warning("partial-coverage", starts_from(counts)), Vec::new());
        for &reason in reasons {
            let (Beyond::CurveRange(i) | Beyond::Noise(i)) = reason;
            let ((name, span), state) = (self.state(i), &self.problem.states[i]);
            let mut tracked = self.problem.tracking().into_iter().flat_map(|tracking| &tracking.states);
            let range = tracked.find(|own| own.state == i).map_or(state.range, |own| own.range);
            let [lo, hi] = [range.lo.value, range.hi.value];
            if let Beyond::CurveRange(_) = reason {
                warning = warning
                    .label(self.init_span(), format!("`{name}` can start outside the specification's range"));
                helps.push(format!(
                    "the specification keeps `{name}` in [{}, {}], and its curve begins where the plant does: widen that range, or narrow `init`",
                    number(lo),
                    number(hi)
                ));
            } else {
                warning = warning.label(span, "noise can carry a measurement past the end of this range");
                helps.push(format!(
                    "a measurement of `{name}` beyond its grid gives `OUTSIDE`: keep `init` within [{}, {}], or give an `init` and a wider range",
                    number(lo + state.noise),
                    number(hi - state.noise)
                ));
            }
        }
        warning.help(helps.join("; "))
    }

    fn blocking(self, Blocked { after, cause }: Blocked, is_tight: bool) -> (String, &'static str) {
        let problem = self.problem;
        let when = match after {
            0 => "in the first period".to_owned(),
            1 => "after one period".to_owned(),
            _ => format!("after {after} periods"),
        };
        let is_fixed = problem.has_state_pitch();
        match cause {
            Cause::SpecLeaves => {
                (format!("the specification leaves its range {when}"), self.keep_curve_inside())
            }
            Cause::Forbidden if problem.always.is_empty() => (
                format!("the plant comes within theta_p of where a periodic state wraps {when}"),
                "try `--method feedback`, or turn the range so that runs stay inside it",
            ),
            Cause::Forbidden => (
                format!("an `always` clause cannot be kept within theta_p of the plant's cell {when}"),
                "narrow `init`, relax the clause, or use a finer grid",
            ),
            Cause::NoInput if is_tight && is_fixed => (
                format!("no input takes the plant into the specification's own cell {when}"),
                "these parameters leave no slack between the two. Leave out `eta`, `mu`, `theta_p` and `theta_q`, and `ctlc` chooses them to cover `init`",
            ),
            Cause::NoInput => (
                format!(
                    "no input keeps the plant near enough to the specification, and within its range, {when}"
                ),
                if is_fixed {
                    "leave out `eta` and the steps, widen the inputs' ranges, slow the specification, or narrow `init`"
                } else {
                    "widen the ranges of the inputs and the free states, slow the specification, or narrow `init`"
                },
            ),
        }
    }

    pub(super) fn feedback_loss(self, loss: &FeedbackLoss, is_finest: bool) -> Diagnostic {
        let curve = self.side(Role::Curve);
        let no_room = |tracked: usize, finding: String, help: &str| {
            let (name, span) = self.state(curve.place(tracked));
            Diagnostic::error("no-controller", format!("`epsilon` leaves feedback no room in `{name}`"))
                .label(span, finding)
                .help(help)
        };
        let lost = |cause: &str, help: &str| {
            let clauses = if self.problem.always.is_empty() {
                ""
            } else {
                "; an `always` clause may also be in the way"
            };
            Diagnostic::error("no-controller", format!("feedback finds no controller: {cause}"))
                .label(self.model.spec.span, "this cannot be followed")
                .help(format!("{help}{clauses}"))
        };
        let weak = "raise `epsilon`, widen the ranges of the inputs and of the free states, or slow the specification";
        let mut error = match *loss {
            FeedbackLoss::NoRoom { tracked, theta, half_cell } => {
                let noise = self.problem.states[curve.place(tracked)].noise;
                let [theta, half, noise, sum] =
                    [theta, half_cell, noise, theta + half_cell + noise].map(number);
                no_room(
                    tracked,
                    format!("theta_q = {theta}, half a cell = {half} and noise = {noise} add up to {sum}"),
                    "raise `epsilon` above that, or leave out `step`, `eta` and `theta_q` so that they are chosen",
                )
            }
            FeedbackLoss::Spread { tracked, spread, room } => no_room(
                tracked,
                format!(
                    "one period leaves it uncertain by {} either way, and epsilon - theta_q is {}",
                    number(spread),
                    number(room)
                ),
                "raise `epsilon`, or lessen the disturbance, the noise, or `tau`; leave out `step` and `eta` so that they are chosen",
            ),
            FeedbackLoss::CurveLeaves { ref after } => lost(
                &format!("the specification leaves its range after {}", curve.point(after)),
                self.keep_curve_inside(),
            ),
            FeedbackLoss::CannotHold { ref at } => lost(
                &format!(
                    "no input holds the plant within `epsilon` of the specification at {}",
                    curve.point(at)
                ),
                weak,
            ),
            FeedbackLoss::CannotCatchUp => lost(
                "from each cell of `init`, the plant cannot catch up with the specification in time",
                weak,
            ),
        };
        if is_finest {
            error.help +=
                ". Finer grids were too large to try; to try one all the same, give each state a `step`";
        }
        error
    }
}

pub(super) fn starts_from(Counts { covered_cells: covered, initial_cells: all, .. }: Counts) -> String {
    format!(
        "the controller starts from only {} of `init` ({} of {} cells)",
        share(covered, all),
        count(covered),
        count(all)
    )
}
