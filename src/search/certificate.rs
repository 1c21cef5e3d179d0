//! Finding the certificate under which the checker accepts a finished table.

use super::grids::ample_blocks;
use super::stability::{Proposal, Stability, spread};
use super::tuning::{GAME_TOLERANCE, SECOND_TRY_BLOCKS};
use crate::abstraction::{Abstraction, GriddedPlant, Refinement};
use crate::check::strategy::{Claim, Fault, Flaw, Game, Handover};
use crate::check::theta::Shortfall;
use crate::check::tracking::Subject;
use crate::check::{self, Proved, Refutation, Role, SymbolicModel, Tools};
use crate::grid::{Invariant, Overlap};
use crate::machine::{Certificate, Controller, ErrorSet, Form, Policy};
use crate::numeric::Interval;
use crate::problem::{Predicate, Problem};
use crate::progress::Monitor;
use crate::solve::game::recover_certificate;

/// Runs the checker, with no machine code. A controller that has no certificate, as in a file of
/// format 1, is first given one that is derived from its own moves.
pub fn certify(
    problem: &Problem,
    controller: &mut Controller,
    monitor: &Monitor,
) -> Result<Proved, Refutation> {
    let tools = Tools::new(monitor);
    match check::check(problem, controller, tools) {
        Err(Refutation::NoCertificate) if Claim::of(controller).is_some() => {
            derive_for_game(problem, controller, tools)
        }
        Err(Refutation::NoCertificate) if problem.tracking().is_some() => derive(problem, controller, tools),
        outcome => outcome,
    }
}

/// Cuts the grid into blocks as a game would, and ranks the strategy's cells by its own moves.
fn derive_for_game(
    problem: &Problem,
    controller: &mut Controller,
    tools: Tools,
) -> Result<Proved, Refutation> {
    let mut attempt = |factor: u64| {
        let claim = Claim::of(controller).ok_or(Refutation::NoCertificate)?;
        let game = Game::new(problem, claim).map_err(Refutation::Strategy)?;
        let (grid, inputs) = (&claim.table.grid, &claim.table.inputs);
        let ample = factor * ample_blocks(grid, inputs);
        let refinement = Refinement {
            tolerance: GAME_TOLERANCE,
            ample,
            memory: u64::MAX,
            paths: problem.params.between_samples,
        };
        let (gridded, corners) = (GriddedPlant::new(&game.problem, &game.system, grid, inputs), hull(claim));
        let (used, always) = (
            gridded.area(&corners.0, &corners.1),
            Invariant::new(&game.problem, &Predicate::all(&game.problem.always)),
        );
        let matters = |area: &[Interval]| {
            (problem.tracking().is_none()
                || area.iter().zip(&used).all(|(a, b)| a.lo <= b.hi && b.lo <= a.hi))
                && always.states.overlap(area) != Overlap::Outside
        };
        let lengths: Vec<i64> = grid.axes.iter().map(|axis| axis.count.into()).collect();
        let abstraction = Abstraction::new(gridded, refinement, &matters, &lengths, tools.monitor);
        let (cuts, enclosures) = abstraction.map(|own| (own.cuts(), own.enclosures())).unwrap_or_default();
        let handover = Handover { enclosures, interiors: Vec::new() };
        tools.monitor.begin("deriving a certificate", 0);
        let certificate = recover_certificate(&game, claim, cuts, &handover).map_err(Refutation::Strategy)?;
        controller.certificate = Some(Certificate::Strategy { game: certificate, curve: None });
        let tools = Tools { handover: Some(&handover), ..tools };
        if problem.tracking().is_some() {
            derive(problem, controller, tools)
        } else {
            check::check(problem, controller, tools)
        }
    };
    match attempt(1) {
        Err(Refutation::Strategy(Flaw::Entry { fault: Fault::Input(..), .. })) => attempt(SECOND_TRY_BLOCKS),
        outcome => outcome,
    }
}

/// The corners of a box that holds every cell of a strategy's tables.
fn hull(Claim { table, strategy, .. }: Claim) -> (Vec<i64>, Vec<i64>) {
    let join = |a: Vec<(u32, u32)>, b: Vec<(u32, u32)>| {
        a.iter().zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).collect()
    };
    let sides = strategy.modes.iter().map(|mode| mode.table.hull(&table.grid)).reduce(join);
    sides.into_iter().flatten().map(|(low, high)| (i64::from(low), i64::from(high))).unzip()
}

