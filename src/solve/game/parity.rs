//! The game of any formulas: a parity game on the pairs of a state of their automaton and a cell.
//!
//! The automaton reads the cell's letter, and that gives the pair its priority and the next state. Then the
//! controller picks an input. Each strongly connected part of the automaton is solved after those that it leads
//! to, by a fixed point for each priority, nested from the highest: a greatest one if it is even, and a least
//! one if it is odd. A least one first adds all that can be forced into what is won. So the controller makes
//! headway wherever it can, and waits for the signals only where it must.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Solution;
use super::fixed_point::{FixedPointSolver, Round};
use super::plan::{Plan, Role, Tables};
use super::ranks::RankLog;
use crate::abstraction::{CellSet, MoveFilter};
use crate::logic::{Alphabet, Automaton, Next, components};
use crate::machine::Stage;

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
    /// Whether they need only stay among the winners.
    is_free: bool,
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
    filter: Option<&'a MoveFilter>,
    /// For each state. It begins with the cells where the task ends, or an assumption is broken.
    won: Vec<CellSet>,
    plans: Vec<Plan>,
    gains: Vec<Gain>,
    clock: u32,
    /// For each odd priority: when the outermost greatest fixed point below it began, if one is under way. All
    /// that it gains shares that rank, since moves within it may go round in circles.
    began: Vec<Option<u32>>,
}

pub fn solve_formulas(
    solver: &FixedPointSolver,
    (automaton, alphabet): (&Automaton, &Alphabet),
    safe: &CellSet,
    filter: Option<&MoveFilter>,
) -> Solution {
    let mut letters = Letters { solver, automaton, alphabet, safe, known: FxHashMap::default() };
    let states = 0..automaton.states();
    let edges: Vec<Vec<Edge>> = states.clone().map(|state| letters.edges(state)).collect();
    let stops: Vec<_> =
        states.clone().map(|state| [Next::Done, Next::Void].map(|next| letters.cells(state, next))).collect();
    let mut game = Game {
        solver,
        filter,
        won: stops.iter().map(|[done, void]| done.or(void)).collect(),
        plans: states.clone().map(|_| Plan::new(solver)).collect(),
        gains: Vec::new(),
        clock: 0,
        began: vec![None; automaton.odd_priorities()],
    };
    let graph: Vec<Vec<u32>> =
        edges.iter().map(|edges| edges.iter().map(|edge| edge.to as u32).collect()).collect();
    components(&graph).into_iter().for_each(|part| game.solve(part, &edges));

    let Game { won, plans, gains, .. } = game;
    let mut by_state: Vec<Vec<Gain>> = states.clone().map(|_| Vec::new()).collect();
    gains.into_iter().for_each(|gain| by_state[gain.state].push(gain));
    let mut tables =
        Tables::new(solver, states.map(|state| (format!("state {state}"), Stage::Formula(state as u32))));
    for (state, (mut plan, gains)) in plans.into_iter().zip(by_state).enumerate() {
        let [done, void] = &stops[state];
        plan.assign(done, Role::Done);
        write_plan(&mut plan, CellSet::empty(&solver.frame), gains, &edges[state]);
        tables.fill(state, &plan, &won[state].without(void));
        solver.abstraction.count_pass(&solver.frame);
    }
    tables.finish(0, won[0].without(&stops[0][1]))
}

