//! One game of a temporal specification, on given pitches.

use std::sync::Arc;

use super::diagnosis::{Diagnosis, never_accepts};
use super::formulas::play_formulas;
use super::necessary::can_settle;
use super::sets::Sets;
use crate::abstraction::{Abstraction, CellSet, Frame, GriddedPlant, MoveFilter, Refinement};
use crate::check::strategy::Handover;
use crate::expr::Number;
use crate::flow::System;
use crate::grid::{Invariant, Overlap};
use crate::machine::{Action, Certificate, Controller, Counts, Guarantee, Law, Method, Settings, Strategy};
use crate::numeric::Interval;
use crate::problem::{Automaton, Predicate, Problem, Task};
use crate::search::grids::{Lowered, abstraction, ample_blocks, game_need, plant_grids, refinement};
use crate::search::loss::Clause;
use crate::search::tuning::{CELLS_A_STRIP, GAME_TOLERANCE, LARGE_GAME, SECOND_TRY_BLOCKS};
use crate::search::{Failure, Job, Loss, Pitches, Solution, Warning};
use crate::solve::game::{self, Edge, FixedPointSolver, Goal, Goals, State, solve_automaton, solve_goals};

/// A strategy with its certificate, as yet unproved.
pub struct Candidate {
    pub solution: Solution,
    pub handover: Handover,
}

type Outcome = Result<Candidate, Failure>;

/// Plays the game, and adds the work that it took to `work`. If it is `thorough`, bounds that were
/// loosened to save time are not why it falls short.
pub fn play(job: Job, pitches: &Pitches, thorough: bool, work: &mut u64) -> Outcome {
    let lowered = Lowered::new(job.problem, period(job.problem));
    let (job, problem) = (Job { problem: &lowered.problem, ..job }, &lowered.problem);
    let (grid, inputs) = plant_grids(job, pitches)?;
    if grid.size().saturating_mul(inputs.size().into()) > LARGE_GAME {
        can_settle(Job { problem: lowered.original, ..job }, pitches, work)?;
    }
    let plant = System::plant(problem, lowered.tau);
    let always = Invariant::new(problem, &Predicate::all(&problem.always)).states;
    let matters = |area: &[Interval]| always.overlap(area) != Overlap::Outside;
    let lengths: Vec<i64> = grid.axes.iter().map(|axis| axis.count.into()).collect();
    let longest = (0..lengths.len()).max_by_key(|&axis| lengths[axis]).unwrap_or(0);

    let ample = ample_blocks(&grid, &inputs);
    let mut attempt = |ample: u64| -> Result<(Outcome, f64), Failure> {
        let refinement = refinement(job, GAME_TOLERANCE, ample);
        let mut gridded = GriddedPlant::new(problem, &plant, &grid, &inputs);
        gridded.is_shared = true;
        reserve(job, &gridded, refinement, &Frame::new(Frame::sides_of(&grid), longest))?;
        let abstraction = abstraction(job, gridded, refinement, &matters, &lengths)?;
        let frame = Frame::new(Frame::sides_of(&grid), abstraction.along);
        reserve(job, &abstraction.gridded, refinement, &frame)?;
        let outcome = solve(job, &lowered, &abstraction, frame);
        *work += abstraction.work() + grid.size() / CELLS_A_STRIP;
        Ok((outcome, abstraction.tolerance()))
    };
    let (first, tolerance) = attempt(ample)?;
    if !thorough || tolerance <= 3.0 * GAME_TOLERANCE || !is_short(&first) {
        return first;
    }
    let second = attempt(SECOND_TRY_BLOCKS * ample)?.0;
    let covered = |outcome: &Outcome| outcome.as_ref().map_or(0, |found| found.solution.counts.covered_cells);
    if covered(&first) > covered(&second) { first } else { second }
}

pub fn period(problem: &Problem) -> Number {
    problem.params.tau.unwrap_or(Number::exact(1.0))
}

/// Whether tighter bounds on the flow might win more.
fn is_short(outcome: &Outcome) -> bool {
    match outcome {
        Ok(found) => found.solution.warnings.iter().any(super::ladder::is_of_coverage),
        Err(failure) => matches!(&failure.losses[0], Loss::Game(loss) if loss.is_of_the_flow()),
    }
}

fn solve(job: Job, lowered: &Lowered, abstraction: &Abstraction, frame: Frame) -> Outcome {
    let (problem, cells) = (job.problem, &abstraction.gridded.cells);
    job.monitor.begin("solving the game", 0);
    let mut sets = Sets::new(problem, cells, Arc::new(frame));
    let safe = sets.allowed(&problem.always, Clause::Always, None)?;
    let solver = FixedPointSolver::new(abstraction, &safe, job.monitor).preferring(problem);
    let filter = MoveFilter::new(problem, &problem.always);
    let mut void = None;
    let game::Solution { strategy, certificate, won } = match &problem.task {
        Task::Formula(logic) => {
            let (solution, broken) = play_formulas(job, logic, &solver, (&safe, filter.as_ref()), &mut sets)?;
            void = Some(broken);
            solution
        }
        Task::Automaton(automaton) => play_automaton(problem, automaton, &solver, &safe, &mut sets)?,
        _ => solve_goals(&solver, &goals(problem, &safe, filter.as_ref(), &mut sets)?),
    };

    let initial = void.iter().fold(sets.initial(), |initial, void| initial.without(void));
    let counts =
        Counts { initial_cells: initial.size(), covered_cells: initial.and(&won).size(), ..sizes(&strategy) };
    let diagnosis = Diagnosis {
        problem,
        has_init: lowered.original.starts().is_some(),
        solver: &solver,
        safe: &safe,
        filter: filter.as_ref(),
        targets: &sets.targets,
    };
    let verdict = diagnosis.judge(&won, &initial, counts);
    let controller = Controller {
        method: Method::Feedback,
        guarantee: Guarantee::Unproved,
        settings: Settings { tau: problem.params.tau.map(|tau| tau.value), ..Settings::default() },
        law: Law::Table(lowered.table(cells.grid.clone(), None, cells.inputs.clone(), strategy)),
        certificate: Some(Certificate::Strategy { game: certificate, curve: None }),
    };
    if verdict.as_ref().is_ok_and(Vec::is_empty) {
        // A predicate that the controller did without need hold no cell.
        sets.warnings.retain(|warning| !matches!(warning, Warning::ThinAtom(..)));
    }
    let solution = |warnings: Vec<Warning>| Solution { controller, counts, reason: None, warnings };
    match verdict {
        Ok(warnings) => Ok(Candidate {
            solution: solution([sets.warnings, warnings].concat()),
            handover: Handover { enclosures: abstraction.enclosures(), interiors: sets.interiors },
        }),
        Err(loss) => {
            let remains = (counts.covered_cells == 0).then(|| Box::new(solution(Vec::new())));
            Err(Failure { remains, ..sets.failure(loss) })
        }
    }
}

