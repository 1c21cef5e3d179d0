//! The declarations of states, inputs, disturbances, unknown constants and signals.

use super::algebra::{Matrix, Value};
use super::reads::Reads;
use super::{Checker, Disturbance, Input, Signal, Slot, Spanned, State, all};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Number;
use crate::numeric::is_tie;
use crate::problem::{InputValues, Range, StateValues};
use crate::syntax::ast::{Attribute, BlockKind, Declaration, Domain, Expr, Form, Kind, Role, Target};
use crate::wording;

/// The most of each kind, in the order of the graph. An unknown constant counts as a disturbance.
const LIMITS: [(Role, usize); 4] =
    [(Role::State, 64), (Role::Input, 32), (Role::Disturbance, 32), (Role::Signal, 32)];
// Each state may have a rate as well.
const _: () = assert!(2 * LIMITS[0].1 + LIMITS[1].1 + LIMITS[2].1 + LIMITS[3].1 <= Reads::CAPACITY);

/// Every whole number up to this size is exact in single precision.
const MAX_INTEGER: f64 = 16_777_216.0;

/// Stands in for a range that has a mistake, so that the equations can still be checked.
const STAND_IN: Range = Range { lo: Number::exact(0.0), hi: Number::exact(1.0) };

/// The name of a scalar, or that of an entry of a vector, counted from 0.
pub fn entry_name(name: &str, entry: Option<usize>) -> String {
    entry.map_or(name.to_owned(), |entry| format!("{name}[{}]", entry + 1))
}

fn names(target: &Target) -> impl Fn(usize) -> String {
    |entry| entry_name(&target.name.text, (!target.index.is_empty()).then_some(entry))
}

impl<'a> Checker<'a> {
    pub(super) fn declare(&mut self) {
        let errors = |checker: &Self| checker.reports.iter().filter(|report| report.is_error()).count();
        let before = errors(self);
        self.variables.sound = true;
        let mut count = 0;
        for (role, limit) in LIMITS {
            let end = count + limit;
            for declaration in self.declarations(role) {
                self.check_attributes(declaration.role, declaration.domain.finite, &declaration.attributes);
                for target in &declaration.targets {
                    let Some(symbol) = self.symbols.find(&target.name.text, self.scope) else { continue };
                    if self.symbols.sources[symbol].is_none() {
                        continue;
                    }
                    let size = self.size(target);
                    let Some(size) = size
                        .filter(|&size| self.check_room(target, role, size <= end - count, limit).is_some())
                    else {
                        self.symbols.sources[symbol] = None;
                        continue;
                    };
                    match role {
                        Role::State => self.declare_states(declaration, target, size),
                        Role::Input => self.declare_inputs(declaration, target, size),
                        Role::Signal => self.declare_signals(declaration, target, size),
                        _ => self.declare_disturbances(declaration, target, size),
                    }
                    self.variables.places.insert(symbol, count..count + size);
                    count += size;
                }
            }
        }
        // Only now do the variables get values, so that no range can read one.
        for (symbol, slot) in self.values.iter_mut().enumerate() {
            if let Some(places) = self.variables.places.get(&symbol) {
                *slot = Slot::Known(Value::Numbers(Matrix::vector(
                    places.clone().map(|i| self.algebra.graph.var(i)),
                )));
            } else if self.symbols.list[symbol].role.is_variable() {
                *slot = Slot::Failed;
                self.variables.sound = false;
            }
        }
        self.variables.sound &= errors(self) == before && !self.variables.states.is_empty();
    }

    /// Those that make variables of one kind. A `state` line in `spec` makes none.
    fn declarations(&self, kind: Role) -> impl Iterator<Item = &'a Declaration> + use<'a> {
        self.file.statements.iter().filter_map(move |statement| {
            let Kind::Declaration(declaration) = &statement.kind else { return None };
            let own =
                if declaration.role == Role::UnknownConst { Role::Disturbance } else { declaration.role };
            (own == kind && (kind != Role::State || statement.block == Some(BlockKind::Plant)))
                .then_some(declaration)
        })
    }

