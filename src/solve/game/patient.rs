//! An attractor whose ranks leave the user's law room.
//!
//! An input makes progress if it lowers the rank. Where the rank is the fewest steps to the goal, only the
//! quickest inputs do, and they overrule nearly any law. But the cells may be ranked in any order in which each
//! can be forced into those before it. So first come those that the law itself takes there. Where there are none,
//! those come that the most inputs take there, and the others wait for a larger target.

use super::fixed_point::{FixedPointSolver, Round};
use crate::abstraction::{CellSet, Choices, Chosen, GriddedPlant, MoveFilter};
use crate::expr::Node;
use crate::grid::{Cell, CellMap, Run};
use crate::problem::{Observation, Preference, Problem};

/// A round takes at least one in so many of the cells that could join. It takes about so many times the rounds.
const PATIENCE: u64 = 8;
/// Rounds that the law alone decides may be tiny, so they end after so many.
const MOST_ROUNDS_OF_LAW: usize = 1024;

/// A preference that a cell tells the value of.
pub struct Law {
    preference: Preference,
    /// The axis of each of its variables. One that it does not read has any.
    axes: Vec<usize>,
}

impl Law {
    /// `None` if it reads a signal that is no axis of the game.
    fn new(problem: &Problem) -> Option<Self> {
        let preference = problem.preference.clone()?;
        let axis = |variable: usize| match variable.checked_sub(preference.states) {
            None => Some(variable),
            Some(_) if !preference.law.steps().contains(&Node::Var(variable)) => Some(0),
            Some(j) => problem.states.iter().position(|state| state.observation == Observation::Signal(j)),
        };
        let axes = (0..preference.states + problem.signals.len()).map(axis).collect::<Option<_>>()?;
        Some(Self { preference, axes })
    }

    /// The cells at whose centre it asks for one of the inputs that were chosen there.
    fn granted(&self, gridded: &GriddedPlant, chosen: &Chosen) -> Vec<Run> {
        let (inputs, mut scratch) = (&gridded.cells.inputs, Vec::new());
        let mut is_granted = |cell: Cell, allowed: &[usize]| {
            let centre: Vec<f64> = gridded.grid.centre(cell).collect();
            let variables: Vec<f64> = self.axes.iter().map(|&axis| centre[axis]).collect();
            let wanted = self.preference.law.at(&variables, &mut scratch).zip(&self.preference.inputs);
            let positions: Vec<(usize, u32)> =
                wanted.map(|(value, &j)| (j, inputs.axes[j].nearest(value, inputs.real))).collect();
            allowed.iter().any(|&input| {
                positions.iter().all(|&(j, at)| inputs.positions(gridded.inputs[input]).nth(j) == Some(at))
            })
        };
        let cells = chosen
            .runs
            .iter()
            .flat_map(|run| run.cells().map(|cell| (cell, &chosen.inputs[run.value as usize])));
        cells
            .filter(|(cell, allowed)| is_granted(*cell, allowed))
            .map(|(first, _)| Run { first, length: 1, value: 0 })
            .collect()
    }
}

/// The share of some cells that have the most inputs, with all that have as many as one of those.
fn freest(Chosen { mut runs, inputs }: Chosen) -> Vec<Run> {
    let freedom = |run: &Run| inputs[run.value as usize].len();
    runs.sort_by_key(|run| std::cmp::Reverse(freedom(run)));
    let mut wanted = runs.iter().map(|run| u64::from(run.length)).sum::<u64>().div_ceil(PATIENCE);
    let is_last = |run: &&Run| {
        wanted = wanted.saturating_sub(run.length.into());
        wanted == 0
    };
    let least = runs.iter().find(is_last).map_or(0, freedom);
    runs.retain(|run| freedom(run) >= least);
    runs
}

impl FixedPointSolver<'_> {
    /// The same solver, which knows the law of the game's problem.
    pub fn preferring(mut self, problem: &Problem) -> Self {
        self.law = Law::new(problem);
        self
    }

    /// As [`Self::attractor`], and with the same result. Under `prefer`, the rounds are more, and more inputs lead
    /// to earlier ones.
    pub(super) fn approach(
        &self,
        won: &mut CellSet,
        within: &CellSet,
        filter: Option<&MoveFilter>,
        choices: &mut [&mut Choices],
    ) -> Vec<Round> {
        let (abstraction, gridded) = (self.abstraction, &self.abstraction.gridded);
        if !gridded.has_preference() {
            return self.attractor(won, within, filter, choices);
        }
        let (mut open, mut rounds) = (within.without(won), Vec::new());
        // The open cells that can be forced into `won`. Their choices stay good as that grows.
        let (mut frontier, mut stale) = (CellSet::empty(&self.frame), open.occupied());
        loop {
            let mut noted = CellSet::empty(&self.frame);
            let forced = abstraction.controllable(&self.frame, &stale, won, filter, choices);
            stale.iter().zip(forced).for_each(|(&(word, _), cells)| noted.words[word] = cells);
            frontier = frontier.or(&noted);
            if frontier.is_empty() {
                return rounds;
            }
            let law = self.law.as_ref().filter(|_| rounds.len() < MOST_ROUNDS_OF_LAW);
            let granted = law.map(|law| law.granted(gridded, &choices[0].all(&noted, &abstraction.team)));
            let runs = granted
                .filter(|runs| !runs.is_empty())
                .unwrap_or_else(|| freest(choices[0].all(&frontier, &abstraction.team)));
            let joining = CellSet::of_cells(&self.frame, &gridded.grid, &CellMap::of_runs(runs));

            (*won, open, frontier) = (won.or(&joining), open.without(&joining), frontier.without(&joining));
            let round = joining.occupied();
            stale = self.bounds.affected(&open, &round.iter().map(|&(word, _)| word).collect::<Vec<_>>());
            rounds.push(round);
            abstraction.count_pass(&self.frame);
        }
    }
}
