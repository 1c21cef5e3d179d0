//! What the specification asks of one entry of a table.
//!
//! The certificate only labels each mode with a stage of the task. The clauses, the edges and the
//! guards all come from the problem.

use std::borrow::Cow;

use rayon::prelude::*;

use super::formula::Formulas;
use super::{Fault, Flaw, Game, Handover};
use crate::grid::{CellMap, Interior, Invariant, Region};
use crate::machine::{Ranking, Stage, Strategy};
use crate::problem::{Automaton, Clause, Goals, Predicate, Task};

/// The ranks of a [`crate::machine::Ranking`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Progress,
    Settling,
    /// An odd one.
    Priority(u32),
}

/// How the rank of each successor must stand to that of the entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fall {
    Strictly,
    Weakly,
    /// Strictly, unless it is zero. Then it stays so.
    ToZero,
    Not,
}

/// The [`Fall`] of each [`Measure`].
#[derive(Clone, Copy, Debug)]
pub enum Falls {
    /// Of progress, and of settling.
    Each([Fall; 2]),
    /// The priority of the move, which decides them all.
    Priority(u32),
}

impl Falls {
    pub fn of(self, measure: Measure) -> Fall {
        match (self, measure) {
            (Self::Each([fall, _]), Measure::Progress) | (Self::Each([_, fall]), Measure::Settling) => fall,
            (Self::Priority(own), Measure::Priority(odd)) if own > odd => Fall::Not,
            (Self::Priority(own), Measure::Priority(odd)) if own < odd => Fall::Weakly,
            _ => Fall::Strictly,
        }
    }
}

pub struct Objective<'a> {
    task: &'a Task,
    strategy: &'a Strategy,
    stages: Vec<Stage>,
    /// The `always` clauses.
    invariants: Vec<(Clause, Invariant)>,
    /// The cells that lie wholly in each of `invariants`, and then in each goal, guard or atom, in the
    /// order of the problem.
    pub sets: Vec<Interior>,
    formulas: Option<Formulas>,
}

/// Whether the cell at hand is in one of [`Objective::sets`].
type IsIn<'a> = &'a mut dyn FnMut(usize) -> bool;

impl<'a> Objective<'a> {
    pub fn new(
        game: &'a Game,
        strategy: &'a Strategy,
        stages: Vec<Stage>,
        handover: &Handover,
    ) -> Result<Self, Flaw> {
        let problem = &game.problem;
        let mut always: Vec<(Clause, &Predicate)> = (0..).map(Clause::Always).zip(&problem.always).collect();
        let (others, fits): (Vec<&Predicate>, bool) = match &problem.task {
            Task::Formula(logic) => {
                always.extend(logic.guide.iter().flat_map(|guide| in_states(&guide.automaton)));
                (logic.atoms.iter().collect(), true)
            }
            _ if problem.needs_formula_automaton() => return Err(Flaw::Misfit),
            Task::Tracking(_) => (Vec::new(), stages.is_empty()),
            Task::Goals(goals) => {
                let (once, turns) =
                    (goals.eventually.len() as u32, goals.always_eventually.len().max(1) as u32);
                let is_stage = |stage: &Stage| match stage {
                    Stage::Reach(left) => {
                        !left.is_empty()
                            && left.is_sorted_by(|a, b| a < b)
                            && left.iter().all(|&goal| goal < once)
                    }
                    Stage::Recur(turn) => *turn < turns,
                    Stage::State(_) | Stage::Formula(_) => false,
                };
                let sets =
                    goals.eventually.iter().chain(&goals.eventually_always).chain(&goals.always_eventually);
                let starts_afresh = stages.first().is_some_and(|first| pending(first).len() == once as usize);
                (sets.collect(), starts_afresh && stages.iter().all(is_stage))
            }
            Task::Automaton(automaton) => {
                always.extend(in_states(automaton));
                let is_state = |stage: &Stage| matches!(stage, Stage::State(q) if (*q as usize) < automaton.states.len());
                let starts_afresh = stages.first() == Some(&Stage::State(automaton.start as u32));
                (
                    automaton.edges.iter().map(|edge| &edge.guard).collect(),
                    starts_afresh && stages.iter().all(is_state),
                )
            }
        };
        if !fits || problem.tracking().is_none() && stages.len() != strategy.modes.len() {
            return Err(Flaw::Certificate);
        }
        let invariants: Vec<_> =
            always.into_iter().map(|(clause, set)| (clause, Invariant::new(problem, set))).collect();
        let mut regions: Vec<Region> =
            invariants.iter().map(|(_, invariant)| invariant.states.clone()).collect();
        regions.extend(others.into_iter().map(|set| Invariant::new(problem, set).states));
        let inside = |region: &Region| Interior::new(&game.cells, region, &handover.interiors);
        let sets: Vec<Interior> = regions.par_iter().map(inside).collect();
        let formulas = match &problem.task {
            Task::Formula(logic) => {
                Some(Formulas::new(logic, &sets[invariants.len()..], game.cells.grid.size(), &stages)?)
            }
            _ => None,
        };
        Ok(Self { task: &problem.task, strategy, stages, invariants, sets, formulas })
    }