    pub(super) fn size(&mut self, target: &Target) -> Option<usize> {
        let size = match &target.index[..] {
            [] => Some(1.0),
            [size] => Some(self.constant_vector(size, 1, "size")?[0].value)
                .filter(|&n| n >= 1.0 && n.fract() == 0.0),
            _ => None,
        };
        size.map(|size| size as usize).or_else(|| {
            self.fail(
                Diagnostic::error("bad-size", "the size of a vector is one whole number, from 1")
                    .label(target.span, "in this declaration")
                    .help(format!("`{0}[2]` declares `{0}[1]` and `{0}[2]`", target.name.text)),
            )
        })
    }

    pub(super) fn check_room(&mut self, target: &Target, role: Role, fits: bool, limit: usize) -> Option<()> {
        if fits {
            return Some(());
        }
        let also = if role == Role::Disturbance { " and unknown constants" } else { "" };
        self.fail(
            Diagnostic::error(
                "too-many-variables",
                format!("a model may have at most {limit} {}s{also}", role.noun()),
            )
            .label(target.span, "the limit is passed here")
            .help("the work grows fast with the dimension; reduce the model first"),
        )
    }

    /// The values of each entry of a variable, or stand-ins for them.
    fn values_of(&mut self, declaration: &Declaration, size: usize) -> Vec<InputValues> {
        let Declaration { role, domain, attributes, .. } = declaration;
        let steps = self.attribute_amounts(attributes, "step", size);
        if domain.finite && matches!(role, Role::State | Role::Input | Role::Signal) {
            let listed = self.finite_values(domain);
            self.variables.sound &= listed.is_some();
            return vec![InputValues::Finite(listed.unwrap_or(vec![0.0, 1.0])); size];
        }
        let ranges = self.ranges(domain, *role, size);
        self.variables.sound &= ranges.is_some();
        let entry = |i: usize| InputValues::Range {
            range: ranges.as_ref().map_or(STAND_IN, |ranges| ranges[i]),
            step: steps.as_ref().map(|steps| steps[i].value),
        };
        (0..size).map(entry).collect()
    }

    fn declare_states(&mut self, declaration: &Declaration, target: &Target, size: usize) {
        let has = |word: &str| Attribute::find(&declaration.attributes, word).is_some();
        let noises = self.attribute_amounts(&declaration.attributes, "noise", size);
        for (i, values) in self.values_of(declaration, size).into_iter().enumerate() {
            let (range, step, values) = match values {
                InputValues::Range { range, step } if has("integer") => {
                    (self.whole_range(declaration, range, step), None, StateValues::Integer)
                }
                InputValues::Range { range, step } => (range, step, StateValues::Real),
                InputValues::Finite(values) => {
                    if values.len() == 1 {
                        let error = Diagnostic::error("bad-range", "a state must have more than one value");
                        let help = "list its other values, or make the state a `const`";
                        self.report(error.label(declaration.domain.span, "this list").help(help));
                    }
                    let [lo, hi] = [values[0], values[values.len() - 1]].map(Number::exact);
                    (Range { lo, hi }, None, StateValues::Finite(values))
                }
            };
            self.variables.states.push(State {
                name: names(target)(i),
                span: target.span,
                range,
                step,
                noise: noises.as_ref().map_or(0.0, |noises| noises[i].value),
                periodic: has("periodic"),
                hidden: has("hidden"),
                values,
            });
        }
    }

