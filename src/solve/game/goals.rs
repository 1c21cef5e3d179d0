//! The game of a conjunction of `always`, `eventually`, `eventually always` and
//! `always eventually` clauses.
//!
//! The goals that are met once come first, and the mode remembers those that are left. What must
//! hold in the long run follows; its modes take turns at the goals that recur.

use super::automaton::{Edge, State, recur};
use super::board::Board;
use super::paths::Paths;
use super::plan::{Plan, Role, Tables};
use super::set::Set;
use crate::machine::Strategy;

/// Up to this many `eventually` goals are met in any order, with a mode for each subset. More are
/// met in the order that they are written.
const UNORDERED_GOALS: usize = 6;

pub struct Goal {
    pub name: String,
    pub cells: Set,
}

/// Every set lies within `safe`.
pub struct Goals<'a> {
    pub safe: Set,
    pub paths: Option<&'a Paths>,
    pub once: Vec<Goal>,
    /// Where the state must stay from some time on.
    pub settle: Option<Set>,
    pub recurring: Vec<Goal>,
}

/// A mode in which goals are still to be met once.
struct Errand {
    name: String,
    /// A goal, and the mode after it, which has a higher number.
    exits: Vec<(usize, usize)>,
}

/// The winning strategy, and the cells that it starts from.
pub fn solve_goals(board: &Board, goals: &Goals) -> (Strategy, Set) {
    let errands = errands(&goals.once);
    let last_names = match (&goals.recurring[..], &goals.settle) {
        ([], None) => vec!["stay safe".to_owned()],
        ([], Some(_)) => vec!["settle".to_owned()],
        (recurring, _) => recurring.iter().map(|goal| format!("visit {}", goal.name)).collect(),
    };
    let mut plans: Vec<Plan> = last_names.iter().map(|_| Plan::new(board)).collect();
    let mut tables = Tables::new(board, errands.iter().map(|errand| errand.name.clone()).chain(last_names));

    let ends = !errands.is_empty() && goals.recurring.is_empty() && goals.settle.is_none();
    let last = if ends { goals.safe.clone() } else { long_run(board, goals, errands.len(), &mut plans) };
    for (turn, plan) in plans.into_iter().enumerate() {
        tables.fill(errands.len() + turn, &plan, &last);
    }

    // The sets of the modes that are solved, from the last one back.
    let mut solved = vec![last];
    for (mode, errand) in errands.iter().enumerate().rev() {
        let (mut plan, mut met) = (Plan::new(board), Set::empty(&board.frame));
        for &(goal, next) in &errand.exits {
            let exit = goals.once[goal].cells.and(&solved[errands.len() - next]).without(&met);
            let done = ends && next == errands.len();
            plan.assign(&exit, if done { Role::Done } else { Role::Defer { mode: next as u32 } });
            met = met.or(&exit);
        }
        let mut won = met.clone();
        board.attract(&mut won, &goals.safe, goals.paths, &mut [&mut plan.choices]);
        plan.assign(&won.without(&met), Role::Move { mode: mode as u32 });
        tables.fill(mode, &plan, &won);
        solved.push(won);
    }
    (tables.finish(0), solved.swap_remove(errands.len()))
}

fn errands(goals: &[Goal]) -> Vec<Errand> {
    if goals.len() > UNORDERED_GOALS {
        let errand = |(i, goal): (usize, &Goal)| Errand {
            name: format!("reach {}", goal.name),
            exits: vec![(i, i + 1)],
        };
        return goals.iter().enumerate().map(errand).collect();
    }
    // A mode's number has a bit for each goal that was met.
    let errand = |met: usize| {
        let left = (0..goals.len()).filter(move |goal| met >> goal & 1 == 0);
        let names: Vec<&str> = left.clone().map(|goal| goals[goal].name.as_str()).collect();
        Errand {
            name: format!("reach {}", names.join(", ")),
            exits: left.map(|goal| (goal, met | 1 << goal)).collect(),
        }
    };
    (0..(1 << goals.len()) - 1).map(errand).collect()
}

/// The cells that win all but the `eventually` clauses, found in layers. A layer holds what can
/// stay in `settle`, meeting the recurring goals, unless it is forced into an earlier layer; and
/// then what can be forced there. A run never moves to a later layer, so it leaves `settle` only
/// finitely often.
fn long_run(board: &Board, goals: &Goals, first_mode: usize, plans: &mut [Plan]) -> Set {
    let settle = goals.settle.as_ref().unwrap_or(&goals.safe);
    let turn = |(i, goal): (usize, &Goal)| State {
        name: goal.name.clone(),
        safe: settle.clone(),
        paths: goals.paths,
        accepting: true,
        is_final: false,
        edges: vec![Edge { to: (i + 1) % goals.recurring.len(), guard: goal.cells.clone() }],
    };
    let turns: Vec<State> = goals.recurring.iter().enumerate().map(turn).collect();
    let mut won = Set::empty(&board.frame);
    loop {
        let core = if turns.is_empty() {
            let kept = board.keep(settle, &won, goals.paths);
            let choices = &mut [&mut plans[0].choices];
            let staying = board.arena.predecessors(&kept.without(&won), &kept, goals.paths, choices);
            plans[0].assign(&staying, Role::Stay);
            kept
        } else {
            // Each turn can force its way into the next one's set, so all the sets are equal.
            recur(board, &turns, &won, first_mode, plans).swap_remove(0)
        };
        if goals.settle.is_none() || core == won {
            return core;
        }
        won = core.clone();
        let mut choices: Vec<_> = plans.iter_mut().map(|plan| &mut plan.choices).collect();
        board.attract(&mut won, &goals.safe, goals.paths, &mut choices);
        if won == core {
            return won;
        }
        for (turn, plan) in plans.iter_mut().enumerate() {
            plan.assign(&won.without(&core), Role::Move { mode: (first_mode + turn) as u32 });
        }
    }
}
