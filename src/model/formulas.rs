//! The clauses and the assumptions of a specification: `not` is pushed down to their predicates,
//! and their deadlines are counted in samples.

use super::algebra::{Truth, Value};
use super::params::Parameter;
use super::reads::Reader;
use super::{Checker, Goals, Logic, Slot, Spanned, Task, all};
use crate::diagnostic::{Diagnostic, Span};
use crate::numeric::is_tie;
use crate::problem::{Formula, MOST_ATOMS, Predicate};
use crate::syntax::ast::{Expr, Form, Kind};
use crate::wording::{count, number};

const LONGEST_DEADLINE: u32 = 1_000_000_000;

pub struct Clauses {
    pub always: Vec<Spanned<Predicate>>,
    /// All else that they ask, unless that has a mistake.
    pub task: Option<Task>,
    /// What the first clause is that is no `always` over a predicate.
    pub first_goal: Option<Spanned<&'static str>>,
    pub first_assumption: Option<Span>,
    pub has_clause: bool,
}

/// The atoms so far, and what the formula at hand may read.
struct Atoms {
    list: Vec<Spanned<Predicate>>,
    reader: Reader,
}

/// The clauses that a statement joins by `and`.
fn conjuncts(expr: &Expr) -> Vec<&Expr> {
    match &expr.form {
        Form::All(parts) if parts.iter().all(Expr::is_temporal) => parts.iter().flat_map(conjuncts).collect(),
        _ => vec![expr],
    }
}