    /// The range of an `integer` state, with exact ends.
    fn whole_range(&mut self, declaration: &Declaration, range: Range, step: Option<f64>) -> Range {
        if let Some(attribute) =
            Attribute::find(&declaration.attributes, "step").filter(|_| step.is_some_and(|step| step != 1.0))
        {
            self.report(
                Diagnostic::error("bad-attribute", "the step of an `integer` state is 1")
                    .label(attribute.span(), "not allowed here")
                    .help("remove it; for other values, list them in `{ }`")
                    .fix(attribute.span(), ""),
            );
        }
        let [lo, hi] = [range.lo.value, range.hi.value].map(f64::round);
        if is_tie(lo, range.lo.value)
            && is_tie(hi, range.hi.value)
            && lo < hi
            && lo.abs().max(hi.abs()) <= MAX_INTEGER
        {
            return Range { lo: Number::exact(lo), hi: Number::exact(hi) };
        }
        let message = format!(
            "the ends of an `integer` state's range are whole numbers, at most {} in size",
            wording::count(MAX_INTEGER as u64)
        );
        let help = "write the least and the greatest value that it takes, as in `[0, 99]`";
        self.report(
            Diagnostic::error("bad-range", message).label(declaration.domain.span, "this range").help(help),
        );
        STAND_IN
    }

    fn declare_inputs(&mut self, declaration: &Declaration, target: &Target, size: usize) {
        let attributes = &declaration.attributes;
        let values = self.values_of(declaration, size);
        let slews = self.attribute_amounts(attributes, "slew", size);
        let initially = self.initially(attributes, &values);
        let written = Attribute::find(attributes, "delay").and_then(|delay| delay.value.as_ref());
        if let (Some(delays), Some(written)) = (self.attribute_amounts(attributes, "delay", size), written) {
            let delays = delays.iter().map(|delay| Spanned { value: delay.value, span: written.span });
            let entries = (self.variables.inputs.len()..).zip(delays);
            self.variables.delays.extend(entries.filter(|(_, delay)| delay.value > 0.0));
        }
        self.variables.inputs.extend(values.into_iter().enumerate().map(|(i, values)| Input {
            name: names(target)(i),
            span: target.span,
            values,
            delay: 0,
            slew: slews.as_ref().map(|slews| slews[i]),
            initially: initially[i],
        }));
    }

    fn declare_disturbances(&mut self, declaration: &Declaration, target: &Target, size: usize) {
        let ranges = self.ranges(&declaration.domain, declaration.role, size);
        self.variables.sound &= ranges.is_some();
        self.variables.disturbances.extend((0..size).map(|i| Disturbance {
            name: names(target)(i),
            span: target.span,
            range: ranges.as_ref().map_or(STAND_IN, |ranges| ranges[i]),
            is_constant: declaration.role == Role::UnknownConst,
        }));
    }

    fn declare_signals(&mut self, declaration: &Declaration, target: &Target, size: usize) {
        let values = self.values_of(declaration, size);
        let [slews, noises] =
            ["slew", "noise"].map(|word| self.attribute_amounts(&declaration.attributes, word, size));
        self.variables.signals.extend(values.into_iter().enumerate().map(|(i, values)| Signal {
            name: names(target)(i),
            span: target.span,
            values,
            slew: slews.as_ref().map(|slews| slews[i]),
            noise: noises.as_ref().map_or(0.0, |noises| noises[i].value),
        }));
    }

    /// Positive constants, one for each of `length` things. Only `noise` and `delay` may be zero.
    pub(super) fn amounts(
        &mut self,
        expr: &Expr,
        word: &str,
        length: usize,
        things: &str,
    ) -> Option<Vec<Number>> {
        let numbers = self.constant_vector(expr, length, things)?;
        let Some(wrong) = numbers
            .iter()
            .find(|n| n.bounds.lo <= 0.0 && !(["noise", "delay"].contains(&word) && n.is_exactly(0.0)))
        else {
            return Some(numbers);
        };
        self.fail(
            Diagnostic::error(
                "not-positive",
                format!("`{word}` must be positive, but is {}", wording::number(wrong.value)),
            )
            .label(expr.span, "not positive")
            .help(format!("give `{word}` a value above zero")),
        )
    }

