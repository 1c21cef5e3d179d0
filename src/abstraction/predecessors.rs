//! Controllable predecessors: which inputs force which cells into a set.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::blocks::{Block, Blocks, OutOfMemory, Refinement};
use super::choices::{Choices, Note};
use super::every_choice::EveryChoice;
use super::filter::MoveFilter;
use super::frame::{Frame, Position, bit_range};
use super::plant::GriddedPlant;
use super::set::CellSet;
use super::sheet::SHEET;
use super::sweep::{Findings, Sweep};
use crate::flow::Sealed;
use crate::numeric::Interval;
use crate::progress::{Monitor, checkpoint};
use crate::team::{Holder, Team, Topic};

/// An enclosure takes about as long as the tests of this many strips.
const STRIPS_AN_ENCLOSURE: u64 = 3_000;

/// A round of a fixed point passes over this many words in the time of one such test.
const WORDS_A_STRIP: u64 = 4;

/// A thread takes about this many pairs of a word and an input at a time, and this many such parts make a
/// batch. Batches bound the memory that notes take on their way to their choices.
const PAIRS_A_PART: usize = 2048;
const PARTS_A_BATCH: usize = 128;

pub struct Abstraction<'a> {
    pub gridded: GriddedPlant<'a>,
    /// The axis that the rows of every set run along.
    pub along: usize,
    /// The ranks that share the bounds. Each of them must ask for the same predecessors, in the same order.
    pub team: Team,
    blocks: Blocks,
    strips: AtomicU64,
}

/// Some cells of one word that lie in one block, and in one word of the whole grid.
pub(super) struct Segment<'a> {
    pub block: &'a Block,
    pub word: usize,
    pub cells: u64,
    /// The position that bit 0 would have.
    pub position: &'a [i64],
}

impl<'a> Abstraction<'a> {
    /// `matters` is false of a box of states that no winning cell can meet, and `lengths` is the
    /// usual size of a set's frame on each axis.
    pub fn new(
        gridded: GriddedPlant<'a>,
        refinement: Refinement,
        matters: &(dyn Fn(&[Interval]) -> bool + Sync),
        lengths: &[i64],
        monitor: &Monitor,
    ) -> Result<Self, OutOfMemory> {
        monitor.begin("bounding the flow", gridded.grid.size());
        let team = if gridded.is_shared { monitor.team.clone() } else { Team::default() };
        let blocks = Blocks::new(&gridded, refinement, matters, &team, monitor)?;
        let strips = strips_along(&blocks, lengths, &team);
        // Short rows also waste most of each word.
        let cost = |along: usize| strips[along] as f64 * (1.0 + 1.0 / lengths[along] as f64);
        // The successors of a strip move with it, which those that are clipped do not.
        let along = (0..lengths.len())
            .filter(|&axis| !gridded.drifts(axis))
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(0);
        Ok(Self { gridded, along, team, blocks, strips: AtomicU64::new(0) })
    }

    /// The tree of blocks, as a certificate gives it.
    pub fn cuts(&self) -> Vec<Option<u32>> {
        self.blocks.cuts()
    }

    /// The enclosures that this rank has of each node of that tree, by the input's number. They save
    /// the checker time.
    pub fn enclosures(&self) -> Vec<Vec<Option<Arc<Sealed>>>> {
        self.blocks.enclosures()
    }

    pub fn inputs(&self) -> usize {
        self.gridded.inputs.len()
    }

    /// By how many pitches a bound may exceed that of a single cell.
    pub fn tolerance(&self) -> f64 {
        self.blocks.tolerance
    }

    /// The work so far, in tests of a strip. It is the same on any machine, and for any number of ranks.
    pub fn work(&self) -> u64 {
        self.strips.load(Relaxed) + self.blocks.flows * STRIPS_AN_ENCLOSURE
    }

    /// Counts a pass over every word of a frame as work.
    pub fn count_pass(&self, frame: &Frame) {
        self.strips.fetch_add(frame.words as u64 / WORDS_A_STRIP, Relaxed);
    }

