//! One game of tracking by feedback, on given pitches.

use std::sync::Arc;

use super::ladder::Pitches;
use super::tubes::Tubes;
use crate::abstraction::{Abstraction, CellSet, Frame, GriddedPlant, MoveFilter, Refinement};
use crate::diagnostic::Diagnostic;
use crate::expr::Number;
use crate::flow::System;
use crate::grid::{Cell, CellMap, Grid, InputId, Overlap, Region};
use crate::machine::{Action, Controller, Form, Law, Method, Mode, Policy, Settings, Strategy, Table};
use crate::model::Tracking;
use crate::model::conjunction;
use crate::numeric::Interval;
use crate::search::grids::plant_grids;
use crate::search::reference::{Reference, SpecModel};
use crate::search::starts::Starts;
use crate::search::temporal::{no_room_for_bounds, sizes};
use crate::search::{Counts, Failure, Job, Refusal, Synthesis};
use crate::solve::game::{Actions, PairGame};
use crate::wording;

/// Work is counted in tests of a strip. One test usually settles this many pairs of cells for one
/// input, or makes their other inputs needless.
const PAIRS_A_STRIP: u64 = 12;
/// The work of following one cell of the specification, and of a proof for it that fails.
const SPEC_CELL_WORK: u64 = 200;
const FAILED_PROOF_WORK: u64 = 30_000_000;
/// The memory for a pair that is reached.
const BYTES_A_PAIR: u64 = 64;

/// The most initial cells. Merely listing and following more would outlast the budget.
const MOST_STARTS: u64 = 5_000_000;

pub struct Attempt<'a> {
    pub job: Job<'a>,
    pub tracking: &'a Tracking,
    pub tau: Number,
    pub plant: &'a System,
    pub reference: Reference<'a>,
    pub starts: Starts<'a>,
    /// The work of the games so far.
    pub spent: u64,
}

pub enum Setback {
    /// A finer grid may do better.
    Lost(Failure),
    /// No finer grid is worth trying.
    TooLarge(Failure),
}

/// A cell of `init`, and the specification's cell with the same centre.
type Start = (Cell, Cell);

