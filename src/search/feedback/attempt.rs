//! One game of tracking by feedback, on given pitches.

use std::cell::OnceCell;
use std::sync::Arc;

use super::tubes::Tubes;
use crate::abstraction::{CellSet, Frame, GriddedPlant, MoveFilter};
use crate::check::strategy::Handover;
use crate::flow::System;
use crate::grid::{Cell, CellMap, InputId, Interior, Invariant, Overlap};
use crate::machine::{
    Action, Certificate, Controller, Counts, ErrorSet, Form, Law, Method, Mode, Settings, Strategy,
    StrategyCertificate,
};
use crate::numeric::Interval;
use crate::problem::{Predicate, Tracking};
use crate::search::curve::{Curve, CurveModel};
use crate::search::experiments::has_no_rest;
use crate::search::grids::{Lowered, abstraction, curve_grid, game_need, plant_grids, refinement};
use crate::search::loss::{Blocking, Cause, FeedbackLoss, Gap, Need};
use crate::search::refine::Rung;
use crate::search::starts::Starts;
use crate::search::temporal::sizes;
use crate::search::tracking::Found;
use crate::search::tuning::{
    AMPLE_BLOCKS, BYTES_A_PAIR, CURVE_CELL_WORK, FAILED_PROOF_WORK, FEEDBACK_PAIRS, FEEDBACK_STARTS,
    FEEDBACK_TOLERANCE, HOPELESS_WORK, INPUT_WORK, PAIRS_A_STRIP,
};
use crate::search::{Failure, Job, Loss, Pitches, Solution};
use crate::solve::game::{Actions, PairGame};

pub struct Attempt<'a> {
    /// Its problem is the lowered one.
    pub job: Job<'a>,
    pub lowered: &'a Lowered<'a>,
    pub tracking: &'a Tracking,
    pub plant: &'a System,
    pub curve: Curve<'a>,
    pub starts: &'a Starts<'a>,
    /// The work of the games so far.
    pub spent: u64,
    /// Whether the games are played only for advice.
    pub is_advice: bool,
    pub no_rest: OnceCell<Option<Cause>>,
}

/// A controller that has yet to be checked, and the sets of errors that its curve may have.
pub struct Candidate {
    pub found: Found,
    pub error_sets: Vec<ErrorSet>,
    pub handover: Handover,
}

/// A cell of `init`, and the curve's cell with the same centre.
type Start = (Cell, Cell);
/// A rung that ends before it has a controller.
type Stop = Box<Rung<Candidate>>;

fn too_large(failure: Failure) -> Stop {
    Box::new(Rung::TooLarge(failure))
}

fn lost(loss: FeedbackLoss) -> Stop {
    Box::new(Rung::Lost(Loss::Feedback { loss, is_finest: false }.into()))
}

