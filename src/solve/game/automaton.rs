//! The game of an automaton: to end in a final state, or to enter accepting states for ever.

use super::Solution;
use super::fixed_point::FixedPointSolver;
use super::plan::{Plan, Role, Tables};
use super::ranks::RankLog;
use crate::abstraction::{CellSet, MoveFilter};
use crate::machine::Stage;

pub struct State<'a> {
    pub name: String,
    /// The cells that are allowed in this state: also at the samples that enter and leave it.
    pub safe: CellSet,
    pub filter: Option<&'a MoveFilter>,
    pub accepting: bool,
    pub is_final: bool,
    pub edges: Vec<Edge>,
}

pub struct Edge {
    pub to: usize,
    pub guard: CellSet,
}

/// The winning strategy from the state `start`.
pub fn solve_automaton(solver: &FixedPointSolver, states: &[State], start: usize) -> Solution {
    let mut plans: Vec<Plan> = states.iter().map(|_| Plan::new(solver)).collect();
    let mut won = buchi(solver, states, &CellSet::empty(&solver.frame), 0, &mut plans, &mut 0);
    let mut tables =
        Tables::new(solver, states.iter().zip(0..).map(|(state, q)| (state.name.clone(), Stage::State(q))));
    for (mode, (plan, won)) in plans.into_iter().zip(&won).enumerate() {
        tables.fill(mode, &plan, won);
    }
    tables.finish(start, won.swap_remove(start))
}

/// The cells that win in each state, if reaching `escape` wins too. This is `νZ. μY`: the inner
/// fixed point finds what can force one more accepting edge into `Z`. The state `q` is the mode
/// `first_mode + q`, and the plans are left alone on `escape`. Ranks go on from `clock`.
pub(super) fn buchi(
    solver: &FixedPointSolver,
    states: &[State],
    escape: &CellSet,
    first_mode: usize,
    plans: &mut [Plan],
    clock: &mut u32,
) -> Vec<CellSet> {
    let game = Game { solver, states, first_mode };
    let mut outer: Vec<CellSet> = states.iter().map(|state| state.safe.or(escape)).collect();
    let (mut last_seeds, mut ranks, seed_rank) = (None, Vec::new(), *clock);
    loop {
        let mut won = vec![escape.clone(); states.len()];
        for (q, (state, plan)) in states.iter().zip(&mut *plans).enumerate() {
            let mut ends = if state.is_final { state.safe.clone() } else { CellSet::empty(&solver.frame) };
            for edge in state.edges.iter().filter(|edge| states[edge.to].is_final) {
                ends = ends.or(&game.enabled(q, edge));
            }
            plan.assign(&ends, Role::Done);
            won[q] = won[q].or(&ends);
            for edge in game.moves(q).filter(|edge| states[edge.to].accepting) {
                won[q] = game.take(q, edge, &won[q], &outer[edge.to], plan);
            }
        }
        // The same seeds would grow into the same sets, and their choices now lead into those.
        if last_seeds.as_ref() == Some(&won) {
            plans.iter_mut().zip(ranks).for_each(|(plan, ranks)| plan.progress.append(ranks));
            return outer;
        }
        last_seeds = Some(won.clone());
        (ranks, *clock) = (vec![RankLog::default(); states.len()], seed_rank);
        ranks.iter_mut().zip(&won).for_each(|(ranks, seeds)| ranks.set(seed_rank, &seeds.without(escape)));
        game.grow(&mut won, &outer, plans, &mut ranks, clock);
        outer = won;
    }
}

struct Game<'a> {
    solver: &'a FixedPointSolver<'a>,
    states: &'a [State<'a>],
    first_mode: usize,
}

impl Game<'_> {
    fn enabled(&self, from: usize, edge: &Edge) -> CellSet {
        edge.guard.and(&self.states[from].safe).and(&self.states[edge.to].safe)
    }

    /// The edges after which the task goes on.
    fn moves(&self, from: usize) -> impl Iterator<Item = &Edge> {
        let goes_on = move |edge: &&Edge| !self.states[from].is_final && !self.states[edge.to].is_final;
        self.states[from].edges.iter().filter(goes_on)
    }

    /// `won`, and the other cells that can take an edge and be forced into `target`.
    fn take(&self, from: usize, edge: &Edge, won: &CellSet, target: &CellSet, plan: &mut Plan) -> CellSet {
        let (open, filter) = (self.enabled(from, edge).without(won), self.states[edge.to].filter);
        let taken = self.solver.abstraction.predecessors(&open, target, filter, &mut [&mut plan.choices]);
        plan.assign(&taken, Role::Move { mode: (self.first_mode + edge.to) as u32 });
        won.or(&taken)
    }

    /// Adds all that can be forced into `won`, by waiting or along edges that do not accept. It lies within
    /// `outer`, since the outer fixed point only shrinks.
    fn grow(
        &self,
        won: &mut [CellSet],
        outer: &[CellSet],
        plans: &mut [Plan],
        ranks: &mut [RankLog],
        clock: &mut u32,
    ) {
        let mut closed = vec![0; won.len()];
        let mut growing = true;
        while std::mem::take(&mut growing) {
            for (q, state) in self.states.iter().enumerate().rev().filter(|(_, state)| !state.is_final) {
                let plan = &mut plans[q];
                for edge in self.moves(q).filter(|edge| !self.states[edge.to].accepting) {
                    let grown = self.take(q, edge, &won[q], &won[edge.to], plan);
                    ranks[q].record(clock, [grown.without(&won[q]).occupied()]);
                    won[q] = grown;
                }
                if won[q].size() > closed[q] {
                    let before = won[q].clone();
                    let rounds = self.solver.approach(
                        &mut won[q],
                        &state.safe.and(&outer[q]),
                        state.filter,
                        &mut [&mut plan.choices],
                    );
                    ranks[q].record(clock, rounds);
                    plan.assign(&won[q].without(&before), Role::Move { mode: (self.first_mode + q) as u32 });
                    (closed[q], growing) = (won[q].size(), true);
                }
            }
        }
    }
}