/// Tries sets of errors until the checker accepts some. `sets` has the candidates of each side that
/// needs one, in order. A side that runs out is reported by the shortfall of its first.
pub fn check_with_any(
    problem: &Problem,
    controller: &mut Controller,
    sets: &[(Role, Vec<ErrorSet>)],
    tools: Tools,
) -> Result<Proved, Refutation> {
    let (mut tried, mut firsts) = (vec![0; sets.len()], vec![None; sets.len()]);
    loop {
        let chosen = sets.iter().zip(&tried).map(|((_, candidates), &k)| candidates[k].clone());
        attach(controller, chosen.collect());
        let shortfalls = match check::check(problem, controller, tools) {
            Err(Refutation::Theta(shortfalls)) => shortfalls,
            outcome => return outcome,
        };
        let (mut failed, mut has_more) = (Vec::new(), false);
        for (side, (role, candidates)) in sets.iter().enumerate() {
            let Some(shortfall) = shortfalls.iter().find(|shortfall| shortfall.role == *role) else {
                continue;
            };
            failed.push(Shortfall::clone(firsts[side].get_or_insert_with(|| shortfall.clone())));
            if tried[side] + 1 < candidates.len() {
                (tried[side], has_more) = (tried[side] + 1, true);
            }
        }
        if !has_more {
            controller.certificate.take_if(|own| matches!(own, Certificate::Tracker { .. }));
            return Err(Refutation::Theta(failed));
        }
    }
}

/// Puts the plant's set and the curve's, or the curve's alone, in a controller's certificate.
fn attach(controller: &mut Controller, mut sets: Vec<ErrorSet>) {
    if let Some(Certificate::Strategy { curve, .. }) = &mut controller.certificate {
        *curve = sets.pop();
    } else if let Ok([plant, curve]) = <[ErrorSet; 2]>::try_from(sets) {
        controller.certificate = Some(Certificate::Tracker { plant, curve });
    }
}

/// One side's proposal for a finished table, with no machine code.
pub fn proposal<'a>(
    subject: Subject<'a>,
    stability: &'a Stability,
    monitor: &'a Monitor,
    steps: u32,
) -> Proposal<'a> {
    let Subject { table, settings, .. } = subject;
    let (grid, inputs, theta) = match (stability.role, &table.spec_grid) {
        (Role::Curve, Some(grid)) => (grid, None, &settings.theta_q),
        _ => (&table.grid, Some(&table.inputs), &settings.theta_p),
    };
    let start_error = subject.start_errors(stability.role);
    Proposal { stability, kernel: None, monitor, grid, inputs, theta, start_error, steps }
}

/// The transitions of each side that has a θ.
fn sides<'a>(subject: Subject<'a>) -> Result<Vec<(Role, SymbolicModel<'a>)>, Refutation> {
    match &subject.table.policy {
        Policy::Tracker(tracker) => [Role::Plant, Role::Curve]
            .into_iter()
            .map(|role| Ok((role, subject.tracker_side(tracker, role)?)))
            .collect(),
        Policy::Strategy(strategy) => match &strategy.form {
            Form::Feedback { starts } => Ok(vec![(Role::Curve, subject.strategy_curve(strategy, starts)?)]),
            _ => Err(Refutation::NoCertificate),
        },
    }
}

fn derive(problem: &Problem, controller: &mut Controller, tools: Tools) -> Result<Proved, Refutation> {
    let (settings, tau) = (controller.settings.clone(), check::sampling_time(problem, &controller.settings));
    let table = controller.table().cloned().ok_or(Refutation::NoCertificate)?;
    let subject =
        Subject { problem, tau: tau.map_err(Refutation::Misfit)?, settings: &settings, table: &table };
    let learnt = |(role, model): (Role, _)| {
        let mut stability = Stability::new(problem, role, subject.tau, true);
        stability.system = stability.system.interpreted();
        stability.learn(spread(&model).collect());
        (stability, model)
    };
    let mut sides: Vec<(Stability, SymbolicModel)> = sides(subject)?.into_iter().map(learnt).collect();
    let mut sets: Vec<(Role, Vec<ErrorSet>)> = sides
        .iter()
        .map(|(stability, _)| {
            (stability.role, proposal(subject, stability, tools.monitor, 0).error_sets_afresh())
        })
        .collect();
    loop {
        let shortfalls = match check_with_any(problem, controller, &sets, tools) {
            Err(Refutation::Theta(shortfalls)) => shortfalls,
            outcome => return outcome,
        };
        for ((stability, model), (role, candidates)) in sides.iter_mut().zip(&mut sets) {
            let Some(shortfall) = shortfalls.iter().find(|shortfall| shortfall.role == *role) else {
                continue;
            };
            let lesson = proposal(subject, stability, tools.monitor, 0).lesson(shortfall.clone(), model);
            if shortfall.is_wrong_target || !stability.recover(&lesson) {
                return Err(Refutation::Theta(shortfalls));
            }
            *candidates = proposal(subject, stability, tools.monitor, 0).error_sets_afresh();
        }
    }
}