    /// The cells that a move into a mode may lead to.
    pub fn havens(&self, mode: usize) -> Cow<'a, CellMap> {
        let table = &self.strategy.modes[mode].table;
        self.formulas
            .as_ref()
            .and_then(|formulas| formulas.with_void(mode, table))
            .map_or(Cow::Borrowed(table), Cow::Owned)
    }

    /// Where goals have a deadline, a rank falls at every sample until they are met. So none may be above it.
    pub fn check_deadline(&self, rankings: &[Ranking]) -> Result<(), Flaw> {
        let Task::Goals(goals) = self.task else { return Ok(()) };
        let Some(deadline) = goals.ranked_deadline() else { return Ok(()) };
        let is_late = |ranks: &CellMap| ranks.runs().iter().any(|run| run.value > deadline);
        let late = |ranking: &Ranking| match ranking.stage {
            Stage::Reach(_) => is_late(&ranking.progress).then_some(Clause::Eventually(0)),
            _ => (goals.eventually.is_empty() && is_late(&ranking.settling))
                .then_some(Clause::EventuallyAlways(0)),
        };
        rankings.iter().find_map(late).map_or(Ok(()), |clause| Err(Flaw::Late(clause)))
    }

    /// The ranks that moves into a mode are held to. There is one at least, which also shows that
    /// they stay in its table.
    pub fn measures(&self, mode: usize) -> &[Measure] {
        if let Some(formulas) = &self.formulas {
            return &formulas.measures;
        }
        match (self.task, self.stages.get(mode)) {
            (Task::Goals(goals), Some(Stage::Recur(_))) if !goals.eventually_always.is_empty() => {
                if goals.always_eventually.is_empty() {
                    &[Measure::Settling]
                } else {
                    &[Measure::Progress, Measure::Settling]
                }
            }
            _ => &[Measure::Progress],
        }
    }

    /// The goal that a rank of a mode serves, unless that is an automaton's acceptance.
    pub fn goal(&self, mode: usize, measure: Measure) -> Option<Clause> {
        match (measure, self.stages.get(mode)) {
            (Measure::Settling, _) => Some(Clause::EventuallyAlways(0)),
            (_, Some(Stage::Reach(left))) => Some(Clause::Eventually(left[0] as usize)),
            (_, Some(Stage::Recur(turn))) => Some(Clause::AlwaysEventually(*turn as usize)),
            _ => None,
        }
    }

    /// The `always` clauses that hold in either of two modes.
    pub fn invariants(&self, mode: usize, other: usize) -> impl Iterator<Item = &(Clause, Invariant)> {
        let states = [self.state(mode), self.state(other)];
        self.invariants.iter().filter(move |(clause, _)| holds_in(*clause, states))
    }

    fn state(&self, mode: usize) -> Option<usize> {
        match self.stages.get(mode)? {
            Stage::State(state) => Some(*state as usize),
            _ => self.formulas.as_ref()?.guided(mode),
        }
    }

    /// The first `always` clause of two states of the automaton, or of all, that the cell may break.
    fn breach(&self, states: [Option<usize>; 2], is_in: IsIn) -> Option<Clause> {
        let mut clauses = self.invariants.iter().map(|(clause, _)| *clause).enumerate();
        clauses.find(|(set, clause)| holds_in(*clause, states) && !is_in(*set)).map(|(_, clause)| clause)
    }

    /// Checks a cell of `mode` whose action goes on in the mode `next`, or ends the task.
    pub fn judge(&self, mode: usize, next: Option<usize>, is_in: IsIn) -> Result<Falls, Fault> {
        if let Some(clause) = self.breach([self.state(mode), next.and_then(|next| self.state(next))], is_in) {
            return Err(Fault::Unsafe(clause));
        }
        if let Some(formulas) = &self.formulas {
            let atoms = (self.invariants.len()..self.sets.len()).enumerate();
            let letter = atoms.fold(0, |letter, (atom, set)| letter | u64::from(is_in(set)) << atom);
            return formulas.judge(mode, next, letter).map(Falls::Priority);
        }
        let falls = match self.task {
            // The curve's proof follows `then`.
            Task::Tracking(_) => match next {
                Some(next) if next == self.strategy.modes[mode].then as usize => Ok([Fall::Not; 2]),
                Some(_) => Err(Fault::NoEdge),
                None => Err(Fault::Ends),
            },
            Task::Goals(goals) => {
                self.judge_goals(goals, &self.stages[mode], next.map(|next| &self.stages[next]), is_in)
            }
            Task::Formula(_) => Err(Fault::NoEdge),
            Task::Automaton(automaton) => self.judge_edge(automaton, mode, next, is_in),
        };
        falls.map(Falls::Each)
    }

    /// Goals leave the list of those pending only where they are met, and none comes back. So a run
    /// meets them all, or it stays at one stage, where its rank would fall for ever. After that the
    /// same holds of the turns.
    fn judge_goals(
        &self,
        goals: &Goals,
        stage: &Stage,
        next: Option<&Stage>,
        is_in: IsIn,
    ) -> Result<[Fall; 2], Fault> {
        let once = self.invariants.len();
        let settle = once + goals.eventually.len();
        let recurring = settle + goals.eventually_always.len();
        let turns = goals.always_eventually.len() as u32;
        if next.is_none() && (goals.eventually.is_empty() || !goals.eventually_always.is_empty() || turns > 0)
        {
            return Err(Fault::Ends);
        }
        let (before, after) = (pending(stage), next.map_or(&[][..], pending));
        if let Some(&goal) =
            before.iter().find(|goal| !after.contains(goal) && !is_in(once + **goal as usize))
        {
            return Err(Fault::Skips(Clause::Eventually(goal as usize)));
        }
        if after.iter().any(|goal| !before.contains(goal)) {
            return Err(Fault::NoEdge);
        }
        let (&Stage::Recur(turn), Some(&Stage::Recur(next_turn))) = (stage, next) else {
            return Ok([if after.len() < before.len() { Fall::Not } else { Fall::Strictly }, Fall::Not]);
        };
        let progress = if turns == 0 || next_turn == (turn + 1) % turns && is_in(recurring + turn as usize) {
            Fall::Not
        } else if next_turn == turn {
            Fall::Strictly
        } else {
            return Err(Fault::Skips(Clause::AlwaysEventually(turn as usize)));
        };
        let inside = if goals.settle_by.iter().any(Option::is_some) { Fall::ToZero } else { Fall::Weakly };
        Ok([progress, if (settle..recurring).all(is_in) { inside } else { Fall::Strictly }])
    }

    /// The rank falls at every move but one along an edge into an accepting state.
    fn judge_edge(
        &self,
        automaton: &Automaton,
        mode: usize,
        next: Option<usize>,
        is_in: IsIn,
    ) -> Result<[Fall; 2], Fault> {
        let (from, to) = (self.state(mode), next.and_then(|next| self.state(next)));
        let mut edges =
            (self.invariants.len()..).zip(&automaton.edges).filter(|(_, edge)| Some(edge.from) == from);
        let Some(to) = to else {
            let is_final = |state: usize| automaton.states[state].is_final;
            let ends = from.is_some_and(is_final)
                || edges.any(|(guard, edge)| {
                    is_final(edge.to) && is_in(guard) && self.breach([Some(edge.to); 2], is_in).is_none()
                });
            return if ends { Ok([Fall::Not; 2]) } else { Err(Fault::NoEdge) };
        };
        match edges.any(|(guard, edge)| edge.to == to && is_in(guard)) {
            true if automaton.states[to].accepting => Ok([Fall::Not; 2]),
            false if Some(to) != from => Err(Fault::NoEdge),
            _ => Ok([Fall::Strictly, Fall::Not]),
        }
    }
}

/// The `always` clauses of an automaton's states.
fn in_states(automaton: &Automaton) -> impl Iterator<Item = (Clause, &Predicate)> {
    let states = automaton.states.iter().enumerate();
    states.flat_map(|(state, own)| (0..).map(move |place| Clause::InState { state, place }).zip(&own.always))
}

/// Whether an `always` clause holds in either of two states of the automaton.
fn holds_in(clause: Clause, states: [Option<usize>; 2]) -> bool {
    !matches!(clause, Clause::InState { state, .. } if !states.contains(&Some(state)))
}

fn pending(stage: &Stage) -> &[u32] {
    if let Stage::Reach(goals) = stage { goals } else { &[] }
}
