//! From a temporal specification to the winning strategy of its game.

mod causes;
mod sets;

use std::sync::Arc;

use super::grids::plant_grids;
use super::{Counts, Failure, Job, Refusal, Synthesis};
use crate::abstraction::{Abstraction, CellSet, Frame, GriddedPlant, MoveFilter, OutOfMemory, Refinement};
use crate::diagnostic::Diagnostic;
use crate::expr::Number;
use crate::flow::System;
use crate::grid::{Grid, InputGrid, Overlap, Region};
use crate::machine::{Action, Controller, Guarantee, Law, Method, Policy, Settings, Strategy, Table};
use crate::model::conjunction;
use crate::model::{Automaton, Model, Task};
use crate::numeric::Interval;
use crate::problem::InputValues;
use crate::solve::game::{
    Edge, FixedPointSolver, Goal, Goals, Solution, State, solve_automaton, solve_goals,
};
use crate::wording;
use causes::Inquest;
use sets::{Sets, Target};

/// By how many pitches a block's bound may exceed a single cell's, while blocks are few.
const TOLERANCE: f64 = 0.01;
/// An enclosure takes about as long as solving the game for this many pairs of a cell and an input.
const PAIRS_AN_ENCLOSURE: u64 = 4_000;

pub fn synthesise(job: Job) -> Result<Synthesis, Failure> {
    let model = job.model;
    let (grid, inputs) = grids(job)?;
    let plant = System::plant(&model.problem(), model.params.tau.map_or(Number::exact(1.0), |tau| tau.value));
    let always = Region::new(&model.problem(), &conjunction(&model.spec.always));
    let matters = |area: &[Interval]| always.overlap(area) != Overlap::Outside;
    let lengths: Vec<i64> = grid.axes.iter().map(|axis| axis.count.into()).collect();
    let longest = (0..lengths.len()).max_by_key(|&axis| lengths[axis]).unwrap_or(0);

    let ample = (grid.size().saturating_mul(inputs.size().into()) / PAIRS_AN_ENCLOSURE).clamp(500, 20_000);
    // However many inputs there are, there is room for some blocks.
    let ample = ample.max(8 * u64::from(inputs.size()));
    let quick = Refinement {
        tolerance: TOLERANCE,
        ample,
        memory: job.memory / 4,
        paths: model.params.between_samples,
    };
    let attempt = |refinement: Refinement| {
        let gridded = GriddedPlant::new(&model.problem(), &plant, &grid, &inputs);
        check_room(job, &gridded, refinement, &Frame::new(Frame::sides_of(&grid), longest))?;
        let abstraction = Abstraction::new(gridded, refinement, &matters, &lengths, job.monitor)
            .map_err(|error| no_room_for_bounds(job, error))?;
        let frame = Frame::new(Frame::sides_of(&grid), abstraction.along);
        check_room(job, &abstraction.gridded, refinement, &frame)?;
        Ok((play(job, &abstraction, frame, &inputs), abstraction.tolerance()))
    };
    // Bounds that were loosened to save time must not be why the user is refused.
    let (outcome, tolerance) = attempt(quick)?;
    let diagnostics = outcome.as_ref().map_or_else(|failure| &failure.diagnostics, |found| &found.warnings);
    let is_short = diagnostics.iter().any(|report| causes::LOSSES.contains(&report.code));
    if is_short && tolerance > 3.0 * TOLERANCE {
        return better(outcome, attempt(Refinement { ample: 12 * ample, ..quick })?.0);
    }
    outcome
}

fn better(
    first: Result<Synthesis, Failure>,
    second: Result<Synthesis, Failure>,
) -> Result<Synthesis, Failure> {
    let covered =
        |outcome: &Result<Synthesis, Failure>| outcome.as_ref().map_or(0, |found| found.counts.covered_cells);
    if covered(&first) > covered(&second) { first } else { second }
}

