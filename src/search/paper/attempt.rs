//! One run of the paper's method on one plan: the search, and then the proof.

use std::sync::{Mutex, PoisonError};

use super::guard::Clauses;
use super::{Session, blocking};
use crate::certify::{Claim, Flow, Plan, Role, Stability, Transition, Verdict, start_errors};
use crate::diagnostic::Diagnostic;
use crate::flow::Integrator;
use crate::grid::{Cell, CellMap, Grid, InputGrid, InputId};
use crate::machine::{Controller, Guarantee, Law, Method, Move, Policy, Settings, Table, Tracker};
use crate::search::coverage::Gap;
use crate::search::grids::{plant_grids, spec_grid};
use crate::search::starts::too_large;
use crate::search::{Classical, Counts, Failure, Synthesis};
use crate::solve::tracking::{Effort, Guard, Pairing, Solution, TooLarge, classical, integrated};

/// A plan, and its grids.
pub struct Attempt<'a> {
    session: &'a Session<'a>,
    plan: &'a Plan,
    pub grid: Grid,
    pub spec_grid: Grid,
    inputs: InputGrid,
}

/// A search's answer.
pub struct Searched {
    pub solution: Solution,
    counts: Counts,
    method: Method,
    warnings: Vec<Diagnostic>,
    /// The steps that the plant's and the specification's integrators settled on.
    steps: [u32; 2],
}

impl<'a> Attempt<'a> {
    pub fn new(session: &'a Session<'a>, plan: &'a Plan) -> Result<Self, Failure> {
        let (grid, inputs) = plant_grids(session.job, &plan.pitches, &plan.input_pitches)?;
        Ok(Self {
            spec_grid: spec_grid(session.job.model, session.tracking, &grid)?,
            session,
            plan,
            grid,
            inputs,
        })
    }

    pub fn inputs(&self) -> &InputGrid {
        &self.inputs
    }

    /// The plant's and the specification's, each with at least so many steps.
    pub fn integrators(&self, least: [u32; 2]) -> [Integrator<'_>; 2] {
        let Session { plant, spec, job, .. } = self.session;
        [(plant, &self.grid, least[0]), (spec, &self.spec_grid, least[1])].map(|(stability, grid, least)| {
            Integrator::new(&stability.system, &stability.kernel, grid, job.monitor, least)
        })
    }

    /// By how many cells a pair may differ in each tracked state.
    fn slack(&self) -> Vec<u32> {
        let Session { tracked, epsilon, .. } = self.session;
        let cells = |(k, &i): (usize, &usize)| {
            // A tie goes as the decimals say. The proof keeps back far more of θ than this.
            let slack = epsilon[k] - self.plan.theta_p[i] - self.plan.theta_q[k]
                + 1e-12 * self.plan.theta_q[k]
                + 4.0 * f64::EPSILON * epsilon[k];
            ((slack / self.grid.axes[i].pitch) as u32).min(self.grid.axes[i].count)
        };
        tracked.iter().enumerate().map(cells).collect()
    }

    pub fn search(&self, starts: &CellMap, method: Method, effort: Effort) -> Result<Searched, Failure> {
        let Session { job, tracked, epsilon, .. } = self.session;
        let [plant, spec] = self.integrators(self.session.least_steps);
        let clauses = Clauses::new(job.model, plant.system, (&self.grid, &self.inputs), &self.plan.theta_p);
        let pairing = Pairing {
            plant: &plant,
            spec: &spec,
            inputs: &self.inputs,
            tracked,
            slack: &self.slack(),
            weights: &self
                .spec_grid
                .axes
                .iter()
                .zip(*epsilon)
                .map(|(axis, epsilon)| axis.pitch / epsilon)
                .collect::<Vec<f64>>(),
            guard: clauses.as_ref().map(|clauses| clauses as &dyn Guard),
            memory: job.memory,
            monitor: job.monitor,
            faults: [Mutex::new(None), Mutex::new(None)],
        };
        let mut counts = Counts { initial_cells: starts.size(), ..Counts::default() };
        let solution = if method == Method::Classical {
            let help = "use `--method integrated`, which explores only what is reached; or raise `eta`";
            let (solution, sizes) = classical(&pairing, starts)
                .map_err(|TooLarge(bytes)| too_large(*job, "the symbolic models", bytes, help))?;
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
            let help =
                "raise `eta` or the steps, narrow `init`, or raise `epsilon` so that fewer pairs block";
            let solution = integrated(&pairing, starts, effort).map_err(|TooLarge(bytes)| {
                too_large(*job, "the pairs of cells that are explored", bytes, help)
            })?;
            let Tracker { starts, first_moves, pairs, .. } = &solution.tracker;
            let others = pairs.iter().filter(|pair| {
                starts.get(pair.plant).is_none() || pairing.project(pair.plant) != Some(pair.spec)
            });
            counts.states = (first_moves.len() + others.count()) as u64;
            counts.transitions = counts.states;
            solution
        };
        counts.covered_cells = solution.tracker.first_moves.len() as u64;

        let [of_spec, of_plant] =
            pairing.faults.map(|fault| fault.into_inner().unwrap_or_else(PoisonError::into_inner));
        let of_plant = of_plant.map(|fault| {
            (
                &self.session.plant,
                self.grid.centre(fault.cell).chain(self.inputs.values(fault.input)).collect::<Vec<f64>>(),
            )
        });
        let of_spec = of_spec.map(|fault| (&self.session.spec, self.spec_grid.centre(fault.cell).collect()));
        let warnings = of_plant
            .into_iter()
            .chain(of_spec)
            .map(|(stability, start)| self.session.subject(stability.role).undefined(stability, &start));
        Ok(Searched {
            solution,
            counts,
            method,
            warnings: warnings.collect(),
            steps: [plant.steps(), spec.steps()],
        })
    }

