//! After the affine method fails: changes to the problem under which it succeeds.

use super::solved;
use crate::expr::Number;
use crate::machine::affine::{Excursion, Limit};
use crate::numeric::{Interval, rounded, rounded_up};
use crate::problem::{Goals, InputValues, Order, Problem, Range, Task, Time, Tracked, Variable};
use crate::search::loss::{AffineLoss, Change, Jump};
use crate::search::tuning::{AFFINE_EXPERIMENT_WORK, AFFINE_HEADROOM, LATER_DEADLINES};
use crate::search::{Failure, Job, Loss};
use crate::solve::affine::{self as solver, Effort};

pub fn advised(job: Job, mut failure: Failure) -> Failure {
    for loss in &mut failure.losses {
        let Loss::Affine(loss) = loss else { continue };
        if matches!(loss.cause, solver::Loss::Limits(_) | solver::Loss::NoRoom(_) | solver::Loss::Bent) {
            job.monitor.begin("advising", 0);
            loss.jump = jump(job.problem).filter(|_| !matches!(loss.cause, solver::Loss::NoRoom(_)));
            loss.remedies = remedies(job, loss);
        }
    }
    failure
}

/// One kind of change at a time, those of the limits that were passed first. Several kinds at once
/// are the last resort.
fn remedies(job: Job, loss: &AffineLoss) -> Vec<Vec<Change>> {
    let problem = job.problem;
    let passed: Vec<Limit> = match &loss.cause {
        solver::Loss::Limits(all) => {
            all.iter().filter(|own| !own.is_allowed()).map(|own| own.limit).collect()
        }
        solver::Loss::NoRoom(excursion) => vec![excursion.limit],
        _ => Vec::new(),
    };
    let is_fixed = matches!(loss.cause, solver::Loss::NoRoom(_));
    let error: fn(Limit) -> bool = |limit| matches!(limit, Limit::Error(_));
    let actuator: fn(Limit) -> bool = |limit| matches!(limit, Limit::Input(_) | Limit::Slew(_));
    let state: fn(Limit) -> bool = |limit| matches!(limit, Limit::State(_));
    let any: fn(Limit) -> bool =
        |limit| matches!(limit, Limit::Error(_) | Limit::Input(_) | Limit::Slew(_) | Limit::State(_));

    let mut experiments: Vec<Experiment> = Vec::new();
    let is_late = |goals: &Goals| {
        passed.iter().any(|limit| matches!(*limit, Limit::Settle(k) if goals.settle_by[k].is_some()))
    };
    if !is_fixed && matches!(&problem.task, Task::Goals(goals) if is_late(goals)) {
        experiments.push(Experiment::Later);
    }
    experiments.extend(loss.jump.map(|jump| Experiment::Given(Change::SecondOrder(jump))));
    experiments.extend((!is_fixed && problem.tracking().is_some()).then_some(Experiment::Widening(error)));
    experiments.extend(
        [actuator, state]
            .into_iter()
            .filter(|kind| passed.iter().any(|&limit| kind(limit)))
            .map(Experiment::Widening),
    );
    if !is_fixed && problem.time == Time::Continuous && problem.params.tau.is_some() {
        experiments.push(Experiment::Given(Change::Tau(loss.tau.value / 4.0)));
    }

    let size =
        problem.states.len() + problem.inputs.iter().map(|input| input.delay as usize / 2).sum::<usize>();
    let works = |changes: Vec<Change>| {
        let changed = changes.iter().fold(problem.clone(), changed);
        (!changes.is_empty() && solved(job, &changed, Effort::Quick).is_ok()).then_some(changes)
    };
    let run = |experiment: Experiment| match experiment {
        Experiment::Given(change) => works(vec![change]),
        Experiment::Later => {
            LATER_DEADLINES.into_iter().find_map(|factor| works(vec![Change::Deadlines(factor)]))
        }
        Experiment::Widening(kind) => {
            works(widening(problem, &solver::least_excess(problem, loss.tau, &kind)?))
        }
    };
    let found: Vec<Vec<Change>> =
        experiments.into_iter().take((AFFINE_EXPERIMENT_WORK / size).max(1)).filter_map(run).collect();
    if found.is_empty() { run(Experiment::Widening(any)).into_iter().collect() } else { found }
}

enum Experiment {
    Given(Change),
    /// Of the deadlines.
    Later,
    /// Of the limits of some kinds, as little as will do.
    Widening(fn(Limit) -> bool),
}

