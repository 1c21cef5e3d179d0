//! The game of any formulas: a parity game on the pairs of a state of their automaton and a cell.
//!
//! The automaton reads the cell's letter, and that gives the pair its priority and the next state. Then the
//! controller picks an input, and under a guide the edge too. Each strongly connected part of the automaton is solved after those that it leads
//! to, by a fixed point for each priority, nested from the highest: a greatest one if it is even, and a least
//! one if it is odd. A least one first adds all that can be forced into what is won. So the controller waits
//! for the signals only where it cannot force its way on.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Solution;
use super::fixed_point::{FixedPointSolver, Round};
use super::plan::{Plan, Role, Tables};
use super::ranks::RankLog;
use crate::abstraction::{CellSet, Choices, MoveFilter};
use crate::logic::{Alphabet, Automaton, Next, components};
use crate::machine::Stage;

pub struct Arena<'a> {
    pub automaton: &'a Automaton,
    pub alphabet: &'a Alphabet,
    pub safe: &'a CellSet,
    /// For each state: its name, and the filter of the moves into it.
    pub names: Vec<String>,
    pub filters: Vec<Option<&'a MoveFilter>>,
}

/// The safe cells whose letters lead from a state to another with one priority.
#[derive(Clone)]
struct Edge {
    to: usize,
    priority: u32,
    guard: Rc<CellSet>,
}

/// That some cells of a state came to win.
struct Gain {
    state: usize,
    cells: Round,
    /// For each odd priority.
    ranks: SmallVec<[u32; 2]>,
    role: Role,
}

/// A strongly connected part of the automaton.
struct Part {
    states: Vec<usize>,
    /// For each of them, its edges that stay in the part.
    edges: Vec<Vec<Edge>>,
}

/// A set of cells for each state of a part.
type Sets = Vec<CellSet>;

struct Game<'a> {
    solver: &'a FixedPointSolver<'a>,
    filters: Vec<Option<&'a MoveFilter>>,
    /// For each state. It begins with the cells where the task ends, or an assumption is broken.
    won: Vec<CellSet>,
    plans: Vec<Plan>,
    gains: Vec<Gain>,
    has_guide: bool,
    clock: u32,
    /// For each odd priority: when the outermost greatest fixed point below it began, if one is under way. All
    /// that it gains shares that rank, since moves within it may go round in circles.
    began: Vec<Option<u32>>,
}

pub fn solve_formulas(solver: &FixedPointSolver, arena: Arena) -> Solution {
    let Arena { automaton, alphabet, safe, names, filters } = arena;
    let mut letters = Letters { solver, automaton, alphabet, safe, known: FxHashMap::default() };
    let states = 0..automaton.states();
    let edges: Vec<Vec<Edge>> = states.clone().map(|state| letters.edges(state)).collect();
    let stops: Vec<_> =
        states.clone().map(|state| [Next::Done, Next::Void].map(|next| letters.cells(state, next))).collect();
    let mut game = Game {
        solver,
        filters,
        won: stops.iter().map(|[done, void]| done.or(void)).collect(),
        plans: states.clone().map(|_| Plan::new(solver)).collect(),
        gains: Vec::new(),
        has_guide: !automaton.guided.is_empty(),
        clock: 0,
        began: vec![None; automaton.odd_priorities()],
    };
    let graph: Vec<Vec<u32>> =
        edges.iter().map(|edges| edges.iter().map(|edge| edge.to as u32).collect()).collect();
    components(&graph).into_iter().for_each(|part| game.solve(part, &edges));

    let Game { won, plans, gains, .. } = game;
    let mut by_state: Vec<Vec<Gain>> = states.clone().map(|_| Vec::new()).collect();
    gains.into_iter().for_each(|gain| by_state[gain.state].push(gain));
    let mut tables = Tables::new(solver, names.into_iter().zip((0..).map(Stage::Formula)));
    for (state, (mut plan, gains)) in plans.into_iter().zip(by_state).enumerate() {
        let [done, void] = &stops[state];
        plan.assign(done, Role::Done);
        write_plan(solver, &mut plan, gains);
        tables.fill(state, &plan, &won[state].without(void));
        solver.abstraction.count_pass(&solver.frame);
    }
    tables.finish(0, won[0].without(&stops[0][1]))
}

