//! The game of a conjunction of `always`, `eventually`, `eventually always` and
//! `always eventually` clauses.
//!
//! The goals that are met once come first, and the mode remembers those that are left. What must
//! hold in the long run follows; its modes take turns at the goals that recur.

use super::Solution;
use super::automaton::{Edge, State, buchi};
use super::fixed_point::{FixedPointSolver, Round};
use super::plan::{Plan, Role, Tables};
use super::ranks::RankLog;
use crate::abstraction::{CellSet, Choices, MoveFilter};
use crate::machine::Stage;

/// Up to this many `eventually` goals are met in any order, with a mode for each subset. More are
/// met in the order that they are written.
pub(super) const UNORDERED_GOALS: usize = 6;

pub struct Goal {
    pub name: String,
    pub cells: CellSet,
}

/// Every set lies within `safe`.
pub struct Goals<'a> {
    pub safe: CellSet,
    pub filter: Option<&'a MoveFilter>,
    pub once: Vec<Goal>,
    /// Where the state must stay from some time on.
    pub settle: Option<CellSet>,
    pub recurring: Vec<Goal>,
    /// See [`crate::problem::Goals::ranked_deadline`].
    pub deadline: Option<u32>,
}

/// A mode in which goals are still to be met once.
struct ReachMode {
    name: String,
    pending: Vec<u32>,
    /// A goal, and the mode after it, which has a higher number.
    exits: Vec<(usize, usize)>,
}

pub fn solve_goals(solver: &FixedPointSolver, goals: &Goals) -> Solution {
    let reach_modes = reach_modes(&goals.once);
    let last_names = match (&goals.recurring[..], &goals.settle) {
        ([], None) => vec!["stay safe".to_owned()],
        ([], Some(_)) => vec!["settle".to_owned()],
        (recurring, _) => recurring.iter().map(|goal| format!("visit {}", goal.name)).collect(),
    };
    let mut plans: Vec<Plan> = last_names.iter().map(|_| Plan::new(solver)).collect();
    let stages = reach_modes.iter().map(|mode| (mode.name.clone(), Stage::Reach(mode.pending.clone())));
    let mut tables = Tables::new(solver, stages.chain(last_names.into_iter().zip((0..).map(Stage::Recur))));

    let ends = !reach_modes.is_empty() && goals.recurring.is_empty() && goals.settle.is_none();
    let last = if ends { goals.safe.clone() } else { long_run(solver, goals, reach_modes.len(), &mut plans) };
    for (turn, plan) in plans.into_iter().enumerate() {
        tables.fill(reach_modes.len() + turn, &plan, &last);
    }

    // The sets of the modes that are solved, from the last one back.
    let mut solved = vec![last];
    for (mode, reach_mode) in reach_modes.iter().enumerate().rev() {
        let (mut plan, mut met) = (Plan::new(solver), CellSet::empty(&solver.frame));
        for &(goal, next) in &reach_mode.exits {
            let exit = goals.once[goal].cells.and(&solved[reach_modes.len() - next]).without(&met);
            let done = ends && next == reach_modes.len();
            plan.assign(&exit, if done { Role::Done } else { Role::Defer { mode: next as u32 } });
            met = met.or(&exit);
        }
        let mut won = met.clone();
        let rounds = in_time(solver, goals, &mut won, goals.deadline, &mut [&mut plan.choices]);
        plan.progress.record(&mut 0, rounds);
        plan.assign(&won.without(&met), Role::Move { mode: mode as u32 });
        tables.fill(mode, &plan, &won);
        solved.push(won);
    }
    tables.finish(0, solved.swap_remove(reach_modes.len()))
}

/// Adds the safe cells that can be forced into `won` by a deadline, and gives their rounds.
fn in_time(
    solver: &FixedPointSolver,
    goals: &Goals,
    won: &mut CellSet,
    deadline: Option<u32>,
    choices: &mut [&mut Choices],
) -> Vec<Round> {
    let Some(steps) = deadline else { return solver.approach(won, &goals.safe, goals.filter, choices) };
    let mut rounds = solver.attractor(won, &goals.safe, goals.filter, choices);
    let late = rounds.split_off(rounds.len().min(steps as usize));
    late.into_iter().flatten().for_each(|(word, cells)| won.words[word] &= !cells);
    rounds
}