impl Attempt<'_> {
    /// The controller, if it covers all of `init` or a share beyond `to_beat`.
    pub fn run(
        &mut self,
        pitches: &Pitches,
        budget: u64,
        to_beat: f64,
    ) -> Result<Option<Synthesis>, Setback> {
        let (job, model) = (self.job, self.job.model);
        let (grid, inputs) = plant_grids(job, &pitches.states, &pitches.inputs).map_err(Setback::TooLarge)?;
        let gridded = GriddedPlant::new(&model.problem(), self.plant, &grid, &inputs);
        let room = budget.saturating_sub(self.spent);
        let most_pairs = (room * PAIRS_A_STRIP / u64::from(inputs.size()).max(PAIRS_A_STRIP))
            .min(job.memory / BYTES_A_PAIR);
        let spec_grid = self.reference.grid(&grid).map_err(Setback::TooLarge)?;
        let estimate = self.starts.estimate(&grid);
        if estimate > most_pairs.min(MOST_STARTS) {
            return Err(self.too_large(estimate as f64, inputs.size()));
        }
        let initial = self.starts.cells(job, &grid, &spec_grid).map_err(Setback::TooLarge)?;
        let tracked: Vec<usize> = self.tracking.places();
        let twinned = |cell: Cell| Some((cell, grid.project(cell, &tracked, &spec_grid)?));
        let starts: Vec<Start> = initial.cells().filter_map(twinned).collect();
        let twins: Vec<Cell> = starts.iter().map(|&(_, twin)| twin).collect();
        let spec = self.reference.follow(&grid, &twins).inspect_err(|_| self.spent += FAILED_PROOF_WORK);
        let spec = spec.map_err(Setback::Lost)?;
        let tubes = Tubes::new(&gridded, self.tracking, &spec, model.epsilon())
            .map_err(|i| self.no_room(&grid, &spec, i))?;
        if let Some((i, spread)) = tubes.too_narrow(model, &gridded, self.tracking) {
            return Err(self.too_narrow(&spec, i, spread));
        }
        let has_always = !model.spec.always.is_empty();
        if tubes.pairs() > most_pairs as f64 || has_always && grid.size() > job.memory {
            return Err(self.too_large(tubes.pairs(), inputs.size()));
        }

        let always = Region::new(&model.problem(), &conjunction(&model.spec.always));
        let hull = tubes.hull(&gridded);
        let matters = |area: &[Interval]| {
            area.iter().zip(&hull).all(|(a, b)| a.lo < b.hi && b.lo < a.hi)
                && always.overlap(area) != Overlap::Outside
        };
        let paths = MoveFilter::new(&model.problem(), model.spec.always.iter().map(|clause| &clause.value));
        let refinement = Refinement {
            tolerance: 0.08,
            ample: (3 * u64::from(inputs.size())).max(500),
            memory: job.memory / 4,
            paths: model.params.between_samples,
        };
        let abstraction =
            Abstraction::new(gridded, refinement, &matters, &tubes.lengths(grid.dimension()), job.monitor)
                .map_err(|error| Setback::TooLarge(no_room_for_bounds(job, error)))?;
        let safe = has_always.then(|| {
            let noise: Vec<f64> = model.noises();
            let cells = always.cells(&grid, &noise, Overlap::Inside, u64::MAX).unwrap_or_default();
            CellSet::of_cells(&Arc::new(Frame::new(Frame::sides_of(&grid), abstraction.along)), &grid, &cells)
        });
        let game = PairGame::solve(&abstraction, &tubes.tubes, safe.as_ref(), paths.as_ref(), job.monitor);
        self.spent += abstraction.work() + tubes.pairs() as u64 + tubes.cells.len() as u64 * SPEC_CELL_WORK;

        let paired = starts.iter().filter_map(|&(cell, twin)| Some((tubes.find(twin)?, cell)));
        let won: Vec<(usize, Cell)> = paired.filter(|&(tube, cell)| game.wins(tube, cell)).collect();
        if won.is_empty() {
            return Err(Setback::Lost(self.nothing_wins(&game, &tubes, &spec, &starts)));
        }
        if won.len() < starts.len() && won.len() as f64 <= to_beat * starts.len() as f64 {
            return Ok(None);
        }
        let strategy = strategy(&tubes, &won, game.play(won.iter().copied()));
        let counts = Counts {
            initial_cells: starts.len() as u64,
            covered_cells: won.len() as u64,
            ..sizes(&strategy)
        };

        let settings = Settings {
            epsilon: model.epsilon().to_vec(),
            tau: model.is_timed().then_some(self.tau.value),
            theta_p: Vec::new(),
            theta_q: spec.theta,
        };
        let controller = Controller {
            method: Method::Feedback,
            guarantee: spec.guarantee,
            settings,
            law: Law::Table(Table::new(grid, Some(spec.grid), inputs, Policy::Strategy(strategy))),
            certificate: None,
        };
        Ok(Some(Synthesis { controller, counts, reason: None, warnings: spec.warnings }))
    }

    fn too_large(&self, pairs: f64, inputs: u32) -> Setback {
        let message = format!(
            "feedback needs a game on {} pairs of cells or more, with {} inputs, which is too large",
            wording::count(pairs as u64),
            wording::count(inputs.into())
        );
        let error = Diagnostic::error("grid-too-large", message)
            .label(self.job.model.params.span, "with these parameters")
            .help("raise `epsilon` or `tau`, narrow `init` and the ranges of the free states, or give larger steps");
        Setback::TooLarge(Failure::new(Refusal::Model, error))
    }

    /// `i` is a tracked state whose tube holds no cell.
    fn no_room(&self, grid: &Grid, spec: &SpecModel, i: usize) -> Setback {
        let (model, place) = (self.job.model, self.tracking.states[i].state);
        let (state, half) = (&model.plant.states[place], grid.axes[place].pitch / 2.0);
        let [theta, half, noise, sum] =
            [spec.theta[i], half, state.noise, spec.theta[i] + half + state.noise].map(wording::number);
        let error = Diagnostic::error(
            "no-controller",
            format!("`epsilon` leaves feedback no room in `{}`", state.name),
        )
        .label(
            state.span,
            format!("theta_q = {theta}, half a cell = {half} and noise = {noise} add up to {sum}"),
        )
        .help("raise `epsilon` above that, or leave out `step`, `eta` and `theta_q` so that they are chosen");
        Setback::Lost(Failure::new(Refusal::Empty, error))
    }

    /// `i` is a tracked state whose successors spread further than its tube is wide.
    fn too_narrow(&self, spec: &SpecModel, i: usize, spread: f64) -> Setback {
        let state = &self.job.model.plant.states[self.tracking.states[i].state];
        let [spread, room] = [spread / 2.0, self.job.model.epsilon()[i] - spec.theta[i]].map(wording::number);
        let error = Diagnostic::error("no-controller", format!("`epsilon` leaves feedback no room in `{}`", state.name))
            .label(state.span, format!("one period leaves it uncertain by {spread} either way, and epsilon - theta_q is {room}"))
            .help("raise `epsilon`, or lessen the disturbance, the noise, or `tau`; leave out `step` and `eta` so that they are chosen");
        Setback::Lost(Failure::new(Refusal::Empty, error))
    }

    fn nothing_wins(&self, game: &PairGame, tubes: &Tubes, spec: &SpecModel, starts: &[Start]) -> Failure {
        let model = self.job.model;
        let first_tubes: Vec<usize> = starts.iter().filter_map(|&(_, twin)| tubes.find(twin)).collect();
        let dead_end = first_tubes.get(first_tubes.len() / 2).and_then(|&tube| game.dead_end(tube));
        let place = |tube: usize| {
            let names =
                self.tracking.states.iter().map(|tracked| model.plant.states[tracked.state].name.as_str());
            wording::point(names, &spec.grid.centre(tubes.cells[tube]).collect::<Vec<_>>())
        };
        let weak = "raise `epsilon`, widen the ranges of the inputs and of the free states, or slow the specification";
        let (cause, help) = match dead_end {
            Some(tube) if tubes.tubes[tube].next.is_none() => (
                format!("the specification leaves its range after {}", place(tube)),
                "widen the range, or narrow `init`",
            ),
            Some(tube) => (
                format!("no input holds the plant within `epsilon` of the specification at {}", place(tube)),
                weak,
            ),
            None => (
                "from each cell of `init`, the plant cannot catch up with the specification in time"
                    .to_owned(),
                weak,
            ),
        };
        let clauses =
            if model.spec.always.is_empty() { "" } else { "; an `always` clause may also be in the way" };
        let error = Diagnostic::error("no-controller", format!("feedback finds no controller: {cause}"))
            .label(model.spec.span, "this cannot be followed")
            .help(format!("{help}{clauses}"));
        Failure::new(Refusal::Empty, error)
    }
}

/// A mode for each tube that has a table. `starts` ascend by cell.
fn strategy(tubes: &Tubes, starts: &[(usize, Cell)], tables: Vec<Vec<(Cell, InputId)>>) -> Strategy {
    let used: Vec<usize> = (0..tables.len()).filter(|&tube| !tables[tube].is_empty()).collect();
    let mode_of = |tube: usize| used.partition_point(|&other| other < tube) as u32;
    let mut actions = Actions::default();
    let mode = |&tube: &usize| {
        let mut table = CellMap::default();
        for run in tables[tube].chunk_by(|a, b| a.1 == b.1) {
            let action = actions.number(Action::Apply { inputs: vec![run[0].1], jump: None });
            run.iter().for_each(|&(cell, _)| table.insert(cell, action));
        }
        let then = mode_of(tubes.tubes[tube].next.unwrap_or(tube));
        Mode { name: String::new(), spec: Some(tubes.cells[tube]), table, then }
    };
    let modes = used.iter().map(mode).collect();
    let mut entry = CellMap::default();
    starts.iter().for_each(|&(tube, cell)| entry.insert(cell, mode_of(tube)));
    Strategy { form: Form::Feedback { starts: entry }, modes, actions: actions.list }
}
