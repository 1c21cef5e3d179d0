//! The inputs that win from each cell, while a game is being solved.

use super::every_choice::{EveryChoice, best_axis};
use super::frame::Frame;
use super::labels::Labels;
use super::predecessors::Abstraction;
use super::set::CellSet;
use crate::grid::{Cell, Run};
use crate::team::{Team, Topic};

/// Ranks exchange about this many runs at a time, so that no table is held twice.
const RUNS_AN_EXCHANGE: usize = 1 << 16;

/// An input forces some cells of a word.
#[derive(Clone, Copy, Debug)]
pub struct Note {
    pub word: usize,
    pub input: u32,
    pub cells: u64,
}

/// How many of the inputs that win from a cell are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breadth {
    /// The first, in the order of [`super::GriddedPlant::trials`].
    First,
    Every,
}

#[derive(Clone)]
pub enum Choices {
    /// A bit for each cell and input, on every rank.
    Dense(EveryChoice),
    /// For a large game. A rank has only the cells that it works on.
    Sparse(Labels, Breadth),
}

/// Runs of cells, in no order, whose values are places in a list of sets of inputs.
pub struct Chosen {
    pub runs: Vec<Run>,
    /// Each ascends, so that its most preferred input is first.
    pub inputs: Vec<Vec<usize>>,
}

impl Choices {
    /// For a game on the whole grid.
    pub fn new(abstraction: &Abstraction, frame: &Frame) -> Self {
        if abstraction.gridded.is_large {
            let breadth = if abstraction.gridded.has_preference() { Breadth::Every } else { Breadth::First };
            Self::Sparse(Labels::new(frame, abstraction.inputs()), breadth)
        } else {
            Self::Dense(EveryChoice::new(frame, abstraction.inputs()))
        }
    }

    /// Whether a large game is from now on to note every input that wins. A small one always does.
    pub fn keep_every(&mut self, every: bool) {
        if let Self::Sparse(_, breadth) = self {
            *breadth = if every { Breadth::Every } else { Breadth::First };
        }
    }

    pub(super) fn breadth(&self) -> Breadth {
        if let Self::Sparse(_, breadth) = self { *breadth } else { Breadth::Every }
    }

    pub(super) fn is_dense(&self) -> bool {
        matches!(self, Self::Dense(_))
    }

    /// Replaces what was known of the cells of some notes. Those on one word are together.
    pub(super) fn note(&mut self, notes: &[Note]) {
        let words = notes.chunk_by(|a, b| a.word == b.word);
        match self {
            Self::Dense(every) => words.for_each(|notes| every.note(notes)),
            Self::Sparse(labels, Breadth::Every) => words.for_each(|notes| labels.set_all(notes)),
            Self::Sparse(labels, Breadth::First) => {
                notes.iter().for_each(|note| labels.set(note.word, note.cells, note.input));
            }
        }
    }

    /// The axis along which the fewest runs cover `cells`, where there is the freedom to choose.
    pub fn best_axis(&self, cells: &CellSet) -> usize {
        if let Self::Dense(every) = self { best_axis(&every.run_counts(cells)) } else { 0 }
    }

    /// One input for each of `cells`. Where there is the freedom, it makes long runs along an axis.
    pub fn one_each(&self, cells: &CellSet, axis: usize, team: &Team) -> Chosen {
        let mut chosen = match self {
            Self::Dense(every) => Chosen::new(&every.longest(cells, axis), cells),
            Self::Sparse(labels, _) => Chosen::new(labels, cells).of_all(team),
        };
        chosen.inputs.iter_mut().for_each(|inputs| inputs.truncate(1));
        chosen
    }

    /// All that was noted for each of `cells`.
    pub fn all(&self, cells: &CellSet, team: &Team) -> Chosen {
        match self {
            Self::Dense(every) => Chosen::new(&every.all(cells), cells),
            Self::Sparse(labels, _) => Chosen::new(labels, cells).of_all(team),
        }
    }
}

impl Chosen {
    fn new(labels: &Labels, cells: &CellSet) -> Self {
        let mut runs = labels.runs(cells);
        Self { inputs: labels.inputs(&mut runs), runs }
    }

    /// This rank's together with every other's.
    fn of_all(self, team: &Team) -> Self {
        if team.is_alone() {
            return self;
        }
        let Self { mut runs, inputs } = self;
        // A head is the number of runs, and then each list with a mark after it.
        let lists = inputs.iter().flat_map(|list| list.iter().map(|&input| input as u64).chain([u64::MAX]));
        let heads = team.gather(Topic::Choices, std::iter::once(runs.len() as u64).chain(lists).collect());
        let (mut inputs, mut firsts) = (Vec::new(), Vec::new());
        for head in &heads {
            firsts.push(inputs.len() as u32);
            let lists = head[1..].split(|&input| input == u64::MAX).filter(|list| !list.is_empty());
            inputs.extend(lists.map(|list| list.iter().map(|&input| input as usize).collect()));
        }
        runs.iter_mut().for_each(|run| run.value += firsts[team.rank()]);
        let (own, counts) = (runs.len(), heads.iter().map(|head| head[0] as usize));
        runs.reserve_exact(counts.clone().sum::<usize>() - own);
        let part = RUNS_AN_EXCHANGE.div_ceil(team.size());
        for sent in (0..counts.max().unwrap_or(0)).step_by(part) {
            let words = |run: &Run| [run.first.0, u64::from(run.length) << 32 | u64::from(run.value)];
            let mut messages = team
                .gather(Topic::Table, runs[sent.min(own)..own].iter().take(part).flat_map(words).collect());
            messages.swap_remove(team.rank());
            let run = |&[first, rest]: &[u64; 2]| Run {
                first: Cell(first),
                length: (rest >> 32) as u32,
                value: rest as u32,
            };
            runs.extend(messages.iter().flat_map(|message| message.as_chunks().0).map(run));
        }
        Self { runs, inputs }
    }
}
