//! The declarations of states, inputs and disturbances.

use std::ops::Range as Places;

use rustc_hash::FxHashMap;

use super::algebra::{Matrix, Reads, Value};
use super::{Checker, Disturbance, Input, Slot, State, all};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Number;
use crate::numeric::is_tie;
use crate::problem::{InputValues, Range};
use crate::syntax::ast::{Attribute, BlockKind, Declaration, Domain, Expr, Form, Kind, Role, Target};
use crate::wording;

/// The most of each kind, in the order of the graph. Together they fill the bits of [`Reads`].
const LIMITS: [(Role, usize); 3] = [(Role::State, 64), (Role::Input, 32), (Role::Disturbance, 32)];

/// Stands in for a range that has a mistake, so that the equations can still be checked.
const STAND_IN: Range = Range { lo: Number::exact(0.0), hi: Number::exact(1.0) };

#[derive(Default)]
pub struct Variables {
    pub states: Vec<State>,
    pub inputs: Vec<Input>,
    pub disturbances: Vec<Disturbance>,
    /// The graph's variables for each symbol.
    pub places: FxHashMap<usize, Places<usize>>,
    /// Whether the lists are whole, with no stand-in.
    pub sound: bool,
}

impl Variables {
    pub fn state_bits(&self) -> Reads {
        (1 << self.states.len()) - 1
    }

    pub fn input(&self, variable: usize) -> Option<&Input> {
        self.inputs.get(variable.checked_sub(self.states.len())?)
    }

    /// What kind of variable it is, its name, and where it is declared.
    fn declared(&self, variable: usize) -> Option<(Role, &str, Span)> {
        let states = self.states.iter().map(|it| (Role::State, it.name.as_str(), it.span));
        let inputs = self.inputs.iter().map(|it| (Role::Input, it.name.as_str(), it.span));
        let disturbances = self.disturbances.iter().map(|it| (Role::Disturbance, it.name.as_str(), it.span));
        states.chain(inputs).chain(disturbances).nth(variable)
    }

    pub fn span(&self, variable: usize) -> Span {
        self.declared(variable).map(|(.., span)| span).unwrap_or_default()
    }

    /// As in "the input `u[2]`".
    pub fn describe(&self, variable: usize) -> String {
        self.declared(variable)
            .map_or("a variable".to_owned(), |(role, name, _)| format!("the {} `{name}`", role.noun()))
    }
}

