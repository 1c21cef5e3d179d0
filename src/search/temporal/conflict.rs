//! Which clauses of a lost game conflict, and whether the signals or the deadlines are to blame.

use crate::problem::{Clause, Observation, Problem, Task};
use crate::search::loss::{Conflict, Steady};

/// A deadline is put off by at most this many times the longest, or so many samples if that is more.
const MOST_POSTPONED: (u64, u64) = (3, 16);

/// The share of `init` that a changed problem wins, or `None` once the budget is spent.
pub type Trial<'a> = &'a mut dyn FnMut(&Problem) -> Option<f64>;

/// The `always` clauses, and then the others by their places in [`Problem::logic`].
pub fn clauses(problem: &Problem) -> Vec<Clause> {
    let formulas = problem.logic().map_or(0, |logic| logic.clauses.len());
    (0..problem.always.len()).map(Clause::Always).chain((0..formulas).map(Clause::Formula)).collect()
}

/// `problem` has its signals as states. `None` if the plant cannot even be kept in its ranges.
pub fn find(problem: &Problem, trial: Trial) -> Option<Conflict> {
    if !problem.may_end() && trial(&keeping(problem, &[])) == Some(0.0) {
        return None;
    }
    let mut conflict =
        Conflict { clauses: clauses(problem), is_minimal: false, steady: None, postponement: None };
    conflict.is_minimal = shrink(problem, &mut conflict.clauses, trial).is_some();
    conflict.steady = with_steady_signals(keeping(problem, &conflict.clauses)).and_then(|steady| {
        Some(match trial(&steady)? {
            0.0 => Steady::Lost,
            1.0 => Steady::WonAtAllValues,
            _ => Steady::WonAtSomeValues,
        })
    });
    conflict.postponement = least_postponement(problem, trial);
    Some(conflict)
}

/// Drops each clause without which the game is still lost.
fn shrink(problem: &Problem, kept: &mut Vec<Clause>, trial: Trial) -> Option<()> {
    let mut place = 0;
    while place < kept.len() && kept.len() > 1 {
        let others = [&kept[..place], &kept[place + 1..]].concat();
        let freer = keeping(problem, &others);
        if trial(&freer)? > 0.0 {
            place += 1;
            continue;
        }
        // Fewer clauses can be harder, if the task then has no end. Those that were needed may not be now.
        if freer.may_end() || keeping(problem, kept).may_end() {
            place = 0;
        }
        *kept = others;
    }
    Some(())
}

fn keeping(problem: &Problem, kept: &[Clause]) -> Problem {
    fn retain<T>(list: &mut Vec<T>, first: usize, is_kept: impl Fn(usize) -> bool) {
        let mut places = first..;
        list.retain(|_| places.next().is_some_and(&is_kept));
    }
    let (mut problem, is_kept) = (problem.clone(), |k: usize| kept.contains(&Clause::Formula(k)));
    retain(&mut problem.always, 0, |k| kept.contains(&Clause::Always(k)));
    match &mut problem.task {
        Task::Formula(logic) => retain(&mut logic.clauses, 0, is_kept),
        Task::Goals(goals) => {
            let (once, settling) = (goals.eventually.len(), goals.eventually_always.len());
            retain(&mut goals.eventually, 0, is_kept);
            retain(&mut goals.reach_by, 0, is_kept);
            retain(&mut goals.eventually_always, once, is_kept);
            retain(&mut goals.settle_by, once, is_kept);
            retain(&mut goals.always_eventually, once + settling, is_kept);
        }
        Task::Tracking(_) | Task::Automaton(_) => {}
    }
    problem
}

/// Each signal keeps its first value, and nothing else is assumed. `None` if no signal is read.
fn with_steady_signals(mut problem: Problem) -> Option<Problem> {
    let is_signal = |&i: &usize| matches!(problem.states[i].observation, Observation::Signal(_));
    let signals: Vec<usize> = (0..problem.states.len()).filter(is_signal).collect();
    for &i in &signals {
        (problem.equations[i], problem.states[i].noise) = (problem.graph.var(i), 0.0);
    }
    if let Task::Formula(logic) = &mut problem.task {
        logic.breaches.clear();
    }
    (!signals.is_empty()).then_some(problem)
}

/// Doubles the samples until all of `init` wins, and then bisects for as long as the budget lasts.
fn least_postponement(problem: &Problem, trial: Trial) -> Option<u32> {
    let logic = problem.logic()?;
    let longest = logic.clauses.iter().map(|clause| clause.lookahead()).max()?;
    let mut later = logic.clauses.clone();
    later.iter_mut().for_each(|clause| clause.postpone(1));
    let most = if later == logic.clauses { 0 } else { (MOST_POSTPONED.0 * longest).max(MOST_POSTPONED.1) };
    let enough = if problem.starts().is_some() { 1.0 } else { f64::MIN_POSITIVE };
    let mut wins = |samples: u32| Some(trial(&postponed(problem, samples))? >= enough);

    let mut high = 1_u32;
    while u64::from(high) <= most && !wins(high)? {
        high = high.checked_mul(2)?;
    }
    if u64::from(high) > most {
        return None;
    }
    let mut low = high / 2;
    while high - low > 1
        && let Some(is_won) = wins(low.midpoint(high))
    {
        (low, high) = if is_won { (low, low.midpoint(high)) } else { (low.midpoint(high), high) };
    }
    Some(high)
}

fn postponed(problem: &Problem, samples: u32) -> Problem {
    let mut problem = problem.clone();
    match &mut problem.task {
        Task::Formula(logic) => logic.clauses.iter_mut().for_each(|clause| clause.postpone(samples)),
        Task::Goals(goals) => {
            let deadlines = goals.reach_by.iter_mut().chain(&mut goals.settle_by).flatten();
            deadlines.for_each(|deadline| *deadline = deadline.saturating_add(samples));
        }
        Task::Tracking(_) | Task::Automaton(_) => {}
    }
    problem
}
