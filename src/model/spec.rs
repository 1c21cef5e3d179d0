//! The specification: tracking equations, temporal clauses or an automaton.

use super::equations::{Equations, Given};
use super::formulas::Clauses;
use super::reads::{Culprit, Reads, misplaced_prime};
use super::{Automaton, Checker, Logic, Scope, Spec, Task, Tracked, Tracking};
use crate::diagnostic::{Diagnostic, Span};
use crate::problem::{Order, Range, Variable};
use crate::syntax::ast::{BlockKind, Declaration, Form, Kind, Role, Target};
use crate::wording;

impl Checker<'_> {
    /// `None` if it is not clear what the specification asks.
    pub(super) fn spec(&mut self) -> Option<Spec> {
        let keyword = self.block(BlockKind::Spec, "spec { x' = -2*x }");
        let first_equation = self.statements(BlockKind::Spec).find_map(|statement| match &statement.kind {
            Kind::Equation(equation) => Some(equation.head),
            _ => None,
        });
        let Clauses { always, task: temporal, first_goal, first_assumption, has_clause } = self.clauses();
        let preferred = self.preferences();
        let automaton = self.file.block(BlockKind::Automaton).map(|block| block.keyword);
        let tasks = [
            (first_equation, "tracking equations"),
            (automaton, "an automaton"),
            (first_goal.map(|goal| goal.span), first_goal.map_or("", |goal| goal.value)),
            (first_assumption.filter(|_| first_equation.is_some()), "an assumption on signals"),
        ];
        let tasks: Vec<(Span, &str)> =
            tasks.into_iter().filter_map(|(span, what)| Some((span?, what))).collect();
        let tracking = first_equation.and_then(|_| self.tracking());
        let automaton = automaton.and_then(|keyword| self.automaton(keyword));
        if let [(first, one), (second, other), ..] = tasks[..] {
            return self.fail(
                Diagnostic::error("unsupported-mix", format!("a specification cannot have both {one} and {other}"))
                    .label(second, other)
                    .label(first, one)
                    .help("only `always` clauses may stand beside tracking equations or an automaton; an automaton can state a goal as a `final` state"),
            );
        }
        let damaged = self.is_damaged(BlockKind::Spec);
        if tasks.is_empty() && (damaged || !has_clause) {
            let error = Diagnostic::error("empty-spec", "the specification asks for nothing")
                .label(keyword.filter(|_| !damaged)?, "no equation, clause or automaton in this block")
                .help("write an equation to follow, such as `x' = -2*x`, or a clause such as `always x in [0, 1]`");
            return self.fail(error);
        }
        let task = if first_equation.is_some() {
            Task::Tracking(tracking?)
        } else {
            self.refuse_tracking_lines();
            if first_goal.is_some() || tasks.is_empty() {
                temporal?
            } else {
                let assumed = if let Task::Formula(logic) = temporal? { logic } else { Logic::default() };
                Task::Automaton(Automaton { assumed, ..automaton? })
            }
        };
        if let (Some(equation), Some((_, preference))) = (first_equation, preferred.first()) {
            return self.fail(
Diagnostic::error("unsupported-mix", "a specification cannot have both tracking equations and `prefer`")
.label(preference.span, "a law to apply")
.label(equation, "a curve to follow")
.help("to shield your own law, say with `always` clauses what it must keep to, and remove the equations"),
);
        }
        Some(Spec { span: keyword?, always, task, preferred })
    }

    /// The lines that mean something only beside tracking equations.
    fn refuse_tracking_lines(&mut self) {
        for statement in &self.file.statements {
            let (word, help) = match &statement.kind {
                Kind::Assume(..) => {
                    let warning = Diagnostic::warning(
                        "no-effect",
                        "`assume` has no effect on a temporal specification",
                    );
                    self.report(
                        warning
                            .label(statement.span, "not used")
                            .help("remove it; the bounds that are needed are derived"),
                    );
                    continue;
                }
                _ if statement.block != Some(BlockKind::Spec) => continue,
                Kind::Init(_) => ("init", "move it into `plant`"),
                Kind::Declaration(line) if line.role == Role::State => {
                    ("state", "to keep a state in a range, write `always x in [lo, hi]`")
                }
                _ => continue,
            };
            let error = Diagnostic::error(
                "unsupported-mix",
                format!("`{word}` in `spec` needs tracking equations beside it"),
            );
            self.report(error.label(statement.span, "in a temporal specification").help(help));
        }
    }

    fn tracking(&mut self) -> Option<Tracking> {
        let Equations { given, placed } = self.equations(BlockKind::Spec);
        let whole = placed && !self.is_damaged(BlockKind::Spec);
        // While an equation cannot be read, any state may be the one that it is meant for.
        let having = |wanted: fn(&Given) -> bool| {
            let states =
                given.iter().enumerate().filter(|(_, given)| !whole || given.as_ref().is_some_and(wanted));
            Reads::of(states.map(|(state, _)| state))
        };
        let (tracked, second) = (having(|_| true), having(|given| given.equation.second_order));
        let rates = Reads::of(second.iter().map(|state| self.variables.rate(state)));
        let ranges = self.own_ranges(tracked);
        let mut states = Vec::new();
        for (state, given) in given.into_iter().enumerate() {
            let Some(given) = given else { continue };
            self.check_curve(given, tracked | rates | self.variables.signal_bits());
            let stand_in = super::Spanned { value: self.algebra.graph.exact(0.0), span: given.equation.head };
            let order = if given.equation.second_order { Order::Second } else { Order::First };
            states.push(Tracked {
                state,
                order,
                equation: given.value.unwrap_or(stand_in),
                range: ranges[state],
            });
        }
        let (init, assume) = (self.init(BlockKind::Spec), self.assume(BlockKind::Spec));
        whole.then_some(Tracking { states, init, assume })
    }

    /// Refuses a curve that reads more than the other curves and the signals.
    fn check_curve(&mut self, Given { equation, value }: Given, allowed: Reads) {
        let forbidden = value.map_or(Reads::NONE, |value| self.algebra.facts(value.value).reads & !allowed);
        let Some(Culprit { span, variable, .. }) = self.culprit(&equation.value, forbidden) else { return };
        let what = self.variables.describe(variable);
        let unreadable =
            || Diagnostic::error("input-in-spec", format!("the specification cannot read {what}"));
        let error = match self.variables.kind(variable) {
            Variable::Rate(state) => {
                let message = format!("`{}` has no curve of the second order, so it has no rate to read", self.variables.states[state].name);
                return self.report(misplaced_prime(span, &message));
            }
            Variable::State(_) => Diagnostic::error(
                "untracked-state",
                format!("the specification reads {what}, which it gives no equation"),
            )
            .help("a state with no equation in `spec` is free; give it one, or do not read it. A curve's own rate is `x'`, in `x'' = ...`"),
            Variable::Input(_) => unreadable().help(
                "`spec` says how the states should move, and the controller picks the inputs to match; a set point is a `signal`",
            ),
            _ => unreadable().help("the controller does not know its value; one that the program passes in is a `signal`"),
        };
        self.report(error.label(span, format!("reads {what}")));
    }

    /// The range of each state, as the `state` lines of the specification narrow it.
    fn own_ranges(&mut self, tracked: Reads) -> Vec<Range> {
        let mut ranges: Vec<Range> = self.variables.states.iter().map(|state| state.range).collect();
        let mut narrowed: Vec<Option<Span>> = vec![None; ranges.len()];
        let lines: Vec<&Declaration> = self
            .statements(BlockKind::Spec)
            .filter_map(|statement| match &statement.kind {
                Kind::Declaration(line) if line.role == Role::State => Some(line),
                _ => None,
            })
            .collect();
        for line in &lines {
            if let Some(attribute) = line.attributes.first() {
                let error = Diagnostic::error(
                    "bad-attribute",
                    format!("`{}` belongs to the plant's declaration", attribute.keyword.text),
                );
                self.report(
                    error
                        .label(attribute.keyword.span, "in `spec`")
                        .help("a `state` line in `spec` gives a range only"),
                );
            }
            for target in &line.targets {
                let Some(places) = self.narrowed_states(target) else { continue };
                let Some(own) = self.ranges(&line.domain, Role::State, places.len()) else { continue };
                if places.clone().all(|state| !tracked.contains(state)) {
                    let warning = Diagnostic::warning(
                        "no-effect",
                        format!("`{}` is not tracked, so this range has no effect", target.name.text),
                    );
                    self.report(
                        warning
                            .label(target.span, "no equation in `spec`")
                            .help("to keep it in a range, write `always x in [lo, hi]`"),
                    );
                }
                if let Some(first) = places.clone().find_map(|state| narrowed[state]) {
                    let error = Diagnostic::error(
                        "repeated-name",
                        format!("`{}` is given two ranges in `spec`", target.name.text),
                    );
                    self.report(
                        error
                            .label(target.span, "the second")
                            .label(first, "the first")
                            .help("keep one of the two"),
                    );
                    continue;
                }
                for (state, range) in places.zip(own) {
                    narrowed[state] = Some(target.span);
                    ranges[state] =
                        self.inside_plant(state, range, line.domain.span).unwrap_or(ranges[state]);
                }
            }
        }
        ranges
    }

    /// `state x[2]` repeats the plant's declaration of a vector of 2, unless `spec` also has `x[1]`.
    fn narrowed_states(&mut self, target: &Target) -> Option<std::ops::Range<usize>> {
        let picked = self.states_of(target)?;
        let symbol = self.symbols.find(&target.name.text, Scope::Model)?;
        let whole = self.variables.places.get(&symbol)?.clone();
        let others = self.statements(BlockKind::Spec).flat_map(|statement| match &statement.kind {
            Kind::Declaration(line) => &line.targets[..],
            _ => &[],
        });
        let alone = others.filter(|other| other.name.text == target.name.text).nth(1).is_none();
        let is_size =
            matches!(&target.index[..], [size] if matches!(size.form, Form::Number { .. } | Form::Name(_)));
        Some(if alone && is_size && picked.end == whole.end { whole } else { picked })
    }

    fn inside_plant(&mut self, state: usize, range: Range, span: Span) -> Option<Range> {
        let plant = &self.variables.states[state];
        if !self.variables.sound || plant.range.holds(range.lo.value) && plant.range.holds(range.hi.value) {
            return Some(range);
        }
        let message = format!("the specification's range of `{}` is not inside the plant's", plant.name);
        let error = Diagnostic::error("outside-range", message)
            .label(
                span,
                format!("{} to {}", wording::number(range.lo.value), wording::number(range.hi.value)),
            )
            .label(plant.span, format!("the plant's is {}", plant.range.shown()))
            .help(if plant.periodic {
                "narrow this range; to move the seam, shift both ends of the plant's by the same amount"
            } else {
                "narrow this range, or widen the plant's"
            });
        self.fail(error)
    }
}
