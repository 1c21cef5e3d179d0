//! `init` against the declared ranges.

use super::emptiness::is_empty;
use super::{Checker, Model};
use crate::diagnostic::Diagnostic;
use crate::expr::Node;
use crate::numeric::Interval;
use crate::problem::{Predicate, Range, Values};
use crate::syntax::ast::{BlockKind, Expr, Form, Kind};
use crate::wording::number;

impl Checker<'_> {
    pub(super) fn check_init(&mut self, model: &Model) {
        let plant: Vec<Range> = model.plant.states.iter().map(|state| state.range).collect();
        let mut own = plant.clone();
        for tracked in model.tracking().iter().flat_map(|tracking| &tracking.states) {
            own[tracked.state] = tracked.range;
        }
        let mut sticks_out = false;
        let spec_init = model.tracking().and_then(|tracking| tracking.init.as_ref());
        for (block, ranges, init) in
            [(BlockKind::Plant, &plant, model.plant.init.as_ref()), (BlockKind::Spec, &own, spec_init)]
        {
            for statement in self.statements(block).filter(|_| init.is_some()) {
                if let Kind::Init(expr) = &statement.kind {
                    sticks_out |= self.check_bounds(expr, ranges).is_none();
                }
            }
        }
        let Some(init) = model.init().filter(|_| !sticks_out) else { return };
        let area: Vec<Interval> =
            own.iter().map(|range| Interval::new(range.lo.value, range.hi.value)).collect();
        let values: Vec<Values> = (0..own.len()).map(|state| self.variables.values(state)).collect();
        if is_empty(&model.graph, &init.value, &area, &values) {
            let error = Diagnostic::error(
                "outside-range",
                "no point within the ranges of the states satisfies `init`",
            )
            .label(init.span, "empty, or wholly outside");
            let error = spec_init
                .filter(|own| own.span != init.span)
                .into_iter()
                .fold(error, |error, own| error.label(own.span, "this must hold too"));
            self.report(error.help(
                "a run starts where every `init` line holds, inside the ranges of `plant` and of `spec`",
            ));
        }
    }

    /// Refuses a bound that is written in an `init` line itself and lies outside its state's range.
    fn check_bounds(&mut self, expr: &Expr, ranges: &[Range]) -> Option<()> {
        match &expr.form {
            Form::All(parts) | Form::Any(parts) => {
                super::all(parts.iter().map(|part| self.check_bounds(part, ranges))).map(drop)
            }
            Form::Member(..) | Form::Compare(..) => {
                let before = self.reports.len();
                let truth = self.truth(expr);
                // Its warnings have been given already.
                let again = self.reports.split_off(before);
                self.reports.extend(again.into_iter().filter(Diagnostic::is_error));
                let Some((state, bound)) = self.outer_bound(&truth?.predicate, ranges) else {
                    return Some(());
                };
                let (declared, range) = (&self.variables.states[state], ranges[state]);
                let message = format!(
                    "`init` bounds `{}` by {}, outside its range {}",
                    declared.name,
                    number(bound),
                    range.shown()
                );
                let is_its_warning = |report: &Diagnostic| {
                    report.code == "bound-past-seam"
                        && report
                            .span()
                            .is_some_and(|span| expr.span.start <= span.start && span.end <= expr.span.end)
                };
                let help = match self.reports.iter().position(is_its_warning) {
                    Some(warning) => self.reports.remove(warning).help,
                    None if declared.periodic => "keep `init` within the range".to_owned(),
                    None => "keep `init` within the range, or widen the range".to_owned(),
                };
                let error = Diagnostic::error("outside-range", message).label(expr.span, "outside the range");
                self.fail(error.label(declared.span, "declared here").help(help))
            }
            _ => Some(()),
        }
    }

    fn outer_bound(&self, predicate: &Predicate, ranges: &[Range]) -> Option<(usize, f64)> {
        match predicate {
            Predicate::AtMost { left, right, .. } => {
                match (self.algebra.graph.node(*left), self.algebra.graph.node(*right)) {
                    (Node::Var(state), Node::Const(bound)) | (Node::Const(bound), Node::Var(state)) => {
                        (!ranges[state].holds(bound.value)).then_some((state, bound.value))
                    }
                    _ => None,
                }
            }
            Predicate::All(parts) | Predicate::Any(parts) => {
                parts.iter().find_map(|part| self.outer_bound(part, ranges))
            }
            Predicate::Not(_) => None,
        }
    }
}
