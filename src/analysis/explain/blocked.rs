//! Why a tracker does not start from a cell. A saved controller holds no trace of the search, so
//! this follows the specification's cells again, with every plant cell that can keep up.

use rayon::prelude::*;

use super::{Explanation, Part};
use crate::analysis::dynamics::Dynamics;
use crate::analysis::pairing::Pairing;
use crate::grid::{Cell, InputId, Overlap, Region};
use crate::machine::{Method, Policy, SavedTable};
use crate::model::conjunction;
use crate::numeric::Interval;
use crate::wording::{count, number};

/// The most trajectories for one step, and for the whole account.
const STEP_BUDGET: usize = 40_000;
const BUDGET: usize = 300_000;
const MOST_STEPS: usize = 400;

pub fn explain(saved: SavedTable, cell: Cell, is_initial: bool, explanation: &mut Explanation) {
    let (Some(pairing), Some(spec)) = (Pairing::new(saved), Dynamics::spec(&saved)) else { return };
    let always = Region::new(&saved.problem, &conjunction(&saved.model.spec.always));
    let heading = ["step", "the specification's cell", "the nearest cell of the plant", "reached by"];
    let rows = vec![heading.map(String::from).to_vec()];
    let mut search = Search { saved, pairing, spec, always, rows, tried: 0, is_exhaustive: true };
    let verdict = search.follow(cell);
    if verdict.is_some() && search.rows.len() > 2 {
        explanation.parts.push(Part::Table(search.rows));
    }
    match verdict {
        Some(paragraphs) => {
            if !is_initial {
                explanation.say("With these parameters, that alone would not be enough.");
            }
            paragraphs.into_iter().for_each(|paragraph| explanation.say(paragraph));
            if !search.is_exhaustive {
                explanation.say("There were too many cells and inputs to try them all, so this rests on a sample of them.");
            }
        }
        None if is_initial && saved.controller.method == Method::Feedback => explanation.say(
            "Followed from the centre of its cell and undisturbed, the plant keeps up with the specification. \
             But feedback must win from every point of each cell, under every disturbance and noise, and from \
             here no inputs are sure to. Stronger inputs, smaller steps or a larger `epsilon` would help.",
        ),
        None if is_initial => explanation.say(
            "Followed from the centre of its cell, the plant keeps up with the specification for as long as \
             was tried. So the cell was lost later, or to a margin of the proof: on a cell's edge, between the \
             samples, or where the plant is not shown to contract. A smaller `eta` narrows those margins.",
        ),
        None => explanation.say("The plant seems able to follow the specification from there."),
    }
}

struct Search<'a> {
    saved: SavedTable<'a>,
    pairing: Pairing<'a>,
    spec: Dynamics,
    always: Region,
    rows: Vec<Vec<String>>,
    tried: usize,
    is_exhaustive: bool,
}

/// Where one input takes the plant from one cell.
struct Attempt {
    input: InputId,
    end: Vec<f64>,
    cell: Option<Cell>,
    /// The largest distance from the specification, as a share of what is allowed.
    miss: f64,
}