fn reach_modes(goals: &[Goal]) -> Vec<ReachMode> {
    if goals.len() > UNORDERED_GOALS {
        let reach_mode = |(i, goal): (usize, &Goal)| ReachMode {
            name: format!("reach {}", goal.name),
            pending: (i as u32..goals.len() as u32).collect(),
            exits: vec![(i, i + 1)],
        };
        return goals.iter().enumerate().map(reach_mode).collect();
    }
    // A mode's number has a bit for each goal that was met.
    let reach_mode = |met: usize| {
        let left = (0..goals.len()).filter(move |goal| met >> goal & 1 == 0);
        let names: Vec<&str> = left.clone().map(|goal| goals[goal].name.as_str()).collect();
        ReachMode {
            name: format!("reach {}", names.join(", ")),
            pending: left.clone().map(|goal| goal as u32).collect(),
            exits: left.map(|goal| (goal, met | 1 << goal)).collect(),
        }
    };
    (0..(1 << goals.len()) - 1).map(reach_mode).collect()
}

/// The cells that win all but the `eventually` clauses, found in layers. A layer holds what can
/// stay in `settle`, meeting the recurring goals, unless it is forced into an earlier layer; and
/// then what can be forced there. A run never moves to a later layer, so it leaves `settle` only
/// finitely often.
fn long_run(solver: &FixedPointSolver, goals: &Goals, first_mode: usize, plans: &mut [Plan]) -> CellSet {
    let settle = goals.settle.as_ref().unwrap_or(&goals.safe);
    let turn = |(i, goal): (usize, &Goal), safe: CellSet| State {
        name: goal.name.clone(),
        safe,
        filter: goals.filter,
        accepting: true,
        is_final: false,
        edges: vec![Edge { to: (i + 1) % goals.recurring.len(), guard: goal.cells.clone() }],
    };
    let (mut won, mut clock) = (CellSet::empty(&solver.frame), 0);
    loop {
        let kept = solver.invariant(settle, &won, goals.filter);
        let core = if goals.recurring.is_empty() {
            plans[0].choices.keep_every(true);
            let choices = &mut [&mut plans[0].choices];
            let staying = solver.abstraction.predecessors(&kept.without(&won), &kept, goals.filter, choices);
            plans[0].choices.keep_every(solver.abstraction.gridded.has_preference());
            plans[0].assign(&staying, Role::Stay { mode: first_mode as u32 });
            kept
        } else {
            // A cell that cannot even stay would otherwise be tried again in every round.
            let turns: Vec<State> =
                goals.recurring.iter().enumerate().map(|goal| turn(goal, kept.and(settle))).collect();
            // Each turn can force its way into the next one's set, so all the sets are equal.
            buchi(solver, &turns, &won, first_mode, plans, &mut clock).swap_remove(0)
        };
        if goals.settle.is_none() || core == won {
            return core;
        }
        // A cell of the core may move to any other, so all of them settle at one rank.
        if !won.is_empty() {
            clock += 1;
            plans.iter_mut().for_each(|plan| plan.settling.set(clock, &core.without(&won)));
        }
        won = core.clone();
        let mut choices: Vec<_> = plans.iter_mut().map(|plan| &mut plan.choices).collect();
        let mut ranks = RankLog::default();

        let deadline = goals.deadline.filter(|_| goals.once.is_empty());
        ranks.record(&mut clock, in_time(solver, goals, &mut won, deadline, &mut choices));
        if won == core {
            return won;
        }
        for (turn, plan) in plans.iter_mut().enumerate() {
            plan.settling.append(ranks.clone());
            if !goals.recurring.is_empty() {
                plan.progress.append(ranks.clone());
            }
            plan.assign(&won.without(&core), Role::Move { mode: (first_mode + turn) as u32 });
        }
        // In a later layer, the world could put off leaving the set past any deadline.
        if deadline.is_some() {
            return won;
        }
    }
}