    /// Checks that a range has two ends.
    pub(super) fn check_ends(&mut self, domain: &Domain) -> Option<()> {
        let is_pair =
            |end: &Expr| matches!(&end.form, Form::Matrix(rows) if rows.iter().flatten().count() == 2);
        let help = match &domain.entries[..] {
            [lo, hi] if is_pair(lo) && is_pair(hi) => {
                self.report(
                    Diagnostic::warning(
                        "vector-range",
                        "these are the lower bounds, then the upper bounds; not a range for each entry",
                    )
                    .label(lo.span, "the lower bound of each entry")
                    .label(hi.span, "the upper bound of each entry")
                    .help("if that is meant, name the two vectors with `const`, and write `[lo, hi]`"),
                );
                return Some(());
            }
            [_, _] => return Some(()),
            entries if entries.windows(2).any(|pair| pair[0].span.end + 1 == pair[1].span.start) => {
                "write `[lo, hi]`; a fraction takes a point, not a comma"
            }
            _ => "write `[lo, hi]`, or list the values in braces: `{1, 2, 3}`",
        };
        let message = format!("a range has two ends, but this has {}", domain.entries.len());
        self.fail(Diagnostic::error("bad-range", message).label(domain.span, "not `[lo, hi]`").help(help))
    }

    pub(super) fn ranges(&mut self, domain: &Domain, role: Role, size: usize) -> Option<Vec<Range>> {
        let bad = |message: String, help: &str| {
            Diagnostic::error("bad-range", message).label(domain.span, "this range").help(help)
        };
        if domain.finite {
            let subject = match role {
                Role::State => "a `state` line in `spec`",
                Role::UnknownConst => "an unknown constant",
                _ => "a disturbance",
            };
            let message = format!("{subject} takes a range, not a list of values");
            return self.fail(bad(message, "write `[lo, hi]`, from its least value to its greatest"));
        }
        self.check_ends(domain)?;
        let ends = all(domain.entries.iter().map(|end| self.constant_vector(end, size, "entry")))?;
        let [lo, hi] =
            [0, 1].map(|end| Matrix::vector(ends[end].iter().map(|&n| self.algebra.graph.constant(n))));
        self.check_order((&lo, domain.entries[0].span), (&hi, domain.entries[1].span))?;
        let range = |(&lo, &hi): (&Number, &Number)| {
            if lo.value <= hi.value { Range { lo, hi } } else { Range { lo: hi, hi: lo } }
        };
        let ranges: Vec<Range> = ends[0].iter().zip(&ends[1]).map(range).collect();
        if ranges.iter().any(|range| !range.width().is_finite()) {
            return self.fail(bad(
                "the width of this range is not finite".to_owned(),
                "give the range that the plant can reach",
            ));
        }
        if role == Role::State && ranges.iter().any(|range| is_tie(range.lo.value, range.hi.value)) {
            return self.fail(bad(
                "the range of a state must be wider than a point".to_owned(),
                "widen it, or make the state a `const`",
            ));
        }
        Some(ranges)
    }

    fn finite_values(&mut self, domain: &Domain) -> Option<Vec<f64>> {
        let values = domain
            .entries
            .iter()
            .map(|entry| Some((self.constant_vector(entry, 1, "value")?[0].value, entry.span)));
        let mut values: Vec<(f64, Span)> = all(values)?;
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(pair) = values.windows(2).find(|pair| is_tie(pair[0].0, pair[1].0)) {
            return self.fail(
                Diagnostic::error(
                    "repeated-value",
                    format!("the value {} is listed twice", wording::number(pair[0].0)),
                )
                .label(pair[0].1.max(pair[1].1), "listed again")
                .label(pair[0].1.min(pair[1].1), "first listed here")
                .help("list each value once; a fraction takes a point, not a comma"),
            );
        }
        Some(values.into_iter().map(|(value, _)| value).collect())
    }
}
