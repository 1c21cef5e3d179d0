//! The curve's own symbolic model, for a method that pairs it with measured cells.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::grids::curve_grid;
use super::refine::{Proposer, prove_or_retry};
use super::stability::{Compiled, Proposal, Stability, Verdict, pilot};
use super::starts::Starts;
use super::tuning::PILOT_STARTS;
use super::{Failure, Job, Loss, Warning};
use crate::abstraction::{Ends, Integrator};
use crate::check::tracking::start_error;
use crate::check::{Grids, Role, SymbolicModel, Transition, theta};
use crate::expr::Number;
use crate::flow::Kernel;
use crate::grid::{Cell, Grid, InputId};
use crate::machine::{ErrorSet, Guarantee};
use crate::numeric::{Matrix, rounded_up};
use crate::problem::Tracking;

/// The curve at one sampling time.
pub struct Curve<'a> {
    job: Job<'a>,
    tracking: &'a Tracking,
    compiled: Compiled,
}

/// From any state that is measured in a start's cell, the curve stays within `theta` of the
/// centres of the cells that follow by `next`, provided that they never end.
pub struct CurveModel {
    pub grid: Grid,
    /// For each cell that the starts reach; `None` where the curve leaves its range.
    pub next: FxHashMap<Cell, Option<Cell>>,
    pub theta: Vec<f64>,
    /// The sets of errors to put to the checker. With none, the promise rests on `otherwise`.
    pub error_sets: Vec<ErrorSet>,
    pub otherwise: Guarantee,
    pub warnings: Vec<Warning>,
}

impl<'a> Curve<'a> {
    /// Fails if the curve does not contract, unless the job allows an unproved result.
    pub fn new(job: Job<'a>, tracking: &'a Tracking, starts: &Starts, tau: Number) -> Result<Self, Failure> {
        let params = &job.problem.params;
        let mut compiled =
            Compiled::new(Stability::new(job.problem, Role::Curve, tau, params.theta_q.is_none()))?;
        compiled.check_stiffness()?;
        let axes = tracking.states.iter().map(|tracked| (tracked.range, tracked.range.width() / 64.0, false));
        let grid = Grid::from_ranges(axes).map_err(Loss::Grid)?;
        let integrator = compiled.integrator(&grid, job.monitor);
        compiled.check_assumption(&integrator, None)?;
        let points = pilot::curve_points(&integrator, starts.curve_points(PILOT_STARTS), &params.epsilon);
        compiled.stability.learn(points);
        if !(compiled.stability.has_bound() || job.allow_unproved) {
            return Err(compiled.stability.not_contracting().into());
        }
        Ok(Self { job, tracking, compiled })
    }

    /// An estimate of the matrix that turns half of each tracked state's pitch into θq.
    pub fn gain(&self) -> Matrix {
        self.compiled.stability.gain_or_guess()
    }

    pub fn kernel(&self) -> &Kernel {
        &self.compiled.kernel
    }

    /// Follows the curve from some cells of the grid that goes with the plant's, and finds its θq.
    /// That is done ahead of the game, which takes far longer.
    pub fn follow(&mut self, plant: &Grid, starts: &[Cell]) -> Result<CurveModel, Failure> {
        let (job, grid) = (self.job, curve_grid(self.tracking, plant)?);
        let error = |i: usize| start_error(&plant.axes[i], job.problem.states[i].noise, job.real);
        let start_error = self.tracking.places().into_iter().map(error).collect();
        let (mut model, losses) = prove_or_retry(&mut Follower { curve: self, grid, starts, start_error })?;
        if !(losses.is_empty() || job.allow_unproved) {
            return Err(Failure::new(losses));
        }
        model.warnings.extend(losses.into_iter().map(Warning::Tolerated));
        Ok(model)
    }
}

struct Follower<'a, 'b> {
    curve: &'b mut Curve<'a>,
    grid: Grid,
    starts: &'b [Cell],
    start_error: Vec<f64>,
}

impl Follower<'_, '_> {
    fn estimate(&self) -> Vec<f64> {
        let eta: Vec<f64> = self.grid.axes.iter().map(|axis| axis.pitch / 2.0).collect();
        let theta = self.curve.compiled.stability.theta_or_guess(&eta, &self.start_error, 0.0);
        theta.into_iter().map(|theta| rounded_up(theta, 4)).collect()
    }
}

impl Proposer for Follower<'_, '_> {
    type Candidate = CurveModel;

    fn propose(&mut self) -> Result<(CurveModel, Vec<Verdict>), Failure> {
        let (Curve { job, compiled, .. }, grid) = (&*self.curve, &self.grid);
        let integrator = compiled.integrator(grid, job.monitor);
        let next = successors(&integrator, self.starts);
        let mut moves: Vec<(Cell, Cell)> = next.iter().filter_map(|(&from, &to)| Some((from, to?))).collect();
        moves.sort_unstable();
        let transition = |(&(from, _), to): (&(Cell, Cell), u32)| Transition { from, input: InputId(0), to };
        let mut model = SymbolicModel {
            grids: Grids { states: grid, inputs: None },
            targets: moves.iter().map(|&(_, to)| to).collect(),
            transitions: moves.iter().zip(0..).map(transition).collect(),
        };

        let theta = job.problem.params.theta_q.clone().unwrap_or_else(|| self.estimate());
        let proposal = Proposal {
            stability: &compiled.stability,
            kernel: Some(&compiled.kernel),
            monitor: job.monitor,
            grid,
            inputs: None,
            theta: &theta,
            start_error: self.start_error.clone(),
            steps: integrator.steps(),
        };
        let (mut error_sets, mut shortfall) = (proposal.error_sets(), None);
        while let Some(Err(failed)) =
            error_sets.first().map(|set| theta::prove(proposal.claim(), set, &mut model))
        {
            shortfall.get_or_insert(failed);
            error_sets.remove(0);
        }
        let verdict = match shortfall {
            Some(shortfall) if error_sets.is_empty() => proposal.fall_back(shortfall, &mut model),
            _ => Verdict::Derived,
        };
        let otherwise =
            if matches!(verdict, Verdict::Assumed) { Guarantee::Assumed } else { Guarantee::Unproved };
        let warnings = proposal.warning(&verdict).into_iter().collect();
        Ok((CurveModel { grid: grid.clone(), next, theta, error_sets, otherwise, warnings }, vec![verdict]))
    }

    fn stability(&mut self, _: Role) -> &mut Stability {
        &mut self.curve.compiled.stability
    }

    fn least_theta(&self, _: &CurveModel, _: Role) -> Vec<f64> {
        self.estimate()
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
