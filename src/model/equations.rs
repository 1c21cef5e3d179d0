//! The plant, and what it shares with a tracking specification: equations, `init` and `assume`.

use std::ops::Range as Places;

use super::algebra::Matrix;
use super::reads::Reader;
use super::{Assume, Checker, Plant, Scope, Spanned, all};
use crate::diagnostic::{Diagnostic, Span, listed, nearest};
use crate::expr::Id;
use crate::model::conjunction;
use crate::problem::{Predicate, StateValues, Time};
use crate::syntax::ast::{BlockKind, Equation, Expr, Kind, Name, Role, Target};
use crate::syntax::derivative_of;

/// The equation of one state.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub equation: &'a Equation,
    /// `None` if the right side has a mistake.
    pub value: Option<Spanned<Id>>,
}

pub struct Equations<'a> {
    /// One for each state.
    pub given: Vec<Option<Given<'a>>>,
    /// Whether every left side named its states.
    pub placed: bool,
}

impl<'a> Checker<'a> {
    pub(super) fn plant(&mut self) -> Plant {
        let block =
            self.block(BlockKind::Plant, "plant { state x in [-1, 1]; input u in [-1, 1]; x' = -x + u }");
        let Equations { given, placed } = self.equations(BlockKind::Plant);
        for (role, example) in [(Role::State, "state x in [-1, 1]"), (Role::Input, "input u in [-1, 1]")] {
            let declared = self
                .statements(BlockKind::Plant)
                .any(|statement| matches!(&statement.kind, Kind::Declaration(line) if line.role == role));
            if let Some(span) = block.filter(|_| !declared && !self.is_damaged(BlockKind::Plant)) {
                self.report(
                    Diagnostic::error("missing-variable", format!("the plant has no {}", role.noun()))
                        .label(span, format!("no `{}` line in this block", role.noun()))
                        .help(format!("a controller needs one; add a line such as `{example}`")),
                );
            }
        }
        for (state, given) in given.iter().enumerate() {
            given.iter().for_each(|&given| self.check_whole(state, given));
        }
        if placed {
            self.check_complete(&given);
        }
        let stand_in = Spanned { value: self.algebra.graph.exact(0.0), span: Span::default() };
        let sensors = self.sensors();
        Plant {
            span: block.unwrap_or_default(),
            states: self.variables.states.clone(),
            inputs: self.variables.inputs.clone(),
            disturbances: self.variables.disturbances.clone(),
            signals: self.variables.signals.clone(),
            measured: self.measured(&sensors),
            sensors,
            equations: given
                .iter()
                .map(|given| given.and_then(|given| given.value).unwrap_or(stand_in))
                .collect(),
            init: self.init(BlockKind::Plant),
            assume: self.assume(BlockKind::Plant),
        }
    }

    /// The keyword of a block that a model must have.
    pub(super) fn block(&mut self, kind: BlockKind, example: &str) -> Option<Span> {
        let keyword = self.file.block(kind).map(|block| block.keyword);
        let strays = kind == BlockKind::Spec && self.file.block(BlockKind::Automaton).is_some();
        if keyword.is_none() && !self.is_damaged(kind) && !strays {
            self.report(
                Diagnostic::error("missing-block", format!("the file has no `{}` block", kind.word()))
                    .label(Span::at(self.text.trim_end().len()), "the file ends here")
                    .help(format!("add one, such as `{example}`; `ctlc new NAME` writes a whole model")),
            );
        }
        keyword
    }

    fn check_complete(&mut self, given: &[Option<Given>]) {
        let broken = self.file.statements.iter().filter(|statement| statement.block != Some(BlockKind::Spec));
        let attempted: Vec<&str> = broken
            .filter_map(|statement| match &statement.kind {
                Kind::Broken(broken) => broken.assigns.as_deref(),
                _ => None,
            })
            .collect();
        let mut symbols: Vec<_> =
            self.variables.places.iter().map(|(&symbol, places)| (symbol, places.clone())).collect();
        symbols.sort_by_key(|&(symbol, _)| symbol);
        for (symbol, places) in symbols.into_iter().filter(|(_, places)| places.start < given.len()) {
            let symbol = &self.symbols.list[symbol];
            let is_meant =
                |name: &&str| *name == symbol.name || derivative_of(name).as_ref() == Some(&symbol.name);
            let mut missing: Vec<&str> = places
                .clone()
                .filter(|&i| given[i].is_none())
                .map(|i| self.variables.states[i].name.as_str())
                .collect();
            if missing.len() == places.len() {
                missing = vec![&symbol.name];
            }
            if missing.is_empty() || attempted.iter().any(is_meant) {
                continue;
            }
            let discrete = self.time.is_some_and(|time| time.value == Time::Discrete)
                || self.variables.states[places.start].values != StateValues::Real;
            let head = if discrete { format!("next {}", missing[0]) } else { format!("{}'", missing[0]) };
            self.report(
                Diagnostic::error(
                    "missing-equation",
                    format!("the plant has no equation for {}", listed(missing, "or")),
                )
                .label(symbol.span, "declared here")
                .help(format!("add `{head} = ...` to `plant`")),
            );
        }
    }

