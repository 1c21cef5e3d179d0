//! One run of a solver on one plan.

use std::sync::{Mutex, PoisonError};

use super::TrackerSearch;
use super::guard::CachedClauses;
use super::plan::Plan;
use crate::abstraction::Integrator;
use crate::check::Clauses;
use crate::check::tracking::least_window;
use crate::grid::{CellMap, Grid, InputGrid};
use crate::machine::{
    Classical, Controller, Counts, Guarantee, Law, Method, Policy, Settings, Table, Tracker, slack,
};
use crate::search::grids::{curve_grid, plant_grids};
use crate::search::loss::{Blocking, Gap, Need};
use crate::search::tracking::Found;
use crate::search::{Failure, Solution, Warning};
use crate::solve::tracking::{self, Effort, Guard, Pairing, TooLarge, classical, integrated};

/// A plan, and its grids.
pub struct Attempt<'a> {
    search: &'a TrackerSearch<'a>,
    plan: &'a Plan,
    pub grid: Grid,
    pub curve_grid: Grid,
    pub inputs: InputGrid,
}

/// A solver's answer.
pub struct Searched {
    pub solution: tracking::Solution,
    pub counts: Counts,
    method: Method,
    warnings: Vec<Warning>,
    /// The steps that the plant's and the curve's integrators settled on.
    pub steps: [u32; 2],
}

impl<'a> Attempt<'a> {
    pub fn new(search: &'a TrackerSearch<'a>, plan: &'a Plan) -> Result<Self, Failure> {
        let (grid, inputs) = plant_grids(search.job, &plan.pitches)?;
        Ok(Self { curve_grid: curve_grid(search.tracking, &grid)?, search, plan, grid, inputs })
    }

    /// The plant's and the curve's.
    pub fn integrators(&self) -> [Integrator<'_>; 2] {
        let TrackerSearch { plant, curve, job, .. } = self.search;
        [plant.integrator(&self.grid, job.monitor), curve.integrator(&self.curve_grid, job.monitor)]
    }

    /// By how many cells a pair may differ in each tracked state.
    fn slack(&self) -> Vec<u32> {
        let (epsilon, Plan { theta_p, theta_q, .. }) = (&self.search.job.problem.params.epsilon, self.plan);
        let cells = |(k, &i): (usize, &usize)| {
            // A tie goes as the decimals say. The proof keeps back far more of θ than this.
            let tie = 1e-12 * theta_q[k] + 4.0 * f64::EPSILON * epsilon[k];
            let axis = &self.grid.axes[i];
            (((slack(epsilon[k], theta_p[i], theta_q[k]).hi + tie) / axis.pitch) as u32).min(axis.count)
        };
        self.search.tracked.iter().enumerate().map(cells).collect()
    }

    pub fn solve(&self, starts: &CellMap, method: Method, effort: Effort) -> Result<Searched, Failure> {
        let TrackerSearch { job, tracked, .. } = self.search;
        let [plant, curve] = self.integrators();
        let clauses = Clauses::new(job.problem, plant.system, (&self.grid, &self.inputs), &self.plan.theta_p);
        let guard = clauses.map(CachedClauses::new);
        let axes = self.curve_grid.axes.iter().zip(&job.problem.params.epsilon);
        let pairing = Pairing {
            plant: &plant,
            spec: &curve,
            inputs: &self.inputs,
            tracked,
            slack: &self.slack(),
            weights: &axes.map(|(axis, epsilon)| axis.pitch / epsilon).collect::<Vec<f64>>(),
            guard: guard.as_ref().map(|guard| guard as &dyn Guard),
            memory: job.memory,
            monitor: job.monitor,
            faults: [Mutex::new(None), Mutex::new(None)],
        };
        let mut counts = Counts { initial_cells: starts.size(), ..Counts::default() };
        let solution = if method == Method::Classical {
            let (solution, sizes) = classical(&pairing, starts)
                .map_err(|TooLarge(bytes)| job.out_of_memory(bytes, Need::SymbolicModels))?;
            (counts.states, counts.transitions) = (sizes.states, sizes.transitions);
            counts.classical = Some(Classical {
                plant_transitions: sizes.plant_transitions,
                spec_transitions: sizes.spec_transitions,
                product_states: sizes.product_states,
                product_transitions: sizes.product_transitions,
            });
            solution
        } else {
            job.monitor.begin("search", counts.initial_cells);
            let solution = integrated(&pairing, starts, effort)
                .map_err(|TooLarge(bytes)| job.out_of_memory(bytes, Need::Pairs))?;
            let Tracker { starts, first_moves, pairs, .. } = &solution.tracker;
            let others = pairs.iter().filter(|pair| {
                starts.get(pair.plant).is_none() || pairing.project(pair.plant) != Some(pair.spec)
            });
            counts.states = (first_moves.len() + others.count()) as u64;
            counts.transitions = counts.states;
            solution
        };
        counts.covered_cells = solution.tracker.first_moves.len() as u64;

        let [of_curve, of_plant] =
            pairing.faults.map(|fault| fault.into_inner().unwrap_or_else(PoisonError::into_inner));
        let of_plant = of_plant.map(|fault| {
            self.search
                .plant
                .undefined(self.grid.centre(fault.cell).chain(self.inputs.values(fault.input)).collect())
        });
        let of_curve =
            of_curve.map(|fault| self.search.curve.undefined(self.curve_grid.centre(fault.cell).collect()));
        let warnings = of_plant.into_iter().chain(of_curve).collect();
        Ok(Searched { solution, counts, method, warnings, steps: [plant.steps(), curve.steps()] })
    }

    /// A start that is left out, and why.
    pub fn gap(&self, Searched { solution, .. }: &Searched) -> Option<Gap> {
        let (point, blocked) = self.search.starts.example(&self.grid, solution.blocked.iter().copied())?;
        let is_tight = self.slack().iter().all(|&cells| cells == 0);
        Some(Gap { point, why: Blocking::Pair { blocked, is_tight, gave_up: solution.gave_up } })
    }

    /// The controller, as yet unproved.
    pub fn finish(self, searched: Searched) -> Found {
        let (TrackerSearch { job, tau, .. }, gap) = (self.search, self.gap(&searched));
        let Searched { solution: tracking::Solution { mut tracker, .. }, counts, method, warnings, .. } =
            searched;
        let (problem, Plan { theta_p, theta_q, .. }) = (job.problem, self.plan.clone());
        let window =
            |i: usize| least_window(&self.grid.axes[i], theta_p[i], problem.states[i].noise, job.real);
        tracker.window = (0..theta_p.len()).map(window).collect();
        let tau = problem.is_timed().then_some(tau.value);
        let controller = Controller {
            method,
            guarantee: Guarantee::Unproved,
            settings: Settings { epsilon: problem.params.epsilon.clone(), tau, theta_p, theta_q },
            law: Law::Table(Table::new(
                self.grid,
                Some(self.curve_grid),
                self.inputs,
                Policy::Tracker(tracker),
            )),
            certificate: None,
        };
        Found { solution: Solution { controller, counts, reason: None, warnings }, gap }
    }
}