/// Gives the cells of a state's gains their roles and ranks.
fn write_plan(solver: &FixedPointSolver, plan: &mut Plan, gains: Vec<Gain>) {
    let mut parts: Vec<(Role, CellSet)> = Vec::new();
    for gain in gains {
        plan.by_priority.resize_with(gain.ranks.len(), RankLog::default);
        for (log, rank) in plan.by_priority.iter_mut().zip(gain.ranks) {
            log.record(&mut (rank - 1), [gain.cells.clone()]);
        }
        let place = parts.iter().position(|(role, _)| *role == gain.role).unwrap_or_else(|| {
            parts.push((gain.role, CellSet::empty(&solver.frame)));
            parts.len() - 1
        });
        gain.cells.iter().for_each(|&(word, cells)| parts[place].1.words[word] |= cells);
    }
    parts.iter().for_each(|(role, cells)| plan.assign(cells, *role));
}

/// The cells of sets of letters, each set made once.
struct Letters<'a> {
    solver: &'a FixedPointSolver<'a>,
    automaton: &'a Automaton,
    alphabet: &'a Alphabet,
    safe: &'a CellSet,
    known: FxHashMap<(Vec<bool>, bool), Rc<CellSet>>,
}

impl Letters<'_> {
    /// The cells that lead from a state to `next`. They must be safe, unless an assumption is broken there.
    fn cells(&mut self, state: usize, next: Next) -> Rc<CellSet> {
        let wanted: Vec<bool> = self.automaton.from(state).map(|options| options.contains(&next)).collect();
        let set = self.known.entry((wanted, next == Next::Void)).or_insert_with_key(|(wanted, is_void)| {
            let grid = &self.solver.abstraction.gridded.grid;
            let cells =
                CellSet::of_cells(&self.solver.frame, grid, &self.alphabet.cells(|letter| wanted[letter]));
            Rc::new(if *is_void { cells } else { cells.and(self.safe) })
        });
        Rc::clone(set)
    }

    fn edges(&mut self, state: usize) -> Vec<Edge> {
        let end = |next: &Next| {
            if let Next::State { state, priority } = *next { Some((state, priority)) } else { None }
        };
        let mut ends: Vec<(u32, u32)> = self.automaton.from(state).flatten().filter_map(end).collect();
        ends.sort_unstable();
        ends.dedup();
        let edge = |(to, priority): (u32, u32)| Edge {
            to: to as usize,
            priority,
            guard: self.cells(state, Next::State { state: to, priority }),
        };
        ends.into_iter().map(edge).filter(|edge| !edge.guard.is_empty()).collect()
    }
}

impl Part {
    /// The same states, with no edge whose priority is above this one.
    fn up_to(&self, priority: u32) -> Self {
        let lower =
            |edges: &Vec<Edge>| edges.iter().filter(|edge| edge.priority <= priority).cloned().collect();
        Self { states: self.states.clone(), edges: self.edges.iter().map(lower).collect() }
    }
}