    /// The corners of the box of cells that can be measured after a cell under an input, not
    /// wrapped and perhaps off the grid. `None` if the flow has no bound.
    pub fn successors(&self, position: &[i64], input: usize) -> Option<(Position, Position)> {
        let block = self.blocks.find(position);
        let offset: Position = position.iter().zip(&block.low).map(|(place, low)| place - low).collect();
        let (mut low, mut high) = (offset.clone(), offset.clone());
        let borrowed = self.blocks.borrowed(&self.gridded, block);
        borrowed.as_deref().unwrap_or(block).maps.get(input)?.successors(&offset, &mut low, &mut high);
        self.gridded.clip(&mut low, &mut high);
        Some((low, high))
    }

    pub fn is_on_grid(&self, low: &[i64], high: &[i64]) -> bool {
        let mut sides = self.gridded.grid.axes.iter().zip(low).zip(high);
        sides.all(|((axis, &low), &high)| axis.periodic || 0 <= low && high < i64::from(axis.count))
    }

    #[inline]
    pub(super) fn block_at(&self, position: &[i64]) -> &Block {
        self.blocks.find(position)
    }

    /// Whether it falls to this rank to work on the cells that a word has in a block.
    #[inline]
    pub(super) fn takes(&self, block: &Block, word: usize) -> bool {
        !block.maps.is_empty() && (block.holder == Holder::This || self.team.takes(word / SHEET))
    }

    /// Visits the segments of some cells of a word that fall to this rank, and have bounds.
    #[inline(always)]
    pub(super) fn segments(
        &self,
        frame: &Frame,
        word: usize,
        mut cells: u64,
        mut visit: impl FnMut(Segment),
    ) {
        let mut position = frame.position(word);
        let (position, side) = (&mut position[..], frame.sides[self.along]);
        let start = 64 * (word % frame.extents[self.along]) as i64;
        while cells != 0 {
            let bit = cells.trailing_zeros();
            let first = side.global(start + i64::from(bit));
            position[self.along] = first;
            let block = self.blocks.find(position);
            let within = bit_range(bit, block.high[self.along].min(first | 63) - first + 1);
            position[self.along] -= i64::from(bit);
            if self.takes(block, word) {
                visit(Segment { block, word, cells: cells & within, position });
            }
            cells &= !within;
        }
    }

    /// Those of `cells` that have an input whose successors all lie in `target`, and that
    /// `filter` lets pass. The words ascend. With `choices`, it notes such inputs of theirs.
    pub fn controllable(
        &self,
        frame: &Frame,
        cells: &[(usize, u64)],
        target: &CellSet,
        filter: Option<&MoveFilter>,
        choices: &mut [&mut Choices],
    ) -> Vec<u64> {
        let breadth = choices.iter().map(|choices| choices.breadth()).max();
        let sweep = Sweep { abstraction: self, frame, target, filter, breadth };
        let (mut won, mut strips) = (Vec::with_capacity(cells.len()), 0);
        let mut parts = self.parts(cells).peekable();
        while parts.peek().is_some() {
            let batch: Vec<&[(usize, u64)]> = parts.by_ref().take(PARTS_A_BATCH).collect();
            checkpoint();
            let findings: Vec<Findings> = batch.into_par_iter().map(|part| sweep.run(part)).collect();
            for found in &findings {
                won.extend(&found.won);
                strips += found.strips;
                choices.iter_mut().for_each(|choices| choices.note(&found.notes));
            }
            if !self.team.is_alone() && choices.iter().any(|choices| choices.is_dense()) {
                self.share_notes(&findings, choices);
            }
        }
        self.strips
            .fetch_add(if self.team.is_alone() { strips } else { self.share(&mut won, strips) }, Relaxed);
        won
    }