fn play(job: Job, abstraction: &Abstraction, frame: Frame, inputs: &InputGrid) -> Result<Synthesis, Failure> {
    let (model, grid) = (job.model, &abstraction.gridded.grid);
    job.monitor.begin("solving the game", 0);
    let mut sets = Sets::new(model, grid, Arc::new(frame));
    let safe = sets.allowed(&model.spec.always, None)?;
    let solver = FixedPointSolver::new(abstraction, &safe, job.monitor);
    let paths = MoveFilter::new(&model.problem(), model.spec.always.iter().map(|clause| &clause.value));
    let Solution { strategy, won, .. } = match &model.spec.task {
        Task::Automaton(automaton) => play_automaton(model, automaton, &solver, &safe, &mut sets)?,
        _ => solve_goals(&solver, &goals(model, &safe, paths.as_ref(), &mut sets)?),
    };

    let initial = sets.initial();
    let inquest =
        Inquest { model, solver: &solver, safe: &safe, paths: paths.as_ref(), targets: &sets.targets };
    let verdict = inquest.judge(&won, &initial);
    let counts =
        Counts { initial_cells: initial.size(), covered_cells: initial.and(&won).size(), ..sizes(&strategy) };
    let controller = Controller {
        method: Method::Feedback,
        guarantee: Guarantee::Proved,
        settings: Settings { tau: model.params.tau.map(|tau| tau.value.value), ..Settings::default() },
        law: Law::Table(Table::new(grid.clone(), None, inputs.clone(), Policy::Strategy(strategy))),
        certificate: None,
    };
    let synthesis = |warnings: Vec<Diagnostic>| Synthesis { controller, counts, reason: None, warnings };
    match verdict {
        Ok(warnings) => Ok(synthesis([sets.warnings, warnings].concat())),
        Err(error) => Err(Failure {
            remains: (counts.covered_cells == 0).then(|| Box::new(synthesis(Vec::new()))),
            ..sets.failure(Refusal::Empty, error)
        }),
    }
}

/// The pairs of a mode and a cell that a strategy has, and the inputs that it lists for them.
pub(super) fn sizes(strategy: &Strategy) -> Counts {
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
    model: &Model,
    safe: &CellSet,
    paths: Option<&'a MoveFilter>,
    sets: &mut Sets,
) -> Result<Goals<'a>, Failure> {
    let mut goals =
        Goals { safe: safe.clone(), filter: paths, once: Vec::new(), settle: None, recurring: Vec::new() };
    let Task::Goals(clauses) = &model.spec.task else { return Ok(goals) };
    for (i, clause) in clauses.eventually.iter().enumerate() {
        goals
            .once
            .push(Goal { name: format!("goal {}", i + 1), cells: sets.target(Target::Once, clause, safe)? });
    }
    for clause in &clauses.eventually_always {
        goals.settle = Some(sets.target(Target::Settle, clause, goals.settle.as_ref().unwrap_or(safe))?);
    }
    for (i, clause) in clauses.always_eventually.iter().enumerate() {
        let cells = sets.target(Target::Recurring, clause, goals.settle.as_ref().unwrap_or(safe))?;
        goals.recurring.push(Goal { name: format!("recurring goal {}", i + 1), cells });
    }
    Ok(goals)
}

fn play_automaton(
    model: &Model,
    automaton: &Automaton,
    solver: &FixedPointSolver,
    safe: &CellSet,
    sets: &mut Sets,
) -> Result<Solution, Failure> {
    let paths: Vec<Option<MoveFilter>> = (automaton.states.iter())
        .map(|state| conjunction(model.spec.always.iter().chain(&state.always)))
        .map(|clauses| MoveFilter::new(&model.problem(), [&clauses]))
        .collect();
    let mut states = Vec::new();
    for (state, paths) in automaton.states.iter().zip(&paths) {
        states.push(State {
            name: state.name.clone(),
            safe: sets.allowed(&state.always, Some(safe))?,
            filter: paths.as_ref(),
            accepting: state.accepting,
            is_final: state.is_final,
            edges: Vec::new(),
        });
    }
    for edge in &automaton.edges {
        if let Some(guard) = sets.guard(&edge.guard, &states[edge.from].safe.and(&states[edge.to].safe)) {
            states[edge.from].edges.push(Edge { to: edge.to, guard });
        }
    }
    match causes::never_accepts(automaton, &states) {
        Some(error) => Err(sets.failure(Refusal::Empty, error)),
        None => Ok(solve_automaton(solver, &states, automaton.start)),
    }
}

