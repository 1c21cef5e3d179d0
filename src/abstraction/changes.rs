//! Which words of a set have a successor among those that the last round changed.

use rayon::prelude::*;

use super::frame::Frame;
use super::predecessors::{Abstraction, Scratch};
use super::set::CellSet;

/// For each word, a box of words that holds every successor of its cells under every input.
pub struct SuccessorBounds {
    /// For each word and axis, the first place and the one after the last.
    boxes: Vec<[u32; 2]>,
}

/// For each word, how many changed words lie at or before it on every axis.
pub struct Changes<'a> {
    frame: &'a Frame,
    sums: Vec<u32>,
}

impl SuccessorBounds {
    /// `cells` has the frame of the whole grid.
    pub fn new(abstraction: &Abstraction, cells: &CellSet) -> Self {
        let (frame, along) = (&*cells.frame, abstraction.along);
        let mut boxes = vec![[u32::MAX, 0]; frame.words * frame.sides.len()];
        let survey = |scratch: &mut Scratch, (word, bound): (usize, &mut [[u32; 2]])| {
            abstraction.segments(frame, word, cells.words[word], |segment| {
                segment.aim(scratch);
                let start = scratch.offset[along];
                // Bounds are monotone along a row, so its two ends have the extremes.
                for bit in [segment.cells.trailing_zeros(), segment.cells.ilog2()] {
                    scratch.offset[along] = start + i64::from(bit);
                    for map in segment.block.maps.iter().flatten() {
                        map.successors(&scratch.offset, &mut scratch.low, &mut scratch.high);
                        for (axis, (side, [from, to])) in frame.sides.iter().zip(&mut *bound).enumerate() {
                            let (mut low, mut high) = (scratch.low[axis], scratch.high[axis]);
                            if side.period.is_some() && (low < 0 || high >= side.count) {
                                (low, high) = (0, side.count - 1);
                            }
                            let unit = if axis == along { 6 } else { 0 };
                            let place = |position: i64| (position.clamp(0, side.count - 1) >> unit) as u32;
                            (*from, *to) = (place(low).min(*from), (place(high) + 1).max(*to));
                        }
                    }
                }
            });
        };
        boxes.par_chunks_mut(frame.sides.len()).enumerate().for_each_init(|| abstraction.scratch(), survey);
        Self { boxes }
    }

    pub fn meets(&self, word: usize, changes: &Changes) -> bool {
        let dimension = changes.frame.sides.len();
        changes.within(&self.boxes[word * dimension..][..dimension], &changes.frame.strides, 0) != 0
    }
}

impl<'a> Changes<'a> {
    pub fn new(frame: &'a Frame, words: &[usize]) -> Self {
        let mut sums = vec![0_u32; frame.words];
        words.iter().for_each(|&word| sums[word] = 1);
        for (&stride, &extent) in frame.strides.iter().zip(&frame.extents).filter(|&(_, &extent)| extent > 1)
        {
            for slab in sums.chunks_exact_mut(stride * extent) {
                for i in stride..slab.len() {
                    slab[i] += slab[i - stride];
                }
            }
        }
        Self { frame, sums }
    }

    /// The count in a box, by inclusion and exclusion.
    fn within(&self, sides: &[[u32; 2]], strides: &[usize], word: usize) -> u32 {
        let ([from, to], rest) = (sides[0], &sides[1..]);
        let before = |end: u32| match end {
            0 => 0,
            _ if rest.is_empty() => self.sums[word + (end as usize - 1) * strides[0]],
            _ => self.within(rest, &strides[1..], word + (end as usize - 1) * strides[0]),
        };
        match if from < to { before(to) } else { 0 } {
            0 => 0,
            all => all - before(from),
        }
    }
}
