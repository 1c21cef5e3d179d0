//! The specification's own symbolic model, for a method that pairs it with measured cells.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::grids::{refusal, spec_grid};
use super::starts::Starts;
use super::subject::Subject;
use super::{Failure, Job, Refusal};
use crate::certify::{Claim, Flow, Role, Stability, Transition, spec_runs, start_errors};
use crate::diagnostic::Diagnostic;
use crate::expr::Number;
use crate::flow::{Ends, Integrator};
use crate::grid::{Cell, Grid, InputId};
use crate::machine::Guarantee;
use crate::model::Tracking;
use crate::numeric::{Matrix, rounded_up};

/// The specification at one sampling time.
pub struct Reference<'a> {
    job: Job<'a>,
    subject: Subject<'a>,
    stability: Stability,
}

/// From any state that is measured in a start's cell, the specification stays within `theta` of
/// the centres of the cells that follow by `next`, provided that they never end.
pub struct SpecModel {
    pub grid: Grid,
    /// For each cell that the starts reach; `None` where the specification leaves its range.
    pub next: FxHashMap<Cell, Option<Cell>>,
    pub theta: Vec<f64>,
    pub guarantee: Guarantee,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Reference<'a> {
    /// Fails if the specification does not contract, unless the job allows an unproved result.
    pub fn new(job: Job<'a>, tracking: &'a Tracking, tau: Number) -> Result<Self, Failure> {
        let (model, subject) = (job.model, Subject::new(job, tracking, Role::Spec));
        let mut stability = subject.compile(tau)?;
        subject.too_stiff(&stability).map_or(Ok(()), Err)?;
        let epsilon = model.epsilon();
        let axes = tracking.states.iter().map(|tracked| (tracked.range, tracked.range.width() / 64.0, false));
        let grid = Grid::from_ranges(axes).map_err(|error| refusal(model, error))?;
        let integrator = Integrator::new(&stability.system, &stability.kernel, &grid, job.monitor, 0);
        if let Some(refutation) = stability.refute(&integrator, None) {
            return Err(subject.refuted(&refutation));
        }
        let starts = Starts::new(model).points(16);
        let points = spec_runs(
            &integrator,
            starts.iter().map(|start| tracking.states.iter().map(|tracked| start[tracked.state]).collect()),
            epsilon,
        );
        stability.learn(points);
        if !(stability.has_bound() || job.allow_unproved) {
            return Err(Failure::new(Refusal::Unproved, subject.not_contracting(&stability)));
        }
        Ok(Self { job, subject, stability })
    }

    /// An estimate of the matrix that turns half of each tracked state's pitch into θq.
    pub fn gain(&self) -> Matrix {
        self.stability.gain_or_guess()
    }

    /// The grid of the specification that goes with a grid of the plant.
    pub fn grid(&self, plant: &Grid) -> Result<Grid, Failure> {
        spec_grid(self.job.model, self.subject.tracking, plant)
    }

    /// Follows the specification from some cells of [`Self::grid`], and proves θq.
    pub fn follow(&mut self, plant: &Grid, starts: &[Cell]) -> Result<SpecModel, Failure> {
        let (job, subject, grid) = (self.job, self.subject, self.grid(plant)?);
        let errors = start_errors(
            job.model,
            &plant.axes.iter().map(|axis| axis.pitch).collect::<Vec<f64>>(),
            job.real,
        );
        let start_error: Vec<f64> =
            subject.tracking.states.iter().map(|tracked| errors[tracked.state]).collect();
        let eta: Vec<f64> = grid.axes.iter().map(|axis| axis.pitch / 2.0).collect();
        // Another try changes θq only, so the specification is followed once.
        let integrator =
            Integrator::new(&self.stability.system, &self.stability.kernel, &grid, job.monitor, 0);
        let (next, steps) = (successors(&integrator, starts), integrator.steps());
        let mut moves: Vec<(Cell, Cell)> = next.iter().filter_map(|(&from, &to)| Some((from, to?))).collect();
        moves.sort_unstable();
        let targets: Vec<Cell> = moves.iter().map(|&(_, to)| to).collect();
        loop {
            let stability = &self.stability;
            let mut transitions: Vec<Transition> = moves
                .iter()
                .zip(0..)
                .map(|(&(from, _), to)| Transition { from, input: InputId(0), to })
                .collect();

            let least: Vec<f64> = stability
                .theta_or_guess(&eta, &start_error, 0.0)
                .into_iter()
                .map(|theta| rounded_up(theta, 4))
                .collect();
            let theta = subject.given_theta().map_or(least.clone(), |given| given.value.clone());
            let flow = Flow {
                system: &stability.system,
                kernel: &stability.kernel,
                grid: &grid,
                monitor: job.monitor,
                steps,
            };
            let claim =
                Claim { flow, inputs: None, targets: &targets, start_error: &start_error, theta: &theta };
            let verdict = stability.certify(claim, &mut transitions);
            let mut warnings: Vec<Diagnostic> = subject.unmet(&verdict).into_iter().collect();
            if let Some((shortfall, lesson)) = verdict.failure {
                self.stability.recover(&lesson, subject.given_theta().is_none());
                if subject.given_theta().is_none() && self.stability.may_retry() {
                    continue;
                }
                let error = subject.unproved(&self.stability, &shortfall, &least);
                if !job.allow_unproved {
                    return Err(Failure::new(Refusal::Unproved, error));
                }
                warnings.push(error.into_warning());
            }
            return Ok(SpecModel { grid, next, theta, guarantee: verdict.guarantee, warnings });
        }
    }
}

fn successors(integrator: &Integrator, starts: &[Cell]) -> FxHashMap<Cell, Option<Cell>> {
    let grid = integrator.grid;
    let of_chunk = |cells: &[Cell]| {
        let mut ends = Ends::default();
        integrator
            .advance(&cells.iter().flat_map(|&cell| grid.centre(cell)).collect::<Vec<f64>>(), &mut ends);
        ends.states.chunks(grid.dimension()).map(|end| grid.locate(end)).collect::<Vec<_>>()
    };
    let (mut next, mut frontier) = (FxHashMap::default(), starts.to_vec());
    while !frontier.is_empty() {
        frontier.sort_unstable();
        frontier.dedup();
        let reached: Vec<Option<Cell>> = frontier.par_chunks(512).flat_map_iter(of_chunk).collect();
        next.extend(frontier.iter().copied().zip(reached.iter().copied()));
        frontier = reached.into_iter().flatten().filter(|cell| !next.contains_key(cell)).collect();
    }
    next
}
