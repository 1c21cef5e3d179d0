//! Controllable predecessors: which inputs force which cells into a set.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use smallvec::smallvec;

use super::blocks::{Block, Blocks, OutOfMemory, Refinement};
use super::choices::Choices;
use super::filter::MoveFilter;
use super::frame::{Frame, Position, bit_range};
use super::plant::GriddedPlant;
use super::set::CellSet;
use super::successor_map::SuccessorMap;
use crate::flow::Sealed;
use crate::numeric::Interval;
use crate::progress::Monitor;

/// An enclosure takes about as long as the tests of this many strips.
const STRIPS_AN_ENCLOSURE: u64 = 3_000;

/// A round of a fixed point passes over this many words in the time of one such test.
const WORDS_A_STRIP: u64 = 4;

pub struct Abstraction<'a> {
    pub gridded: GriddedPlant<'a>,
    /// The axis that the rows of every set run along.
    pub along: usize,
    blocks: Blocks,
    strips: AtomicU64,
}

/// Some cells of one word that lie in one block, and in one word of the whole grid.
pub(super) struct Segment<'a> {
    pub block: &'a Block,
    pub cells: u64,
    /// The position that bit 0 would have.
    pub position: &'a [i64],
}

/// Working space, so that the inner loops do not allocate.
pub(super) struct Scratch {
    pub offset: Vec<i64>,
    pub low: Vec<i64>,
    pub high: Vec<i64>,
    at: Vec<i64>,
    /// The cells that each input forces.
    forced: Vec<u64>,
    strips: u64,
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
        let blocks = Blocks::new(&gridded, refinement, matters, monitor)?;
        let strips = |along: usize| -> f64 {
            let in_block = |block: &Block| {
                let length = (block.high[along] - block.low[along] + 1).min(lengths[along]).min(64) as f64;
                let maps = block.maps.iter().flatten();
                let rates = maps.map(|map| (map.breaks(lengths.len(), along) + 1.0 / length).min(1.0));
                rates.sum::<f64>() * block.cells() as f64
            };
            // Short rows also waste most of each word.
            blocks.iter().map(in_block).sum::<f64>() * (1.0 + 1.0 / lengths[along] as f64)
        };
        // The successors of a strip move with it, which those that are clipped do not.
        let along = (0..lengths.len())
            .filter(|&axis| !gridded.drifts(axis))
            .min_by(|&a, &b| strips(a).total_cmp(&strips(b)))
            .unwrap_or(0);
        Ok(Self { gridded, along, blocks, strips: AtomicU64::new(0) })
    }

    /// The tree of blocks, as a certificate gives it.
    pub fn cuts(&self) -> Vec<Option<u32>> {
        self.blocks.cuts()
    }

    /// The enclosures of each node of that tree, by the input's number. They save the checker time.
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

    /// The work so far, in tests of a strip. It is the same on any machine.
    pub fn work(&self) -> u64 {
        let flows = self.gridded.inputs.iter().filter(|&&input| self.gridded.acting(input) == input).count();
        let maps = flows * self.blocks.iter().filter(|block| !block.maps.is_empty()).count();
        self.strips.load(Relaxed) + maps as u64 * STRIPS_AN_ENCLOSURE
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
        block.maps.get(input)?.as_ref()?.successors(&offset, &mut low, &mut high);
        self.gridded.clip(&mut low, &mut high);
        Some((low, high))
    }

    pub fn is_on_grid(&self, low: &[i64], high: &[i64]) -> bool {
        let mut sides = self.gridded.grid.axes.iter().zip(low).zip(high);
        sides.all(|((axis, &low), &high)| axis.periodic || 0 <= low && high < i64::from(axis.count))
    }

    pub(super) fn scratch(&self) -> Scratch {
        let zeros = vec![0; self.gridded.grid.dimension()];
        let forced = vec![0; self.inputs()];
        Scratch {
            offset: zeros.clone(),
            low: zeros.clone(),
            high: zeros.clone(),
            at: zeros,
            forced,
            strips: 0,
        }
    }

    #[inline]
    pub(super) fn segments(
        &self,
        frame: &Frame,
        word: usize,
        mut cells: u64,
        mut visit: impl FnMut(Segment),
    ) {
        let mut position: Position = smallvec![0; frame.sides.len()];
        frame.corner(word, &mut position);
        let start = position[self.along];
        for (place, side) in position.iter_mut().zip(&frame.sides) {
            *place = side.global(*place);
        }
        while cells != 0 {
            let bit = cells.trailing_zeros();
            let first = frame.sides[self.along].global(start + i64::from(bit));
            position[self.along] = first;
            let block = self.blocks.find(&position);
            let within = bit_range(bit, block.high[self.along].min(first | 63) - first + 1);
            position[self.along] -= i64::from(bit);
            visit(Segment { block, cells: cells & within, position: &position });
            cells &= !within;
        }
    }

    /// Those of `cells` that have an input whose successors all lie in `target`, and that
    /// `filter` lets pass. With `choices`, it notes every such input of theirs.
    pub fn controllable(
        &self,
        frame: &Frame,
        cells: &[(usize, u64)],
        target: &CellSet,
        filter: Option<&MoveFilter>,
        choices: &mut [&mut Choices],
    ) -> Vec<u64> {
        let noting = !choices.is_empty();
        let try_word = |scratch: &mut Scratch, &(word, cells): &(usize, u64)| {
            let mut won = 0;
            if noting {
                scratch.forced.fill(0);
            }
            self.segments(frame, word, cells, |segment| {
                segment.aim(scratch);
                for (input, map) in segment.block.maps.iter().enumerate() {
                    let open = if noting { segment.cells } else { segment.cells & !won };
                    if open == 0 {
                        break;
                    }
                    let Some(map) = map else { continue };
                    let mut forced = self.forced(map, &segment, open, target, scratch);
                    if let Some(filter) = filter.filter(|_| forced != 0) {
                        forced = filter.clear(self, &segment, input, forced);
                    }
                    scratch.forced[input] |= forced;
                    won |= forced;
                }
            });
            let forced = if noting && won != 0 { scratch.forced.clone() } else { Vec::new() };
            (won, forced, std::mem::take(&mut scratch.strips))
        };
        let mut won = Vec::with_capacity(cells.len());
        // Batches bound the memory that notes take on their way to `choices`.
        for batch in cells.chunks(((1 << 20) / self.inputs()).max(64)) {
            let least = (256 / self.inputs()).max(1);
            let results: Vec<_> =
                batch.par_iter().with_min_len(least).map_init(|| self.scratch(), try_word).collect();
            self.strips.fetch_add(results.iter().map(|result| result.2).sum(), Relaxed);
            for (&(word, _), (cells, forced, _)) in batch.iter().zip(results) {
                choices.iter_mut().for_each(|choices| choices.note(word, cells, &forced));
                won.push(cells);
            }
        }
        won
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

    /// Those of `cells` whose successors under one input all lie in `target`.
    #[inline]
    fn forced(
        &self,
        map: &SuccessorMap,
        segment: &Segment,
        mut cells: u64,
        target: &CellSet,
        scratch: &mut Scratch,
    ) -> u64 {
        let Scratch { offset, low, high, at, strips, .. } = scratch;
        let start = segment.position[self.along] - segment.block.low[self.along];
        let mut forced = 0;
        while cells != 0 {
            let bit = cells.trailing_zeros();
            offset[self.along] = start + i64::from(bit);
            let strip = cells & bit_range(bit, map.strip(offset, self.along, low, high));
            self.gridded.clip(low, high);
            forced |= target.covers(strip >> bit, low, high, at) << bit;
            cells &= !strip;
            *strips += 1;
        }
        forced
    }
}

impl Segment<'_> {
    /// Sets the scratch's offset to that of bit 0 in the block.
    #[inline]
    pub fn aim(&self, scratch: &mut Scratch) {
        for ((offset, place), low) in scratch.offset.iter_mut().zip(self.position).zip(&self.block.low) {
            *offset = place - low;
        }
    }
}