impl Search<'_> {
    /// The reason why the run blocks, if one is found.
    fn follow(&mut self, start: Cell) -> Option<Vec<String>> {
        let Some(mut spec) = self.pairing.twin(start) else {
            return Some(vec![
                "The point is outside the specification's own range. Widen it in `spec`.".to_owned(),
            ]);
        };
        if !self.is_safe(start) {
            return Some(vec![format!("It blocks at step 0: its cell {TOO_NEAR}")]);
        }
        self.record(spec, start, None);
        let mut history = vec![(spec, vec![start])];
        while history.len() <= MOST_STEPS && self.tried < BUDGET {
            let step = history.len();
            let end = self.spec.nominal(&self.pairing.spec_grid.centre(spec).collect::<Vec<_>>(), &[]);
            let Some(next) = end.as_ref().ok().and_then(|end| self.pairing.spec_grid.locate(end)) else {
                let fate = end.map_or("blows up, or leaves the domain of a function".to_owned(), |end| {
                    format!("goes to {}, outside its range. Widen the range", self.pairing.spec_point(&end))
                });
                return Some(vec![format!("It blocks at step {step}: the specification itself {fate}.")]);
            };
            spec = next;
            let attempts = self.attempts(&history[step - 1].1, spec);
            let mut seen = rustc_hash::FxHashSet::default();
            let cells = attempts.iter().filter_map(|attempt| Some((attempt.cell?, attempt.input)));
            let kept: Vec<(Cell, InputId)> = cells
                .filter(|&(cell, _)| {
                    seen.insert(cell) && self.pairing.is_pair(cell, spec) && self.is_safe(cell)
                })
                .collect();
            let Some(&(nearest, input)) = kept.first() else {
                return Some(self.blocked(step, spec, &attempts));
            };
            self.record(spec, nearest, Some(input));
            let now: (Cell, Vec<Cell>) = (spec, kept.into_iter().map(|(cell, _)| cell).collect());
            if history.contains(&now) || self.is_won(spec, &now.1) {
                break;
            }
            history.push(now);
        }
        None
    }

    /// Whether the controller already goes on from one of these plant cells.
    fn is_won(&self, spec: Cell, cells: &[Cell]) -> bool {
        match &self.saved.table.policy {
            Policy::Tracker(tracker) => {
                let is_start = |&cell: &Cell| {
                    tracker.starts.get(cell).is_some() && self.pairing.twin(cell) == Some(spec)
                };
                cells.iter().any(is_start)
                    || tracker.pairs.iter().any(|pair| pair.spec == spec && cells.contains(&pair.plant))
            }
            Policy::Strategy(strategy) => {
                let mut modes = strategy.modes.iter().filter(|mode| mode.spec == Some(spec));
                modes.any(|mode| cells.iter().any(|&cell| mode.table.get(cell).is_some()))
            }
        }
    }

    /// Every input from every cell, as far as the budget goes, with the nearest end first.
    fn attempts(&mut self, cells: &[Cell], spec: Cell) -> Vec<Attempt> {
        let (grid, inputs) = (&self.saved.table.grid, &self.saved.table.inputs);
        let stride = (inputs.size() as usize).div_ceil(STEP_BUDGET);
        let most_cells = (STEP_BUDGET / inputs.size() as usize).max(1);
        self.is_exhaustive &= stride == 1 && cells.len() <= most_cells;
        let tries = cells
            .iter()
            .take(most_cells)
            .flat_map(|&cell| inputs.ids().step_by(stride).map(move |u| (cell, u)));
        let tries: Vec<(Cell, InputId)> = tries.collect();
        self.tried += tries.len();
        let allowed = self.allowed();
        let attempts =
            tries.into_par_iter().map_with(Dynamics::plant(&self.saved), |plant, (cell, input)| {
                let (x, u): (Vec<f64>, Vec<f64>) =
                    (grid.centre(cell).collect(), inputs.values(input).collect());
                let end = plant.nominal(&x, &u).ok()?;
                let miss = self
                    .pairing
                    .gaps(&end, spec)
                    .zip(&allowed)
                    .map(|(gap, allowed)| gap / allowed)
                    .fold(0.0, f64::max);
                Some(Attempt { input, cell: grid.locate(&end), end, miss })
            });
        let mut attempts: Vec<Attempt> = attempts.flatten().collect();
        attempts.sort_by(|a, b| a.miss.total_cmp(&b.miss));
        attempts
    }

    /// For each tracked state, how far from the specification's centre the plant may end: the
    /// whole cells of slack, and half a cell.
    fn allowed(&self) -> Vec<f64> {
        let states = self.pairing.slack.iter().zip(&self.pairing.spec_grid.axes);
        states.map(|(slack, axis)| ((slack / axis.pitch + 1e-6).floor() + 0.5) * axis.pitch).collect()
    }

    fn is_safe(&self, cell: Cell) -> bool {
        let (grid, settings) = (&self.saved.table.grid, &self.saved.controller.settings);
        // Feedback has no θp: the plant is in its cell, to within the noise.
        let measured = |i: usize| grid.axes[i].pitch / 2.0 + self.saved.model.plant.states[i].noise;
        let reach = (0..).map(|i| settings.theta_p.get(i).copied().unwrap_or_else(|| measured(i)));
        let sides = grid.centre(cell).zip(reach);
        self.always.overlap(&sides.map(|(x, theta)| Interval::new(x - theta, x + theta)).collect::<Vec<_>>())
            == Overlap::Inside
    }

    fn record(&mut self, spec: Cell, plant: Cell, input: Option<InputId>) {
        let shown = |(state, value): (usize, f64)| self.saved.shown(state, value);
        let spec = self.pairing.tracked.iter().copied().zip(self.pairing.spec_grid.centre(spec));
        let plant = self.saved.table.grid.centre(plant).enumerate();
        self.rows.push(vec![
            (self.rows.len() - 1).to_string(),
            spec.map(shown).collect::<Vec<_>>().join(", "),
            plant.map(shown).collect::<Vec<_>>().join(", "),
            input.map_or_else(String::new, |input| self.saved.input(input)),
        ]);
    }

    fn blocked(&self, step: usize, spec: Cell, attempts: &[Attempt]) -> Vec<String> {
        let model = &self.saved.model;
        let target = self.pairing.spec_point(&self.pairing.spec_grid.centre(spec).collect::<Vec<_>>());
        let opening = format!(
            "It blocks at step {step}: the specification goes to the cell {target}, and the plant cannot follow."
        );
        let Some(best) = attempts.first() else {
            return vec![
                opening,
                "Under every input, the plant blows up or leaves the domain of a function.".to_owned(),
            ];
        };
        let nearest = format!(
            "Of {} inputs, {} comes nearest, and takes the plant to {}.",
            count(self.saved.table.inputs.size().into()),
            self.saved.input(best.input),
            self.saved.point(&best.end)
        );
        let mut misses = self.pairing.gaps(&best.end, spec).zip(self.allowed()).zip(&self.pairing.tracked);
        let cause = match misses.find(|((gap, allowed), _)| best.miss > 1.0 && gap / allowed >= best.miss) {
            Some(((gap, allowed), &state)) => format!(
                "That is {} from the cell's centre in `{}`, where the slack and half a cell allow {}. {}",
                number(gap),
                model.plant.states[state].name,
                number(allowed),
                self.advice(best.input)
            ),
            None if best.cell.is_some() => format!("That is near enough, but the cell {TOO_NEAR}"),
            None => "That is near enough, but outside the range of a state. Widen that range.".to_owned(),
        };
        vec![opening, format!("{nearest} {cause}")]
    }

    fn advice(&self, best: InputId) -> String {
        let inputs = &self.saved.table.inputs;
        let mut places = inputs.axes.iter().zip(inputs.positions(best)).zip(self.saved.model.input_names());
        match places
            .find(|((axis, position), _)| axis.count() > 2 && [0, axis.count() - 1].contains(position))
        {
            Some((_, name)) => format!(
                "`{name}` is at its limit: widen its range, slow the specification, or raise `epsilon`."
            ),
            None => {
                "More slack would help: raise `epsilon`, or leave out `eta`, `theta_p` and `theta_q` so that \
                     they are chosen."
                    .to_owned()
            }
        }
    }
}

const TOO_NEAR: &str =
    "comes too near to what an `always` clause forbids. A smaller `eta` lets it go nearer.";