impl Game<'_> {
    fn solve(&mut self, states: Vec<usize>, edges: &[Vec<Edge>]) {
        let mut part = Part { edges: Vec::new(), states };
        for &state in &part.states {
            let (inner, exits): (Vec<Edge>, Vec<Edge>) =
                edges[state].iter().cloned().partition(|edge| part.states.binary_search(&edge.to).is_ok());
            exits.iter().for_each(|exit| self.take(state, exit, &exit.guard));
            part.edges.push(inner);
        }
        let Some(highest) = part.edges.iter().flatten().map(|edge| edge.priority).max() else { return };
        let open =
            |(&state, edges): (&usize, &Vec<Edge>)| self.guards(edges, |_| true).without(&self.won[state]);
        let open = part.states.iter().zip(&part.edges).map(open).collect();
        if highest % 2 == 0 { self.greatest(&part, highest, open) } else { self.least(&part, highest, &open) }
    }

    fn guards(&self, edges: &[Edge], is_wanted: impl Fn(&Edge) -> bool) -> CellSet {
        let wanted = edges.iter().filter(|edge| is_wanted(edge));
        wanted.fold(CellSet::empty(&self.solver.frame), |cells, edge| cells.or(&edge.guard))
    }

    /// Those of some cells that can take an edge, and be forced into what is won at its end.
    fn forced(&self, edge: &Edge, cells: &CellSet, choices: &mut [&mut Choices]) -> CellSet {
        self.solver.abstraction.predecessors(
            &edge.guard.and(cells),
            &self.won[edge.to],
            self.filters[edge.to],
            choices,
        )
    }

    /// The same, with the choices noted in a state's plan.
    fn chosen(&mut self, state: usize, edge: &Edge, cells: &CellSet, keeps_every: bool) -> CellSet {
        let mut plans = std::mem::take(&mut self.plans);
        let choices = &mut plans[state].choices;
        choices.keep_every(keeps_every || self.solver.abstraction.gridded.has_preference());
        let forced = self.forced(edge, cells, &mut [&mut *choices]);
        choices.keep_every(self.solver.abstraction.gridded.has_preference());
        self.plans = plans;
        forced
    }

    /// Adds the cells of `open` that win by an edge.
    fn take(&mut self, state: usize, edge: &Edge, open: &CellSet) {
        let taken = self.chosen(state, edge, &open.without(&self.won[state]), false);
        self.gain(state, taken.occupied(), Role::Move { mode: edge.to as u32 });
    }

    fn gain(&mut self, state: usize, cells: Round, role: Role) {
        if cells.is_empty() {
            return;
        }
        cells.iter().for_each(|&(word, bits)| self.won[state].words[word] |= bits);
        self.clock += 1;
        let ranks = self.began.iter().map(|began| began.unwrap_or(self.clock)).collect();
        self.gains.push(Gain { state, cells, ranks, role });
    }

    /// Wins what it can of `open`, in a part with no priority above this odd one: by getting to what is won, or by
    /// staying in `open` with lower priorities.
    fn least(&mut self, part: &Part, priority: u32, open: &Sets) {
        let lower = part.up_to(priority - 1);
        loop {
            self.attract(part, open);
            let rest = |((&state, edges), open): ((&usize, &Vec<Edge>), &CellSet)| {
                self.guards(edges, |_| true).and(open).without(&self.won[state])
            };
            let (rest, before) =
                (lower.states.iter().zip(&lower.edges).zip(open).map(rest).collect(), self.gains.len());
            self.greatest(&lower, priority - 1, rest);
            if self.gains.len() == before {
                return;
            }
        }
    }

    /// The same for an even priority. It takes all of `open` to win, and drops what then fails to, until none does.
    fn greatest(&mut self, part: &Part, priority: u32, mut open: Sets) {
        let before: Sets = part.states.iter().map(|&state| self.won[state].clone()).collect();
        let (first_gain, began) = (self.gains.len(), self.began.clone());
        self.clock += 1;
        self.began
            .iter_mut()
            .skip(priority as usize / 2)
            .for_each(|began| *began = began.or(Some(self.clock)));
        while open.iter().any(|cells| !cells.is_empty()) {
            self.gains.truncate(first_gain);
            self.keep_invariant(part, &before, &open);
            let hoped = self.since(part, &before);

            // An edge with this priority wins by any move among the cells that are hoped to.
            let (mut best, mut rest) = (Vec::new(), hoped.clone());
            for ((&state, edges), rest) in part.states.iter().zip(&part.edges).zip(&mut rest) {
                for edge in edges.iter().filter(|edge| edge.priority == priority) {
                    let taken = self.chosen(state, edge, rest, true);
                    best.push((state, taken.occupied(), Role::Stay { mode: edge.to as u32 }));
                    *rest = rest.without(&taken);
                }
            }
            part.states.iter().zip(&before).for_each(|(&state, before)| self.won[state].clone_from(before));
            best.into_iter().for_each(|(state, cells, role)| self.gain(state, cells, role));
            if priority > 0 {
                self.least(&part.up_to(priority - 1), priority - 1, &rest);
            }
            open = self.since(part, &before);
            if open == hoped {
                break;
            }
        }
        self.began = began;
    }

    fn since(&self, part: &Part, before: &Sets) -> Sets {
        part.states.iter().zip(before).map(|(&state, before)| self.won[state].without(before)).collect()
    }

    /// Adds the cells of `open` that can be forced into what is won.
    fn attract(&mut self, part: &Part, open: &Sets) {
        self.sweep(part, |game, k, stale, is_first| {
            let (state, before) = (part.states[k], game.gains.len());
            stale.iter().for_each(|edge| game.take(state, edge, &open[k]));
            if is_first || game.gains.len() > before {
                let looping = game.guards(&part.edges[k], |edge| edge.to == state).and(&open[k]);
                let choices = &mut [&mut game.plans[state].choices];
                for round in
                    game.solver.approach(&mut game.won[state], &looping, game.filters[state], choices)
                {
                    game.gain(state, round, Role::Move { mode: state as u32 });
                }
            }
            game.gains.len() > before
        });
    }

    /// Makes `won` the union of `before` and the largest part of `open` that can be kept in that union.
    fn keep_invariant(&mut self, part: &Part, before: &Sets, open: &Sets) {
        // The cells that are kept by an edge to another state.
        let mut crossing = Sets::new();
        for (k, &state) in part.states.iter().enumerate() {
            self.won[state] = before[k].or(&open[k]);
            crossing.push(self.guards(&part.edges[k], |edge| edge.to != state).and(&open[k]));
        }
        self.sweep(part, |game, k, stale, is_first| {
            let (state, mut lost) = (part.states[k], CellSet::empty(&game.solver.frame));
            for edge in stale {
                lost =
                    lost.or(&edge.guard.and(&crossing[k]).without(&game.forced(edge, &crossing[k], &mut [])));
            }
            if !is_first && lost.is_empty() {
                return false;
            }
            // Under a guide, a cell may have another edge. Any other has just the one that failed.
            for edge in part.edges[k].iter().filter(|edge| edge.to != state && game.has_guide) {
                lost = lost.without(&game.forced(edge, &lost, &mut []));
            }
            crossing[k] = crossing[k].without(&lost);
            let looping = game.guards(&part.edges[k], |edge| edge.to == state).and(&game.won[state]);
            let kept = game.solver.invariant(&looping, &before[k].or(&crossing[k]), game.filters[state]);
            std::mem::replace(&mut game.won[state], kept) != game.won[state]
        });
    }

    /// Visits the states of a part until no visit changes one. `visit` gets a state's place, its edges to other
    /// states that have changed since it was last visited, and whether this is its first visit.
    fn sweep(&mut self, part: &Part, mut visit: impl FnMut(&mut Self, usize, &[&Edge], bool) -> bool) {
        let (mut visited, mut changed) = (vec![0_u64; part.states.len()], vec![0; part.states.len()]);
        let (mut now, mut is_changing) = (0, true);
        while std::mem::take(&mut is_changing) {
            // States are numbered from the start on, and a win spreads backward.
            for (k, &state) in part.states.iter().enumerate().rev() {
                let is_stale = |edge: &&Edge| {
                    edge.to != state
                        && part.states.binary_search(&edge.to).is_ok_and(|to| changed[to] >= visited[k])
                };
                let (stale, is_first): (Vec<&Edge>, _) =
                    (part.edges[k].iter().filter(is_stale).collect(), visited[k] == 0);
                now += 1;
                visited[k] = now;
                if (is_first || !stale.is_empty()) && visit(self, k, &stale, is_first) {
                    (changed[k], is_changing) = (now, true);
                }
            }
        }
    }
}