impl Checker<'_> {
    pub(super) fn clauses(&mut self) -> Clauses {
        let mut clauses = Clauses {
            always: Vec::new(),
            task: None,
            first_goal: None,
            first_assumption: None,
            has_clause: false,
        };
        let (mut logic, mut atoms) = (Logic::default(), Atoms { list: Vec::new(), reader: Reader::Goal });
        for statement in &self.file.statements {
            match &statement.kind {
                Kind::Clause(expr) => {
                    clauses.has_clause = true;
                    for part in conjuncts(expr) {
                        logic.clauses.extend(self.clause(part, &mut clauses, &mut atoms));
                    }
                }
                Kind::Assumption(expr) => {
                    clauses.first_assumption.get_or_insert(statement.span);
                    atoms.reader = Reader::Assumption;
                    let breach = self.temporal(expr).and_then(|()| self.formula(expr, false, &mut atoms));
                    logic.breaches.extend(breach.map(|value| Spanned { value, span: statement.span }));
                }
                Kind::Prefer(..) => clauses.has_clause = true,
                _ => {}
            }
        }
        logic.atoms = atoms.list;
        clauses.task = match (as_goals(&logic), logic.atoms.get(MOST_ATOMS)) {
            (Some(goals), _) => Some(Task::Goals(goals)),
            (None, None) => Some(Task::Formula(logic)),
            (None, Some(extra)) => self.fail(
                Diagnostic::error("too-large", format!("the formulas have more than {MOST_ATOMS} different predicates"))
                    .label(extra.span, "the limit is passed here")
                    .help("a predicate and its negation count as two; join clauses that ask the same of different sets"),
            ),
        };
        clauses
    }

    /// The clause's formula, unless it is `always` over a predicate, which goes into `clauses`.
    fn clause(&mut self, expr: &Expr, clauses: &mut Clauses, atoms: &mut Atoms) -> Option<Spanned<Formula>> {
        let span = expr.span;
        if let Form::Always(set) = &expr.form
            && !set.is_temporal()
        {
            clauses.always.extend(self.predicate(set, Reader::Always, span));
            return None;
        }
        self.temporal(expr)?;
        let known = atoms.list.len();
        atoms.reader = Reader::Goal;
        let formula = self.formula(expr, true, atoms);
        if let Some(atom) = formula.as_ref().and_then(Formula::as_always).and_then(Formula::as_atom) {
            clauses.always.push(Spanned { value: atoms.list[atom].value.clone(), span });
            atoms.list.truncate(known);
            return None;
        }
        let is_goal = match &expr.form {
            Form::Always(inner) => matches!(inner.form, Form::Eventually(..)),
            form => matches!(form, Form::Eventually(..)),
        };
        let value = if is_goal { "an `eventually` clause" } else { "a temporal formula" };
        clauses.first_goal.get_or_insert(Spanned { value, span });
        Some(Spanned { value: formula?, span })
    }

    /// Refuses a statement whose temporal words all lie inside values, as in `(always A) + 1 > 0`.
    fn temporal(&mut self, expr: &Expr) -> Option<()> {
        if expr.is_temporal() { Some(()) } else { self.truth(expr).and(None) }
    }

    /// The formula that says that `expr` has the truth `holds`. Each largest predicate is one atom.
    fn formula(&mut self, expr: &Expr, holds: bool, atoms: &mut Atoms) -> Option<Formula> {
        match &expr.form {
            _ if !expr.is_temporal() => self.atom(&[expr], holds, true, atoms),
            Form::Not(inner) => self.formula(inner, !holds, atoms),
            Form::All(parts) | Form::Any(parts) => {
                let is_all = matches!(expr.form, Form::All(_)) == holds;
                let (temporal, plain): (Vec<&Expr>, Vec<&Expr>) =
                    parts.iter().partition(|part| part.is_temporal());
                // A cell can lie in a union of sets, and in none of them alone.
                let mut joined =
                    Vec::from_iter((!plain.is_empty()).then(|| self.atom(&plain, holds, is_all, atoms)));
                joined.extend(temporal.into_iter().map(|part| self.formula(part, holds, atoms)));
                Some(match (all(joined)?, is_all) {
                    (mut only, _) if only.len() == 1 => only.remove(0),
                    (parts, true) => Formula::All(parts),
                    (parts, false) => Formula::Any(parts),
                })
            }
            Form::Always(kept) => {
                let operator = if holds { Formula::always } else { Formula::eventually };
                Some(operator(self.formula(kept, holds, atoms)?, None))
            }
            Form::Eventually(goal, deadline) => {
                let operator = if holds { Formula::eventually } else { Formula::always };
                let (goal, deadline) = (self.formula(goal, holds, atoms), self.deadline(deadline.as_deref()));
                Some(operator(goal?, deadline?))
            }
            Form::Until(sides, deadline) => {
                let operator = if holds { Formula::Until } else { Formula::Release };
                let [first, second] = sides.each_ref().map(|side| self.formula(side, holds, atoms));
                let deadline = self.deadline(deadline.as_deref());
                Some(operator(Box::new([first?, second?]), deadline?))
            }
            _ => None,
        }
    }

    /// The atom that says that all of some predicates, or else any of them, have the truth `holds`.
    fn atom(&mut self, parts: &[&Expr], holds: bool, is_all: bool, atoms: &mut Atoms) -> Option<Formula> {
        let reader = atoms.reader;
        let signed = |truth: Truth| if holds { truth } else { truth.negated() };
        let mut truths = all(parts.iter().map(|part| self.set(part, reader).map(signed)))?;
        let truth = match truths.len() {
            1 => truths.remove(0),
            _ => Truth::joined(&truths, if is_all { Predicate::All } else { Predicate::Any }),
        };
        let span = parts[0].span.to(parts[parts.len() - 1].span);
        self.terms = self.terms.saturating_add(truth.size);
        let value = self.settled(&truth, span)?;
        let known = atoms.list.iter().take(MOST_ATOMS).position(|atom| atom.value == value);
        Some(Formula::Atom(known.unwrap_or_else(|| {
            atoms.list.push(Spanned { value, span });
            atoms.list.len() - 1
        })))
    }

    /// The last sample that is no later than a time. `Some(None)` if no time is written.
    fn deadline(&mut self, time: Option<&Expr>) -> Option<Option<u32>> {
        let Some(expr) = time else { return Some(None) };
        let (time, tau) = (self.constant_vector(expr, 1, "deadline")?[0].value, self.period());
        let periods = time / tau.unwrap_or(1.0);
        let samples = if is_tie(periods, periods.round()) { periods.round() } else { periods.floor() };
        if !(0.0..=f64::from(LONGEST_DEADLINE)).contains(&samples) {
            let help = format!("a deadline is from 0 to {} samples", count(LONGEST_DEADLINE.into()));
            let error = Diagnostic::error(
                "bad-deadline",
                format!("this deadline is {} samples away", number(samples)),
            );
            return self.fail(error.label(expr.span, "out of range").help(help));
        }
        if samples == 0.0 && time > 0.0 {
            self.report(short_deadline(expr.span, tau));
        }
        Some(Some(samples as u32))
    }

    /// `tau`, if it is given and sound. Its mistakes are reported with the other parameters.
    fn period(&self) -> Option<f64> {
        let Slot::Known(Value::Numbers(tau)) = &self.values[self.symbols.parameter(Parameter::Tau)?] else {
            return None;
        };
        Some(self.algebra.graph.as_constant(tau.entries[0])?.value).filter(|&tau| tau > 0.0)
    }
}

fn short_deadline(place: Span, tau: Option<f64>) -> Diagnostic {
    let help = match tau {
        Some(tau) => format!("it is in the model's time, and `tau` is {}", number(tau)),
        None => "with no `tau`, it counts samples".to_owned(),
    };
    Diagnostic::warning("bad-deadline", "this deadline is less than one period, so it means at once")
        .label(place, "rounded down to 0 samples")
        .help(help)
}

/// The same clauses as goals, if each has one of their three forms and nothing is assumed.
fn as_goals(logic: &Logic) -> Option<Goals> {
    let mut goals = Goals::default();
    for clause in &logic.clauses {
        let set = |formula: &Formula| {
            Some(Spanned { value: logic.atoms[formula.as_atom()?].value.clone(), span: clause.span })
        };
        if let Some((goal, None)) = clause.value.as_always().and_then(Formula::as_eventually) {
            goals.always_eventually.push(set(goal)?);
            continue;
        }
        let (goal, deadline) = clause.value.as_eventually()?;
        let (sets, deadlines) = match goal.as_always() {
            Some(_) => (&mut goals.eventually_always, &mut goals.settle_by),
            None => (&mut goals.eventually, &mut goals.reach_by),
        };
        sets.push(set(goal.as_always().unwrap_or(goal))?);
        deadlines.push(deadline);
    }
    logic.breaches.is_empty().then_some(goals)
}