/// The pairs of a mode and a cell that a strategy has, and the inputs that it lists for them.
pub fn sizes(strategy: &Strategy) -> Counts {
    let mut counts = Counts::default();
    for run in strategy.modes.iter().flat_map(|mode| mode.table.runs()) {
        counts.states += u64::from(run.length);
        if let Action::Apply { inputs, .. } = &strategy.actions[run.value as usize] {
            counts.transitions += u64::from(run.length) * inputs.len() as u64;
        }
    }
    counts
}

fn goals<'a>(
    problem: &Problem,
    safe: &CellSet,
    filter: Option<&'a MoveFilter>,
    sets: &mut Sets,
) -> Result<Goals<'a>, Failure> {
    let mut goals = Goals {
        safe: safe.clone(),
        filter,
        once: Vec::new(),
        settle: None,
        recurring: Vec::new(),
        deadline: None,
    };
    let Task::Goals(clauses) = &problem.task else { return Ok(goals) };
    goals.deadline = clauses.ranked_deadline();
    for (i, set) in clauses.eventually.iter().enumerate() {
        let cells = sets.target(Clause::Eventually(i), set, safe)?;
        goals.once.push(Goal { name: format!("goal {}", i + 1), cells });
    }
    for (i, set) in clauses.eventually_always.iter().enumerate() {
        goals.settle =
            Some(sets.target(Clause::EventuallyAlways(i), set, goals.settle.as_ref().unwrap_or(safe))?);
    }
    for (i, set) in clauses.always_eventually.iter().enumerate() {
        let cells = sets.target(Clause::AlwaysEventually(i), set, goals.settle.as_ref().unwrap_or(safe))?;
        goals.recurring.push(Goal { name: format!("recurring goal {}", i + 1), cells });
    }
    Ok(goals)
}

fn play_automaton(
    problem: &Problem,
    automaton: &Automaton,
    solver: &FixedPointSolver,
    safe: &CellSet,
    sets: &mut Sets,
) -> Result<game::Solution, Failure> {
    let filters: Vec<Option<MoveFilter>> = automaton
        .states
        .iter()
        .map(|state| MoveFilter::new(problem, problem.always.iter().chain(&state.always)))
        .collect();
    let mut states = Vec::new();
    for (q, (state, filter)) in automaton.states.iter().zip(&filters).enumerate() {
        states.push(State {
            name: state.name.clone(),
            safe: sets.allowed(&state.always, |place| Clause::InState { state: q, place }, Some(safe))?,
            filter: filter.as_ref(),
            accepting: state.accepting,
            is_final: state.is_final,
            edges: Vec::new(),
        });
    }
    for (k, edge) in automaton.edges.iter().enumerate() {
        let within = states[edge.from].safe.and(&states[edge.to].safe);
        if let Some(guard) = sets.guard(Clause::Guard(k), &edge.guard, &within) {
            states[edge.from].edges.push(Edge { to: edge.to, guard });
        }
    }
    match never_accepts(automaton.start, &states) {
        Some(loss) => Err(sets.failure(loss)),
        None => Ok(solve_automaton(solver, &states, automaton.start)),
    }
}

/// Refuses a game whose sets, choices and tables will not fit in memory.
fn reserve(job: Job, gridded: &GriddedPlant, refinement: Refinement, frame: &Frame) -> Result<(), Failure> {
    // The modes whose choices are held at once, and the other sets.
    let (modes, sets) = match &job.problem.task {
        Task::Automaton(automaton) => (automaton.states.len(), 3 * automaton.edges.len()),
        Task::Goals(goals) => (goals.always_eventually.len().max(1), 1 << goals.eventually.len().min(6)),
        Task::Formula(_) | Task::Tracking(_) => (1, 0),
    };
    let inputs = gridded.inputs.len();
    // Where goals are to be met, a cell's input and rank seldom take more than four bytes with their runs.
    let has_goals = !matches!(&job.problem.task, Task::Goals(goals)
        if [&goals.eventually, &goals.eventually_always, &goals.always_eventually].iter().all(|sets| sets.is_empty()));
    let choices = if gridded.is_large { 3 } else { inputs };
    let per_word = 8 * (modes * (choices + 2) + sets + frame.sides.len() + 12);
    let needed = frame.words as f64 * per_word as f64
        + frame.cells() as f64 * if has_goals { 4.0 * modes as f64 } else { 0.25 }
        + inputs as f64 * refinement.bytes(gridded) as f64;
    // A quarter is left for the bounds on the flow.
    job.reserve((needed / 0.75) as u64, game_need(gridded))
}