fn grids(job: Job) -> Result<(Grid, InputGrid), Failure> {
    let (model, plant) = (job.model, &job.model.plant);
    let missing = |name: &str, span, parameter: &str| {
        let error = Diagnostic::error("missing-step", format!("`{name}` needs a `step`"))
            .label(span, "a temporal specification is solved on the grid that you give")
            .help(format!(
                "add `step` and a pitch after its range, or set `{parameter}` to half the pitch in `params`"
            ));
        Failure::new(Refusal::Model, error)
    };
    let state_pitch = |(i, state): (usize, &crate::model::State)| {
        model.state_pitch(i).ok_or_else(|| missing(&state.name, state.span, "eta"))
    };
    let input_pitch = |(i, input): (usize, &crate::model::Input)| match input.values {
        InputValues::Finite(_) => Ok(1.0),
        InputValues::Range { .. } => {
            model.input_pitch(i).ok_or_else(|| missing(&input.name, input.span, "mu"))
        }
    };
    let states: Vec<f64> = plant.states.iter().enumerate().map(state_pitch).collect::<Result<_, _>>()?;
    let inputs: Vec<f64> = plant.inputs.iter().enumerate().map(input_pitch).collect::<Result<_, _>>()?;
    plant_grids(job, &states, &inputs)
}

pub(super) fn no_room_for_bounds(job: Job, OutOfMemory(bytes): OutOfMemory) -> Failure {
    let [needed, available] =
        [4.0 * bytes as f64, job.memory as f64].map(|bytes| wording::number(bytes / 1e9));
    let message =
        format!("bounding the flow needs {needed} GB of memory or more, and {available} GB is available");
    let error = Diagnostic::error("out-of-memory", message)
        .label(job.model.plant.span, "these equations")
        .help("use fewer input values or larger steps, or allow more with `--memory`");
    Failure::new(Refusal::Model, error)
}

/// Refuses a game whose sets, choices and tables will not fit in memory.
fn check_room(
    job: Job,
    gridded: &GriddedPlant,
    refinement: Refinement,
    frame: &Frame,
) -> Result<(), Failure> {
    let model = job.model;
    // The modes whose choices are held at once, and the other sets.
    let (modes, sets) = match &model.spec.task {
        Task::Automaton(automaton) => (automaton.states.len(), 3 * automaton.edges.len()),
        Task::Goals(goals) => (goals.always_eventually.len().max(1), 1 << goals.eventually.len().min(6)),
        Task::Tracking(_) => (1, 0),
    };
    let inputs = gridded.inputs.len();
    let per_word = 8 * (modes * (inputs + 8) + sets + frame.sides.len() + 12);
    // A table is painted in four bytes a cell, and its runs seldom take as much again.
    let needed = frame.words as f64 * per_word as f64
        + frame.cells() as f64 * 8.0
        + inputs as f64 * refinement.bytes(gridded) as f64;
    if needed <= 0.75 * job.memory as f64 {
        return Ok(());
    }
    let gigabytes = |bytes: f64| format!("{} GB", wording::number(bytes / 1e9));
    let message = format!(
        "the game on {} cells and {} inputs needs about {} of memory, and {} is available",
        wording::count(frame.cells() as u64),
        wording::count(inputs as u64),
        gigabytes(needed / 0.75),
        gigabytes(job.memory as f64),
    );
    let finest = (0..frame.sides.len()).max_by_key(|&axis| frame.sides[axis].count).unwrap_or(0);
    let factor = (needed / (0.75 * job.memory as f64)).powf(1.0 / frame.sides.len() as f64);
    let error = Diagnostic::error("out-of-memory", message)
        .label(
            model.plant.states[finest].span,
            format!("{} cells", wording::count(frame.sides[finest].count as u64)),
        )
        .help(format!(
            "make every state's `step` about {} times as large, narrow the ranges, or use fewer input values",
            wording::number((factor * 10.0).ceil() / 10.0)
        ));
    Err(Failure::new(Refusal::Model, error))
}