    /// Proves θp over the plant's side of each move, and θq over the specification's.
    pub fn prove(&self, searched: &Searched) -> [Verdict; 2] {
        let Session { job, tracked, plant, spec, .. } = self.session;
        let tracker = &searched.solution.tracker;
        job.monitor.begin("proof", 2 * (tracker.first_moves.len() + tracker.pairs.len()) as u64);
        let errors = start_errors(job.model, &self.plan.pitches, job.real);
        let check = |stability: &Stability, steps: u32| {
            let is_plant = stability.role == Role::Plant;
            let (grid, theta) = if is_plant {
                (&self.grid, &self.plan.theta_p)
            } else {
                (&self.spec_grid, &self.plan.theta_q)
            };
            let start_error: Vec<f64> =
                if is_plant { errors.clone() } else { tracked.iter().map(|&i| errors[i]).collect() };
            let inner: Vec<Cell> =
                tracker.pairs.iter().map(|pair| if is_plant { pair.plant } else { pair.spec }).collect();
            let starts = tracker.starts.cells().filter_map(|cell| {
                if is_plant { Some(cell) } else { self.grid.project(cell, tracked, grid) }
            });
            let moves = tracker.first_moves.iter().chain(tracker.pairs.iter().map(|pair| &pair.then));
            let transition = |(from, &Move { input, next }): (Cell, &Move)| Transition {
                from,
                input: if is_plant { input } else { InputId(0) },
                to: next,
            };
            let mut transitions = Vec::with_capacity(tracker.first_moves.len() + inner.len());
            transitions.extend(starts.chain(inner.iter().copied()).zip(moves).map(transition));
            assert_eq!(
                transitions.len(),
                tracker.first_moves.len() + inner.len(),
                "each start has a cell of the specification"
            );

            let flow = Flow {
                system: &stability.system,
                kernel: &stability.kernel,
                grid,
                monitor: job.monitor,
                steps,
            };
            let claim = Claim {
                flow,
                inputs: is_plant.then_some(&self.inputs),
                targets: &inner,
                start_error: &start_error,
                theta,
            };
            stability.certify(claim, &mut transitions)
        };
        let [of_plant, of_spec] = [(plant, searched.steps[0]), (spec, searched.steps[1])];
        // Side by side, the two lists of transitions would double the memory of a large job.
        if tracker.first_moves.len() > 1 << 16 {
            return [of_plant, of_spec].map(|(stability, steps)| check(stability, steps));
        }
        rayon::join(|| check(of_plant.0, of_plant.1), || check(of_spec.0, of_spec.1)).into()
    }

    /// A start that is left out, and why.
    pub fn gap(&self, searched: &Searched) -> Option<Gap> {
        blocking::gap(
            self.session,
            &self.grid,
            &searched.solution,
            self.slack().iter().all(|&cells| cells == 0),
        )
    }

    /// `verdicts` are the plant's and the specification's; with none, the result is unproved.
    pub fn finish(self, searched: Searched, verdicts: &[Verdict]) -> Synthesis {
        let Session { job, epsilon, tau, .. } = self.session;
        let Searched { solution: Solution { mut tracker, .. }, counts, method, mut warnings, .. } = searched;
        let window = |((theta, state), axis): ((&f64, &crate::model::State), &crate::grid::Axis)| {
            (theta + state.noise) * (1.0 + 4.0 * job.real.epsilon()) + 2.0 * axis.blur(job.real)
        };
        tracker.window =
            self.plan.theta_p.iter().zip(&job.model.plant.states).zip(&self.grid.axes).map(window).collect();
        let sides = [Role::Plant, Role::Spec].into_iter().zip(verdicts);
        warnings.extend(sides.filter_map(|(role, verdict)| self.session.subject(role).unmet(verdict)));
        let settings = Settings {
            epsilon: epsilon.to_vec(),
            tau: job.model.is_timed().then_some(tau.value),
            theta_p: self.plan.theta_p.clone(),
            theta_q: self.plan.theta_q.clone(),
        };
        let guarantee = verdicts.iter().map(|verdict| verdict.guarantee).min().unwrap_or(Guarantee::Unproved);
        let controller = Controller {
            method,
            guarantee,
            settings,
            law: Law::Table(Table::new(
                self.grid,
                Some(self.spec_grid),
                self.inputs,
                Policy::Tracker(tracker),
            )),
            certificate: None,
        };
        Synthesis { controller, counts, reason: None, warnings }
    }
}

impl Searched {
    pub fn coverage(&self) -> f64 {
        self.counts.coverage()
    }

    pub fn steps(&self) -> [u32; 2] {
        self.steps
    }
}