impl Attempt<'_> {
    /// A controller counts if it covers all of `init`, or a share beyond `to_beat`.
    pub fn run(&mut self, pitches: &Pitches, budget: u64, to_beat: f64) -> Result<Rung<Candidate>, Stop> {
        let (job, problem) = (self.job, self.job.problem);
        let (grid, inputs) = plant_grids(job, pitches).map_err(too_large)?;
        let gridded = GriddedPlant::new(problem, self.plant, &grid, &inputs);
        let too_many = |pairs: u64| too_large(Loss::TooManyPairs { pairs, inputs: inputs.size() }.into());
        let curve_grid = curve_grid(self.tracking, &grid).map_err(too_large)?;
        let estimate = self.starts.estimate(&grid);
        if estimate > FEEDBACK_STARTS || !self.affords(estimate, inputs.size(), budget) {
            return Err(too_many(estimate));
        }
        let initial = self.starts.game_cells(job, &gridded, &curve_grid).map_err(too_large)?;
        let tracked: Vec<usize> = self.tracking.places();
        let twinned = |cell: Cell| Some((cell, grid.project(cell, &tracked, &curve_grid)?));
        let starts: Vec<Start> = initial.cells().filter_map(twinned).collect();
        let twins: Vec<Cell> = starts.iter().map(|&(_, twin)| twin).collect();
        let curve = self.curve.follow(&grid, &twins).inspect_err(|_| self.spent += FAILED_PROOF_WORK);
        let curve = curve.map_err(Rung::Lost)?;
        let tubes = self.tubes(&gridded, &curve).map_err(lost)?;
        let (pairs, has_always) = (tubes.pairs() as u64, !problem.always.is_empty());
        // The cells that the clauses allow are a set on the whole grid, at a bit each.
        if !self.affords(pairs, inputs.size(), budget)
            || has_always && grid.size() > BYTES_A_PAIR * FEEDBACK_PAIRS
        {
            return Err(too_many(pairs));
        }
        job.reserve(pairs * BYTES_A_PAIR, Need::Pairs).map_err(too_large)?;
        job.reserve(if has_always { grid.size() } else { 0 }, game_need(&gridded)).map_err(too_large)?;

        let always = Invariant::new(problem, &Predicate::all(&problem.always)).states;
        let hull = tubes.hull(&gridded);
        let matters = |area: &[Interval]| {
            tracked.iter().all(|&i| area[i].lo < hull[i].hi && hull[i].lo < area[i].hi)
                && always.overlap(area) != Overlap::Outside
        };
        let filter = MoveFilter::new(problem, &problem.always);
        let ample = (3 * u64::from(inputs.size())).max(AMPLE_BLOCKS.0);
        let refinement = refinement(job, FEEDBACK_TOLERANCE, ample);
        let abstraction = abstraction(job, gridded, refinement, &matters, &tubes.lengths(grid.dimension()))
            .map_err(too_large)?;
        let interior = |clause| {
            Interior::new(&abstraction.gridded, &Invariant::new(problem, clause).states.compiled(), &[])
        };
        let interiors: Vec<Interior> = problem.always.iter().map(interior).collect();
        let whole = Arc::new(Frame::new(Frame::sides_of(&grid), abstraction.along));
        let safe = interiors
            .iter()
            .map(|own| CellSet::of_cells(&whole, &grid, own.cells()))
            .reduce(|a, b| a.and(&b));
        let game = PairGame::solve(&abstraction, &tubes.tubes, safe.as_ref(), filter.as_ref(), job.monitor);
        self.spent += abstraction.work() + pairs + tubes.cells.len() as u64 * CURVE_CELL_WORK;

        let paired = starts.iter().filter_map(|&(cell, twin)| Some((tubes.find(twin)?, cell)));
        let won: Vec<(usize, Cell)> = paired.filter(|&(tube, cell)| game.wins(tube, cell)).collect();
        if won.is_empty() {
            return Err(lost(nothing_wins(&game, &tubes, &curve, &starts)));
        }
        if won.len() < starts.len() && won.len() as f64 <= to_beat * starts.len() as f64 {
            return Ok(Rung::NoBetter);
        }
        let strategy = strategy(&tubes, &won, game.play(won.iter().copied()));
        let counts = Counts {
            initial_cells: starts.len() as u64,
            covered_cells: won.len() as u64,
            ..sizes(&strategy)
        };
        let table = self.lowered.table(grid, Some(curve.grid), inputs, strategy);
        let left_out = starts.iter().filter(|(cell, _)| table.domain().get(*cell).is_none()).copied();
        let gap =
            self.starts.example(&table.grid, left_out).map(|(point, _)| Gap { point, why: Blocking::Game });

        let settings = Settings {
            epsilon: problem.params.epsilon.clone(),
            tau: problem.is_timed().then_some(self.lowered.tau.value),
            theta_p: Vec::new(),
            theta_q: curve.theta,
        };
        let (method, guarantee) = (Method::Feedback, curve.otherwise);
        let game = StrategyCertificate { cuts: abstraction.cuts(), modes: Vec::new() };
        let certificate = Some(Certificate::Strategy { game, curve: None });
        let controller = Controller { method, guarantee, settings, law: Law::Table(table), certificate };
        let solution = Solution { controller, counts, reason: None, warnings: curve.warnings };
        let rung = if gap.is_none() { Rung::Enough } else { Rung::Better };
        Ok(rung(Candidate {
            found: Found { solution, gap },
            error_sets: curve.error_sets,
            handover: Handover { enclosures: abstraction.enclosures(), interiors },
        }))
    }

    /// Why no grid can succeed, if that can be shown. Most searches end before it is worth asking.
    pub fn no_rest(&self) -> Option<&Cause> {
        self.no_rest.get_or_init(|| has_no_rest(self.lowered.original, self.lowered.tau)).as_ref()
    }

    /// Whether a game on so many pairs is within the budget. A hopeless one only shows where it fails.
    fn affords(&self, pairs: u64, inputs: u32, budget: u64) -> bool {
        let bounding = if self.is_advice { u64::from(inputs) * INPUT_WORK } else { 0 };
        let most_pairs = |budget: u64| {
            budget.saturating_sub(self.spent + bounding) * PAIRS_A_STRIP
                / u64::from(inputs).max(PAIRS_A_STRIP)
        };
        pairs <= most_pairs(budget).min(FEEDBACK_PAIRS)
            && (pairs <= most_pairs(HOPELESS_WORK) || self.no_rest().is_none())
    }

    /// The tubes, unless the game on them is sure to be lost.
    fn tubes(&self, gridded: &GriddedPlant, curve: &CurveModel) -> Result<Tubes, FeedbackLoss> {
        let (problem, epsilon) = (self.job.problem, &self.job.problem.params.epsilon);
        let tubes = Tubes::new(gridded, self.tracking, curve, epsilon).map_err(|tracked| {
            let half_cell = curve.grid.axes[tracked].pitch / 2.0;
            FeedbackLoss::NoRoom { tracked, theta: curve.theta[tracked], half_cell }
        })?;
        match tubes.too_narrow(problem, gridded, self.tracking) {
            Some((tracked, spread)) => Err(FeedbackLoss::Spread {
                tracked,
                spread: spread / 2.0,
                room: epsilon[tracked] - curve.theta[tracked],
            }),
            None => Ok(tubes),
        }
    }
}

fn nothing_wins(game: &PairGame, tubes: &Tubes, curve: &CurveModel, starts: &[Start]) -> FeedbackLoss {
    let first_tubes: Vec<usize> = starts.iter().filter_map(|&(_, twin)| tubes.find(twin)).collect();
    let centre = |tube: usize| curve.grid.centre(tubes.cells[tube]).collect();
    match first_tubes.get(first_tubes.len() / 2).and_then(|&tube| game.dead_end(tube)) {
        Some(tube) if tubes.tubes[tube].next.is_none() => FeedbackLoss::CurveLeaves { after: centre(tube) },
        Some(tube) => FeedbackLoss::CannotHold { at: centre(tube) },
        None => FeedbackLoss::CannotCatchUp,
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