impl Checker<'_> {
    pub(super) fn declare(&mut self) {
        let errors = |checker: &Self| checker.reports.iter().filter(|report| report.is_error()).count();
        let before = errors(self);
        self.variables.sound = true;
        let mut count = 0;
        for (role, limit) in LIMITS {
            let end = count + limit;
            for statement in self.statements(BlockKind::Plant) {
                let Kind::Declaration(declaration) = &statement.kind else { continue };
                if declaration.role != role {
                    continue;
                }
                self.check_attributes(declaration);
                for target in &declaration.targets {
                    let Some(symbol) = self.symbols.find(&target.name.text, self.scope) else { continue };
                    if self.symbols.sources[symbol].is_none() {
                        continue;
                    }
                    let Some(size) = self.size(target, role, end - count, limit) else {
                        self.symbols.sources[symbol] = None;
                        continue;
                    };
                    self.declare_target(declaration, target, size);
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

    /// `room` is how many more of this role there may be.
    fn size(&mut self, target: &Target, role: Role, room: usize, limit: usize) -> Option<usize> {
        let size = match &target.index[..] {
            [] => Some(1.0),
            [size] => Some(self.constant_vector(size, 1, "size")?[0].value)
                .filter(|&n| n >= 1.0 && n.fract() == 0.0),
            _ => None,
        };
        match size {
            Some(size) if size <= room as f64 => Some(size as usize),
            Some(_) => self.fail(
                Diagnostic::error(
                    "too-many-variables",
                    format!("a model may have at most {limit} {}s", role.noun()),
                )
                .label(target.span, "the limit is passed here")
                .help("a grid grows exponentially with its dimension; reduce the model first"),
            ),
            None => self.fail(
                Diagnostic::error("bad-size", "the size of a vector is one whole number, from 1")
                    .label(target.span, "in this declaration")
                    .help(format!("`{0}[2]` declares `{0}[1]` and `{0}[2]`", target.name.text)),
            ),
        }
    }

    fn check_attributes(&mut self, declaration: &Declaration) {
        for (at, Attribute { keyword, .. }) in declaration.attributes.iter().enumerate() {
            let word = keyword.text.as_str();
            let (message, help) = match declaration.role {
                _ if declaration.attributes[..at]
                    .iter()
                    .rev()
                    .any(|earlier| earlier.keyword.text == word) =>
                {
                    (format!("`{word}` is given twice"), "keep one of the two")
                }
                Role::State => continue,
                Role::Input if word == "step" && !declaration.domain.finite => continue,
                Role::Input if word == "step" => {
                    ("a finite input has no `step`".to_owned(), "remove it, or give a range in `[ ]`")
                }
                Role::Input => (
                    format!("an input cannot have `{word}`"),
                    "remove it; for an error in the actuator, add a `disturbance`",
                ),
                _ => (
                    format!("a disturbance cannot have `{word}`"),
                    "remove it; a disturbance is any signal within its bounds",
                ),
            };
            self.report(
                Diagnostic::error("bad-attribute", message)
                    .label(keyword.span, "not allowed here")
                    .help(help),
            );
        }
    }

    fn declare_target(&mut self, declaration: &Declaration, target: &Target, size: usize) {
        let attribute =
            |word: &str| declaration.attributes.iter().find(|attribute| attribute.keyword.text == word);
        let mut amounts = |word: &str| {
            let amounts = self.amounts(attribute(word)?.value.as_ref()?, word, size, "entry");
            self.variables.sound &= amounts.is_some();
            amounts
        };
        let (steps, noises) = (amounts("step"), amounts("noise"));
        let is_finite = declaration.role == Role::Input && declaration.domain.finite;
        let listed = if is_finite { self.finite_values(&declaration.domain) } else { None };
        let ranges = if is_finite { None } else { self.ranges(&declaration.domain, declaration.role, size) };
        self.variables.sound &= listed.is_some() || ranges.is_some();
        for i in 0..size {
            let name = if target.index.is_empty() {
                target.name.text.clone()
            } else {
                format!("{}[{}]", target.name.text, i + 1)
            };
            let (span, range) = (target.span, ranges.as_ref().map_or(STAND_IN, |ranges| ranges[i]));
            let step = steps.as_ref().map(|steps| steps[i].value);
            match declaration.role {
                Role::State => {
                    let noise = noises.as_ref().map_or(0.0, |noises| noises[i].value);
                    self.variables.states.push(State {
                        name,
                        span,
                        range,
                        step,
                        noise,
                        periodic: attribute("periodic").is_some(),
                    });
                }
                Role::Input if is_finite => {
                    let values = InputValues::Finite(listed.clone().unwrap_or(vec![0.0]));
                    self.variables.inputs.push(Input { name, span, values });
                }
                Role::Input => self.variables.inputs.push(Input {
                    name,
                    span,
                    values: InputValues::Range { range, step },
                }),
                _ => self.variables.disturbances.push(Disturbance { name, span, range }),
            }
        }
    }

    /// Positive constants, one for each of `length` things. Only `noise` may be zero.
    pub(super) fn amounts(
        &mut self,
        expr: &Expr,
        word: &str,
        length: usize,
        things: &str,
    ) -> Option<Vec<Number>> {
        let numbers = self.constant_vector(expr, length, things)?;
        let Some(wrong) =
            numbers.iter().find(|n| n.bounds.lo <= 0.0 && !(word == "noise" && n.is_exactly(0.0)))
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
            _ => "write `[lo, hi]`, or list an input's values in braces: `{1, 2, 3}`",
        };
        let message = format!("a range has two ends, but this has {}", domain.entries.len());
        self.fail(Diagnostic::error("bad-range", message).label(domain.span, "not `[lo, hi]`").help(help))
    }

    pub(super) fn ranges(&mut self, domain: &Domain, role: Role, size: usize) -> Option<Vec<Range>> {
        let bad = |message: String, help: &str| {
            Diagnostic::error("bad-range", message).label(domain.span, "this range").help(help)
        };
        if domain.finite {
            let message = format!("a {} takes a range, not a list of values", role.noun());
            return self.fail(bad(message, "write `[lo, hi]`; only an input can be finite"));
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