    /// Cuts a list of words into the parts that threads take. Unless the inputs are very many, none
    /// ends within a sheet.
    fn parts<'b>(&self, mut cells: &'b [(usize, u64)]) -> impl Iterator<Item = &'b [(usize, u64)]> {
        let least = (PAIRS_A_PART / self.inputs()).max(1);
        let most = (PAIRS_A_PART * SHEET / self.inputs()).max(1);
        std::iter::from_fn(move || {
            let last = least.min(cells.len()).checked_sub(1)?;
            let end = (cells[last].0 / SHEET + 1) * SHEET;
            let more = cells[last..].iter().take(most).take_while(|&&(word, _)| word < end).count();
            cells.split_off(..last + more)
        })
    }

    /// Adds what the other ranks have won, and gives the strips of all.
    fn share(&self, won: &mut [u64], strips: u64) -> u64 {
        let words =
            (0..).zip(&*won).filter(|&(_, &cells)| cells != 0).flat_map(|(place, &cells)| [place, cells]);
        let messages = self.team.gather(Topic::Round, std::iter::once(strips).chain(words).collect());
        for &[place, cells] in messages.iter().flat_map(|message| message[1..].as_chunks().0) {
            won[place as usize] |= cells;
        }
        messages.iter().map(|message| message[0]).sum()
    }

    /// Every rank keeps all the choices of a small game.
    fn share_notes(&self, findings: &[Findings], choices: &mut [&mut Choices]) {
        let notes = findings.iter().flat_map(|found| &found.notes);
        let own = notes.flat_map(|note| [note.word as u64, note.input.into(), note.cells]).collect();
        for message in self.team.gather(Topic::Choices, own) {
            let note =
                |&[word, input, cells]: &[u64; 3]| Note { word: word as usize, input: input as u32, cells };
            let notes: Vec<Note> = message.as_chunks().0.iter().map(note).collect();
            choices.iter_mut().filter(|choices| choices.is_dense()).for_each(|choices| choices.note(&notes));
        }
    }

    /// [`Self::controllable`] for a whole set.
    pub fn predecessors(
        &self,
        among: &CellSet,
        target: &CellSet,
        filter: Option<&MoveFilter>,
        choices: &mut [&mut Choices],
    ) -> CellSet {
        let (cells, mut set) = (among.occupied(), CellSet::empty(&among.frame));
        for (&(word, _), won) in
            cells.iter().zip(self.controllable(&among.frame, &cells, target, filter, choices))
        {
            set.words[word] = won;
        }
        set
    }

    /// Every input that forces each of some cells of a small frame into `target`.
    pub fn every_choice(
        &self,
        cells: &CellSet,
        target: &CellSet,
        filter: Option<&MoveFilter>,
    ) -> EveryChoice {
        let mut choices = Choices::Dense(EveryChoice::new(&cells.frame, self.inputs()));
        self.controllable(&cells.frame, &cells.occupied(), target, filter, &mut [&mut choices]);
        let Choices::Dense(every) = choices else { unreachable!("choices keep their form") };
        every
    }
}

/// For rows along each axis, a number in proportion to the strips of one sweep. It is a sum of whole
/// numbers, so that the order of its terms does not matter.
fn strips_along(blocks: &Blocks, lengths: &[i64], team: &Team) -> Vec<u128> {
    let strips = |along: usize| -> u128 {
        let in_block = |block: &Block| {
            let length = (block.high[along] - block.low[along] + 1).min(lengths[along]).min(64) as f64;
            let rates =
                block.maps.iter().map(|map| (map.breaks(lengths.len(), along) + 1.0 / length).min(1.0));
            (rates.sum::<f64>() * block.cells() as f64 * 1e6) as u128
        };
        blocks
            .all()
            .par_iter()
            .filter(|block| block.holder == Holder::This || team.takes(0))
            .map(in_block)
            .sum()
    };
    let own = (0..lengths.len()).map(strips).flat_map(|sum| [sum as u64, (sum >> 64) as u64]).collect();
    let messages = team.gather(Topic::Blocks, own);
    let of_all = |along: usize| {
        messages.iter().map(|sums| u128::from(sums[2 * along + 1]) << 64 | u128::from(sums[2 * along])).sum()
    };
    (0..lengths.len()).map(of_all).collect()
}

impl Segment<'_> {
    /// How far the cell at a bit lies into the block.
    #[inline]
    pub fn offset(&self, along: usize, bit: u32) -> Position {
        let mut offset = Position::from_slice(self.position);
        offset.iter_mut().zip(&self.block.low).for_each(|(place, low)| *place -= low);
        offset[along] += i64::from(bit);
        offset
    }
}