    pub(super) fn equations(&mut self, block: BlockKind) -> Equations<'a> {
        let mut equations = Equations { given: vec![None; self.variables.states.len()], placed: true };
        for statement in self.statements(block) {
            let Kind::Equation(equation) = &statement.kind else { continue };
            let places = self.states_of(&equation.target);
            let is_whole = places
                .as_ref()
                .is_some_and(|places| self.variables.states[places.start].values != StateValues::Real);
            let form = self.check_form(equation, block, is_whole);
            let value = self.numbers(&equation.value).filter(|value| {
                let reads = self.algebra.reads(&value.entries);
                form.is_some()
                    && (block == BlockKind::Spec
                        || self.confine(&equation.value, reads, Reader::Plant).is_some())
            });
            let Some(places) = places else {
                equations.placed = false;
                continue;
            };
            let value = value.and_then(|value| self.fitted(value, places.len(), equation));
            if let Some((state, first)) =
                places.clone().find_map(|state| Some((state, equations.given[state]?)))
            {
                equations.placed = false;
                self.report(
                    Diagnostic::error(
                        "repeated-equation",
                        format!("`{}` has two equations", self.variables.states[state].name),
                    )
                    .label(equation.head, "the second")
                    .label(first.equation.head, "the first")
                    .help("keep one, or add the two right sides together"),
                );
                continue;
            }
            for (entry, state) in places.enumerate() {
                let value =
                    value.as_ref().map(|value| Spanned { value: value.entries[entry], span: statement.span });
                equations.given[state] = Some(Given { equation, value });
            }
        }
        equations
    }

    /// Whether the left side suits its block, its state, and the other equations.
    fn check_form(&mut self, equation: &Equation, block: BlockKind, is_whole: bool) -> Option<()> {
        let state = equation.target.span.of(self.text);
        let wrong = |message: &str, label: &str| {
            Diagnostic::error("equation-form", message).label(equation.head, label)
        };
        if is_whole && block == BlockKind::Spec && self.time() == Time::Continuous {
            return self.fail(
                wrong("an `integer` or finite state cannot follow a curve in continuous time", "in `spec`")
                    .help("say what it must do with an `always` clause"),
            );
        }
        if is_whole && !equation.discrete {
            return self.fail(
                wrong("an `integer` or finite state has no derivative", "it jumps at the samples")
                    .help(format!("write `next {state} = ...` with its value at the next sample, also in continuous time"))
                    .fix(equation.head, format!("next {state}")),
            );
        }
        if !is_whole {
            self.check_time(equation);
        }
        if equation.second_order && block == BlockKind::Plant {
            return self.fail(wrong("the plant's equations give a first derivative only", "a second derivative").help(
                format!("declare a state for the rate, `hidden` if it is not measured, and write `{state}' = rate` and `rate' = ...`"),
            ));
        }
        Some(())
    }

    fn check_time(&mut self, equation: &Equation) {
        let value = if equation.discrete { Time::Discrete } else { Time::Continuous };
        let first = *self.time.get_or_insert(Spanned { value, span: equation.head });
        if first.value != value && self.reports.iter().all(|report| report.code != "mixed-time") {
            let word = |time| if time == Time::Discrete { "discrete time" } else { "continuous time" };
            self.report(
                Diagnostic::error("mixed-time", "the equations mix continuous and discrete time")
                    .label(equation.head, word(value))
                    .label(first.span, word(first.value))
                    .help("write every equation, in `plant` and in `spec`, as `x' = ...` or every one as `next x = ...`; only an `integer` or finite state takes `next` in both"),
            );
        }
    }

    /// The states that a name stands for, or the one that its index picks.
    pub(super) fn states_of(&mut self, Target { name, index, .. }: &Target) -> Option<Places<usize>> {
        let symbol = self.symbols.find(&name.text, Scope::Model);
        let role = symbol.map_or(Role::Const, |symbol| self.symbols.list[symbol].role);
        let is_known = symbol.map_or(super::symbols::BUILT_IN.contains(&name.text.as_str()), |symbol| {
            self.symbols.sources[symbol].is_some()
        });
        if role != Role::State && is_known {
            let help = match role {
                Role::Sensor => {
                    "only a state has an equation; to make a sensor's value follow a curve, choose states of which it is one"
                }
                Role::Signal => {
                    "the program gives a signal its values; `slew` after its range bounds how fast it moves"
                }
                _ => "only a state has an equation; declare it in `plant` with `state`",
            };
            return self.fail(
                Diagnostic::error(
                    "not-a-state",
                    format!("the {} `{}` is not a state", role.noun(), name.text),
                )
                .label(name.span, "a state belongs here")
                .help(help),
            );
        }
        let places = self.variables.places.get(&symbol?)?.clone();
        let whole = Matrix::vector(places.clone().map(|state| self.algebra.graph.var(state)));
        match &index[..] {
            [] => Some(places),
            [index] => self
                .position(index, places.len(), (&whole, name.span))
                .map(|at| places.start + at..places.start + at + 1),
            [_, extra, ..] => self.too_many_indices(extra, (&whole, name.span)),
        }
    }

    fn fitted(&mut self, value: Matrix, length: usize, equation: &Equation) -> Option<Matrix> {
        if value.size() == (length, 1) {
            return Some(value);
        }
        let wanted = Matrix::vector(vec![value.entries[0]; length]).shape();
        let target = equation.target.span;
        self.fail(
            Diagnostic::error("shape-mismatch", format!("{} is {wanted}, but its equation gives {}", self.quote(target), value.shape()))
                .label(equation.value.span, value.shape())
                .label(target, wanted)
                .help("give one entry for each state: a vector as `[a, b]`, or an equation for each of `x[1]` and `x[2]`"),
        )
    }

    /// The conjunction of a block's `init` lines.
    pub(super) fn init(&mut self, block: BlockKind) -> Option<Spanned<Predicate>> {
        let lines = self.statements(block).filter_map(|statement| match &statement.kind {
            Kind::Init(expr) => Some(self.predicate(expr, Reader::Init, statement.span)),
            _ => None,
        });
        match &all(lines)?[..] {
            [] => None,
            [only] => Some(only.clone()),
            lines => Some(Spanned { span: lines[0].span, value: conjunction(lines) }),
        }
    }

    pub(super) fn assume(&mut self, block: BlockKind) -> Assume {
        let mut assume = Assume::default();
        for statement in self.statements(block) {
            let Kind::Assume(name, arguments, body) = &statement.kind else { continue };
            let (slot, count) = match name.text.as_str() {
                "beta" | "β" => (&mut assume.beta, 2),
                "gamma" | "γ" => (&mut assume.gamma, 1),
                other => {
                    let error = bad_assume(format!("there is no bound called `{other}`"), name.span);
                    self.report(error.suggest(name.span, nearest(other, ["beta", "gamma"]), BOUNDS));
                    continue;
                }
            };
            if let Some(first) = slot {
                let error = bad_assume(format!("`{}` is assumed twice in this block", name.text), name.span);
                self.report(error.label(first.span, "the first").help("keep one of the two"));
            } else if arguments.len() != count || count == 2 && arguments[0].text == arguments[1].text {
                let wanted = if count == 2 { "two different arguments" } else { "one argument" };
                self.report(bad_assume(format!("`{}` takes {wanted}", name.text), name.span).help(BOUNDS));
            } else {
                *slot = self.bound(arguments, body).map(|value| Spanned { value, span: statement.span });
            }
        }
        assume
    }

    fn bound(&mut self, arguments: &'a [Name], body: &Expr) -> Option<Id> {
        self.scope = Scope::Assume(arguments);
        let value = self.numbers(body);
        self.scope = Scope::Model;
        match value? {
            value if value.is_scalar() => Some(value.entries[0]),
            value => self.fail(
                bad_assume(format!("a bound is a scalar, but this is {}", value.shape()), body.span)
                    .help(BOUNDS),
            ),
        }
    }
}

const BOUNDS: &str =
    "write `assume beta(r, s) = r*exp(-s)` or `assume gamma(r) = 2*r`, with your own right sides";

fn bad_assume(message: String, span: Span) -> Diagnostic {
    Diagnostic::error("bad-assume", message).label(span, "in this `assume` line")
}
