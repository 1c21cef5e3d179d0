//! The game of formulas: their assumptions, their letters on a grid, and their automaton.

use super::sets::{Sets, Target};
use crate::abstraction::{CellSet, MoveFilter};
use crate::logic::{Alphabet, Automaton, Courses, Next};
use crate::problem::{Clause, Formula, Logic, Predicate, Problem};
use crate::search::grids::game_need;
use crate::search::{Failure, Job, Loss};
use crate::solve::game::{Arena, FixedPointSolver, Solution, solve_formulas};

/// The sets of cells that the solver holds for each state of the automaton, besides one for each input. A table
/// and its ranks seldom take more than the last 16.
const SETS_A_STATE: usize = 24;

/// Refuses assumptions that the signals cannot keep to, and names some of them from which none can be dropped.
pub fn check_assumptions(problem: &Problem) -> Result<(), Failure> {
    let Some(logic) = problem.assumptions() else { return Ok(()) };
    let can_be_kept = |places: &[usize]| {
        let breaches: Vec<Formula> = places.iter().map(|&k| logic.breaches[k].clone()).collect();
        Courses::new(problem, &logic.atoms, &breaches)
            .map(|courses| courses.exist())
            .map_err(Loss::FormulaTooLarge)
    };
    let mut needed: Vec<usize> = (0..logic.breaches.len()).collect();
    if can_be_kept(&needed)? {
        return Ok(());
    }
    for spare in 0..logic.breaches.len() {
        let others: Vec<usize> = needed.iter().copied().filter(|&k| k != spare).collect();
        if !can_be_kept(&others)? {
            needed = others;
        }
    }
    Err(Loss::ImpossibleAssumptions(needed).into())
}

/// The strategy, and the cells in which the first sample breaks an assumption already.
pub fn play_formulas(
    job: Job,
    logic: &Logic,
    solver: &FixedPointSolver,
    (safe, filter): (&CellSet, Option<&MoveFilter>),
    sets: &mut Sets,
) -> Result<(Solution, CellSet), Failure> {
    let gridded = &solver.abstraction.gridded;
    let clause = |k: usize| match &logic.guide {
        Some(guide) if k >= guide.automaton.assumed.atoms.len() => {
            let is_open = logic.atoms[k] == Predicate::all([]);
            guide.guards.iter().position(|&atom| atom == k && !is_open).map(Clause::Guard)
        }
        _ => Some(Clause::Atom(k)),
    };
    let atoms: Vec<_> = logic.atoms.iter().enumerate().map(|(k, atom)| sets.atom(clause(k), atom)).collect();
    let alphabet = Alphabet::new(atoms.iter().map(|atom| atom.cells()), gridded.grid.size());
    let automaton = Automaton::new(logic, &alphabet.letters).map_err(Loss::FormulaTooLarge)?;
    let words =
        automaton.states() as u64 * (gridded.inputs.len() + SETS_A_STATE) as u64 * safe.frame.words as u64;
    job.reserve(words.saturating_mul(8), game_need(gridded))?;

    let at_first = |next: Next| {
        CellSet::of_cells(
            &safe.frame,
            &gridded.grid,
            &alphabet.cells(|letter| automaton.next(0, letter).contains(&next)),
        )
    };
    let done = at_first(Next::Done).and(safe);
    sets.targets.extend((!done.is_empty()).then_some(Target { clause: Clause::Formula(0), cells: done }));

    let guide = logic.guide.as_ref().map_or(&[][..], |guide| &guide.automaton.states);
    let filters: Vec<Option<MoveFilter>> = guide
        .iter()
        .map(|state| MoveFilter::new(job.problem, job.problem.always.iter().chain(&state.always)))
        .collect();
    let state = |state: usize| match automaton.guided.get(state) {
        Some(&own) => (guide[own].name.clone(), filters[own].as_ref()),
        None => (format!("state {state}"), filter),
    };
    let (names, filters) = (0..automaton.states()).map(state).unzip();
    Ok((
        solve_formulas(solver, Arena { automaton: &automaton, alphabet: &alphabet, safe, names, filters }),
        at_first(Next::Void),
    ))
}
