//! The automaton of a specification. Its states are declared by being named.

use rustc_hash::FxHashMap;

use super::reads::Reader;
use super::{Automaton, AutomatonState, Checker, Edge, Logic, Spanned};
use crate::diagnostic::{Diagnostic, Span, nearest};
use crate::problem::Predicate;
use crate::syntax::ast::{BlockKind, Kind, Mark, Name, Role};

const MAX_STATES: usize = 256;

impl Checker<'_> {
    pub(super) fn automaton(&mut self, keyword: Span) -> Option<Automaton> {
        let mut states: Vec<AutomatonState> = Vec::new();
        for symbol in self.symbols.list.iter().filter(|symbol| symbol.role == Role::AutomatonState) {
            let (name, span) = (symbol.name.clone(), symbol.span);
            states.push(AutomatonState { name, span, always: Vec::new(), accepting: false, is_final: false });
        }
        if let Some(extra) = states.get(MAX_STATES) {
            let error =
                Diagnostic::error("too-large", format!("an automaton may have at most {MAX_STATES} states"));
            return self.fail(
                error
                    .label(extra.span, "the limit is passed here")
                    .help("each state needs a table of its own; merge those that do the same"),
            );
        }
        let places: FxHashMap<String, usize> =
            states.iter().enumerate().map(|(i, state)| (state.name.clone(), i)).collect();
        let place = |name: &Name| places[&name.text];
        let (mut starts, mut edges) = (Vec::new(), Vec::new());
        for statement in self.statements(BlockKind::Automaton) {
            match &statement.kind {
                Kind::Edge(from, to, guard) => {
                    let open = Spanned { value: Predicate::all([]), span: statement.span };
                    let guard = guard
                        .as_ref()
                        .and_then(|guard| self.predicate(guard, Reader::Goal, guard.span))
                        .unwrap_or(open);
                    edges.push(Edge { from: place(from), to: place(to), guard });
                }
                Kind::Mark(Mark::Start, names) => starts.extend(names),
                Kind::Mark(Mark::Accept, names) => {
                    names.iter().for_each(|name| states[place(name)].accepting = true)
                }
                Kind::Mark(Mark::Final, names) => {
                    names.iter().for_each(|name| states[place(name)].is_final = true)
                }
                Kind::Invariant(names, expr) => {
                    let clause = self.predicate(expr, Reader::Goal, statement.span);
                    names.iter().for_each(|name| states[place(name)].always.extend(clause.clone()));
                }
                _ => {}
            }
        }
        if self.is_damaged(BlockKind::Automaton) {
            return None;
        }
        let incomplete = |message: &str, help: &str| {
            Diagnostic::error("incomplete-automaton", message).label(keyword, "in this automaton").help(help)
        };
        if !states.iter().any(|state| state.accepting || state.is_final) {
            let help = "write `final s` to end the task at `s`, or `accept s` to enter `s` again and again";
            self.report(incomplete("the automaton has no `accept` or `final` state", help));
        }
        let start = match starts[..] {
            [start] => place(start),
            [] => {
                return self.fail(incomplete(
                    "the automaton has no `start` state",
                    "add `start s`, with the name of its first state",
                ));
            }
            [first, second, ..] => {
                let error =
                    Diagnostic::error("repeated-start", "the automaton has more than one `start` state");
                return self.fail(
                    error
                        .label(second.span, "the second")
                        .label(first.span, "the first")
                        .help("keep one, and give it edges to the others"),
                );
            }
        };
        let automaton = Automaton { states, start, edges, assumed: Logic::default() };
        self.check_paths(&automaton);
        Some(automaton)
    }

    fn check_paths(&mut self, Automaton { states, start, edges, .. }: &Automaton) {
        let mut successors = vec![Vec::new(); states.len()];
        for edge in edges {
            if !successors[edge.from].contains(&edge.to) {
                successors[edge.from].push(edge.to);
            }
        }
        let after: Vec<Vec<bool>> =
            (0..states.len()).map(|state| reached_after(state, &successors)).collect();
        let is_reached = |state: usize| state == *start || after[*start][state];
        let unreached: Vec<usize> = (0..states.len()).filter(|&state| !is_reached(state)).collect();
        // A state that is cut off only because an earlier one is needs no report of its own.
        let is_first = |state: usize| {
            !unreached.iter().any(|&other| after[other][state] && (!after[state][other] || other < state))
        };
        for &state in unreached.iter().filter(|&&state| is_first(state)) {
            let AutomatonState { name, span, .. } = &states[state];
            let reached =
                (0..states.len()).filter(|&other| is_reached(other)).map(|other| states[other].name.as_str());
            let edge = format!(
                "add an edge such as `{} -> {name} when ...`, or remove the state",
                states[*start].name
            );
            let help = nearest(name, reached).map_or(edge, |other| {
                format!("`{name}` and `{other}` are different states; is one misspelt?")
            });
            self.report(
                Diagnostic::error(
                    "unreachable-state",
                    format!("the automaton cannot reach `{name}` from `{}`", states[*start].name),
                )
                .label(*span, "no path of edges leads here")
                .help(help),
            );
        }
        let is_goal = |state: usize| states[state].is_final || states[state].accepting && after[state][state];
        if !unreached.is_empty() {
            return;
        }
        for (at, state) in states.iter().enumerate() {
            let (message, help) = if state.accepting && !is_goal(at) {
                (
                    format!("no path of edges enters `{}` again", state.name),
                    "add edges that lead back to it, or write `final` to end the task there",
                )
            } else if successors[at].is_empty() && !state.is_final {
                (
                    format!("no edge leaves `{}`, so the controller never enters it", state.name),
                    "add an edge from it, mark it `final`, or check its spelling",
                )
            } else {
                continue;
            };
            if states.iter().any(|state| state.accepting || state.is_final) {
                self.report(
                    Diagnostic::warning("dead-end", message).label(state.span, "this state").help(help),
                );
            }
        }
    }
}

/// The states that one or more edges lead to from `state`.
fn reached_after(state: usize, successors: &[Vec<usize>]) -> Vec<bool> {
    let mut reached = vec![false; successors.len()];
    let mut stack = vec![state];
    while let Some(from) = stack.pop() {
        stack.extend(successors[from].iter().filter(|&&to| !std::mem::replace(&mut reached[to], true)));
    }
    reached
}