/// A curve of the first order for a state whose derivative no input sets.
fn jump(problem: &Problem) -> Option<Jump> {
    let (tracking, rates) =
        (problem.tracking().filter(|_| problem.time == Time::Continuous)?, solver::curve_rates(problem));
    let is_indirect = |state: usize| {
        let read = problem.graph.variables(&[problem.equations[state]]);
        !read.into_iter().any(|index| matches!(problem.variable(index), Variable::Input(_)))
    };
    let mut curves = tracking.states.iter().zip(rates).enumerate();
    let (tracked, (_, rate)) = curves
        .find(|(_, (own, rate))| own.order == Order::First && is_indirect(own.state) && rate.is_normal())?;
    Some(Jump { tracked, rate: rounded(rate, 2) })
}

/// The round limits that hold these excursions with some room to spare.
fn widening(problem: &Problem, excursions: &[Excursion]) -> Vec<Change> {
    let (mut epsilon, mut changes) = (problem.params.epsilon.clone(), Vec::new());
    for excursion in excursions.iter().filter(|excursion| !excursion.is_allowed()) {
        let Excursion { reached, least, most, .. } = *excursion;
        let wanted = reached.grown(AFFINE_HEADROOM * reached.radius());
        let unit = 10_f64.powf((wanted.width().max(most - least) / 5.0).log10().floor());
        let [lo, hi] =
            [(wanted.lo / unit).floor(), (wanted.hi / unit).ceil()].map(|units| rounded(units * unit, 12));
        let (lo, hi) = (
            if reached.lo > least { rounded(least, 12) } else { lo },
            if reached.hi < most { rounded(most, 12) } else { hi },
        );
        match excursion.limit {
            Limit::Error(k) => epsilon[k] = rounded_up(wanted.magnitude(), 2),
            Limit::State(i) => changes.push(Change::Range(Variable::State(i), Interval::new(lo, hi))),
            Limit::Input(j) => changes.push(Change::Range(Variable::Input(j), Interval::new(lo, hi))),
            Limit::Slew(j) => {
                let slew = problem.inputs[j].slew.map(|slew| slew.value * wanted.magnitude() / most);
                changes.extend(slew.map(|slew| Change::Slew(j, rounded_up(slew, 2))));
            }
            Limit::Curve(_) | Limit::Always(_) | Limit::Settle(_) => {}
        }
    }
    changes.extend((epsilon != problem.params.epsilon).then_some(Change::Epsilon(epsilon)));
    changes
}

fn changed(mut problem: Problem, change: &Change) -> Problem {
    match *change {
        Change::Epsilon(ref epsilon) => problem.params.epsilon.clone_from(epsilon),
        Change::Slew(j, slew) => problem.inputs[j].slew = Some(Number::decimal(slew)),
        Change::Range(variable, ends) => {
            let range = Range { lo: Number::decimal(ends.lo), hi: Number::decimal(ends.hi) };
            match variable {
                Variable::State(i) => {
                    let old = std::mem::replace(&mut problem.states[i].range, range);
                    curves(&mut problem)
                        .iter_mut()
                        .filter(|own| own.state == i && own.range == old)
                        .for_each(|own| own.range = range);
                }
                Variable::Input(j) => problem.inputs[j].values = InputValues::Range { range, step: None },
                Variable::Disturbance(_) | Variable::Signal(_) | Variable::Rate(_) => {}
            }
        }
        Change::Tau(tau) => {
            let periods = problem.params.tau.replace(Number::decimal(tau)).map_or(1.0, |old| old.value / tau);
            problem.inputs.iter_mut().for_each(|input| input.delay *= periods.round() as u32);
            return changed(problem, &Change::Deadlines(periods.round() as u32));
        }
        Change::Deadlines(factor) => {
            if let Task::Goals(goals) = &mut problem.task {
                goals
                    .settle_by
                    .iter_mut()
                    .flatten()
                    .for_each(|samples| *samples = samples.saturating_mul(factor));
            }
        }
        Change::SecondOrder(Jump { tracked, rate }) => {
            let own = curves(&mut problem)[tracked].clone();
            let speed = problem.index(Variable::Rate(own.state));
            let graph = &mut problem.graph;
            let (speed, [stiffness, damping]) =
                (graph.var(speed), [rate, 2.0 * rate].map(|x| graph.constant(Number::decimal(x))));
            let (pull, drag) = (graph.mul(stiffness, own.equation), graph.mul(damping, speed));
            let equation = graph.sub(pull, drag);
            curves(&mut problem)[tracked] = Tracked { order: Order::Second, equation, ..own };
        }
    }
    problem
}

fn curves(problem: &mut Problem) -> &mut [Tracked] {
    match &mut problem.task {
        Task::Tracking(tracking) => &mut tracking.states,
        _ => &mut [],
    }
}