/// Gives the cells of a state's gains their roles and ranks. `free` is empty.
fn write_plan(plan: &mut Plan, mut free: CellSet, gains: Vec<Gain>, edges: &[Edge]) {
    for gain in gains {
        plan.by_priority.resize_with(gain.ranks.len(), RankLog::default);
        for (log, rank) in plan.by_priority.iter_mut().zip(gain.ranks) {
            log.record(&mut (rank - 1), [gain.cells.clone()]);
        }
        gain.cells.iter().filter(|_| gain.is_free).for_each(|&(word, cells)| free.words[word] |= cells);
    }
    for edge in edges {
        let mode = edge.to as u32;
        plan.assign(&edge.guard.without(&free), Role::Move { mode });
        plan.assign(&edge.guard.and(&free), Role::Stay { mode });
    }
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
        let wanted: Vec<bool> = self.automaton.from(state).iter().map(|&own| own == next).collect();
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
        let mut ends: Vec<(u32, u32)> = self.automaton.from(state).iter().filter_map(end).collect();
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

impl Game<'_> {
    fn solve(&mut self, states: Vec<usize>, edges: &[Vec<Edge>]) {
        let mut part = Part { edges: Vec::new(), states };
        for &state in &part.states {
            let (inner, exits): (Vec<Edge>, Vec<Edge>) =
                edges[state].iter().cloned().partition(|edge| part.states.binary_search(&edge.to).is_ok());
            for exit in exits {
                let taken = self.forced(state, &exit.guard, exit.to);
                self.gain(state, taken.occupied(), false);
            }
            part.edges.push(inner);
        }
        let Some(highest) = part.edges.iter().flatten().map(|edge| edge.priority).max() else { return };
        let open = part.edges.iter().map(|edges| self.guards(edges, |_| true)).collect();
        if highest % 2 == 0 { self.greatest(&part, highest, open) } else { self.least(&part, highest, &open) }
    }

    fn guards(&self, edges: &[Edge], is_wanted: impl Fn(&Edge) -> bool) -> CellSet {
        let wanted = edges.iter().filter(|edge| is_wanted(edge));
        wanted.fold(CellSet::empty(&self.solver.frame), |cells, edge| cells.or(&edge.guard))
    }

    /// Those of some cells of a state that can be forced into what is won in the state `to`. Their choices are noted.
    fn forced(&mut self, state: usize, cells: &CellSet, to: usize) -> CellSet {
        let choices = &mut [&mut self.plans[state].choices];
        self.solver.abstraction.predecessors(cells, &self.won[to], self.filter, choices)
    }

    fn gain(&mut self, state: usize, cells: Round, is_free: bool) {
        if cells.is_empty() {
            return;
        }
        cells.iter().for_each(|&(word, bits)| self.won[state].words[word] |= bits);
        self.clock += 1;
        let ranks = self.began.iter().map(|began| began.unwrap_or(self.clock)).collect();
        self.gains.push(Gain { state, cells, ranks, is_free });
    }

    /// Wins what it can of `open`, where no priority is above this odd one: by getting to what is won, or by
    /// staying in `open` with lower priorities.
    fn least(&mut self, part: &Part, priority: u32, open: &Sets) {
        loop {
            self.attract(part, open);
            let lower = |((&state, edges), open): ((&usize, &Vec<Edge>), &CellSet)| {
                self.guards(edges, |edge| edge.priority < priority).and(open).without(&self.won[state])
            };
            let (lower, before) =
                (part.states.iter().zip(&part.edges).zip(open).map(lower).collect(), self.gains.len());
            self.greatest(part, priority - 1, lower);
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

            // A cell with this priority wins by any move among those that are hoped to.
            let mut best = Vec::new();
            for ((&state, edges), hoped) in part.states.iter().zip(&part.edges).zip(&hoped) {
                for edge in edges.iter().filter(|edge| edge.priority == priority) {
                    self.plans[state].choices.keep_every(true);
                    best.push((state, self.forced(state, &edge.guard.and(hoped), edge.to).occupied()));
                    self.plans[state].choices.keep_every(self.solver.abstraction.gridded.has_preference());
                }
            }
            part.states.iter().zip(&before).for_each(|(&state, before)| self.won[state].clone_from(before));
            best.into_iter().for_each(|(state, cells)| self.gain(state, cells, true));
            if priority > 0 {
                let rest =
                    part.states.iter().zip(&hoped).map(|(&state, hoped)| hoped.without(&self.won[state]));
                self.least(part, priority - 1, &rest.collect());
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
            for edge in stale {
                let taken = game.forced(state, &edge.guard.and(&open[k]).without(&game.won[state]), edge.to);
                game.gain(state, taken.occupied(), false);
            }
            if is_first || game.gains.len() > before {
                let looping = game.guards(&part.edges[k], |edge| edge.to == state).and(&open[k]);
                let choices = &mut [&mut game.plans[state].choices];
                for round in game.solver.attractor(&mut game.won[state], &looping, game.filter, choices) {
                    game.gain(state, round, false);
                }
            }
            game.gains.len() > before
        });
    }

    /// Makes `won` the union of `before` and the largest part of `open` that can be kept in that union.
    fn keep_invariant(&mut self, part: &Part, before: &Sets, open: &Sets) {
        for ((&state, before), open) in part.states.iter().zip(before).zip(open) {
            self.won[state] = before.or(open);
        }
        self.sweep(part, |game, k, stale, is_first| {
            let state = part.states[k];
            let (held, mut kept) = (game.won[state].without(&before[k]), game.won[state].clone());
            for edge in stale {
                let cells = edge.guard.and(&held);
                let staying =
                    game.solver.abstraction.predecessors(&cells, &game.won[edge.to], game.filter, &mut []);
                kept = kept.without(&cells.without(&staying));
            }
            if is_first || kept != game.won[state] {
                let looping = game.guards(&part.edges[k], |edge| edge.to == state).and(&held);
                kept = game.solver.invariant(&looping, &kept.without(&looping), game.filter);
            }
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
