//! Sets of cells as bits, and the test of many boxes against one at once.

use std::sync::Arc;

use smallvec::smallvec;

use super::canvas::painted_runs;
use super::frame::{Frame, Position, advance, bit_range, ones};
use crate::grid::{Cell, CellMap, Grid, Run};

/// Bits past the end of a row are always clear.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CellSet {
    pub frame: Arc<Frame>,
    pub words: Vec<u64>,
}

impl CellSet {
    pub fn empty(frame: &Arc<Frame>) -> Self {
        Self { frame: Arc::clone(frame), words: vec![0; frame.words] }
    }

    pub fn full(frame: &Arc<Frame>) -> Self {
        let (length, row) = (frame.sides[frame.along].count, frame.extents[frame.along]);
        let words = (0..frame.words).map(|word| bit_range(0, length - 64 * (word % row) as i64));
        Self { frame: Arc::clone(frame), words: words.collect() }
    }

    /// The cells of a map, in a frame that is the whole grid.
    pub fn of_cells(frame: &Arc<Frame>, grid: &Grid, cells: &CellMap) -> Self {
        let mut set = Self::empty(frame);
        for run in cells.runs() {
            let mut first = run.first.0;
            while first < run.end() {
                let low: Position = grid.positions(Cell(first)).map(i64::from).collect();
                let length = (frame.sides[0].count - low[0]).min((run.end() - first) as i64);
                if frame.along == 0 {
                    let mut high = low.clone();
                    high[0] += length - 1;
                    set.insert_box(&low, &high);
                } else {
                    let (word, bit) = frame.slot(&low);
                    let words = set.words[word..].iter_mut().step_by(frame.strides[0]);
                    words.take(length as usize).for_each(|word| *word |= 1 << bit);
                }
                first += length as u64;
            }
        }
        set
    }

    /// The cells of a whole grid's set as runs of one value, in no order.
    pub fn runs(&self, value: u32) -> Vec<Run> {
        painted_runs(&self.frame, |canvas| {
            canvas.words.clone().for_each(|word| canvas.paint(word, self.words[word], Some(value)));
        })
    }

    /// The cells of this set that lie in another frame.
    pub fn seen_in(&self, frame: &Arc<Frame>) -> Self {
        let mut set = Self::full(frame);
        let mut local: Position = smallvec![0; frame.sides.len()];
        for (word, bits) in set.words.iter_mut().enumerate() {
            frame.corner(word, &mut local);
            let position = frame.global(&local);
            *bits &= self.row(&position).map_or(0, |row| self.read(row, position[frame.along]));
        }
        set
    }

    pub fn size(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub fn and(&self, other: &Self) -> Self {
        self.zipped(other, |a, b| a & b)
    }

    pub fn or(&self, other: &Self) -> Self {
        self.zipped(other, |a, b| a | b)
    }

    pub fn without(&self, other: &Self) -> Self {
        self.zipped(other, |a, b| a & !b)
    }

    fn zipped(&self, other: &Self, op: impl Fn(u64, u64) -> u64) -> Self {
        debug_assert_eq!(self.frame, other.frame);
        let words = self.words.iter().zip(&other.words).map(|(&a, &b)| op(a, b)).collect();
        Self { frame: Arc::clone(&self.frame), words }
    }

    /// Whether the set holds the cell at a position, which need not be wrapped.
    pub fn holds(&self, position: &[i64]) -> bool {
        self.frame.local(position).is_some_and(|local| {
            let (word, bit) = self.frame.slot(&local);
            self.words[word] >> bit & 1 == 1
        })
    }

    /// Whether the set holds every cell of a box, which need not be wrapped.
    pub fn holds_box(&self, low: &[i64], high: &[i64]) -> bool {
        self.covers(1, low, high, &mut low.to_vec()) != 0
    }

    /// On each axis, the number of positions that some cell of the set has.
    pub fn widths(&self) -> Vec<i64> {
        let frame = &*self.frame;
        let mut seen: Vec<Vec<u64>> = frame.extents.iter().map(|&extent| vec![0; extent]).collect();
        for (word, bits) in self.occupied() {
            for (axis, seen) in seen.iter_mut().enumerate() {
                seen[word / frame.strides[axis] % frame.extents[axis]] |=
                    if axis == frame.along { bits } else { 1 };
            }
        }
        seen.iter().map(|seen| seen.iter().map(|bits| i64::from(bits.count_ones())).sum()).collect()
    }

    /// The words that hold a cell, with their places.
    pub fn occupied(&self) -> Vec<(usize, u64)> {
        self.words.iter().copied().enumerate().filter(|&(_, bits)| bits != 0).collect()
    }

    /// The position on the grid of each cell.
    pub fn positions(&self) -> impl Iterator<Item = Position> {
        self.words.iter().enumerate().flat_map(move |(word, &bits)| {
            ones(bits).map(move |bit| {
                let mut local: Position = smallvec![0; self.frame.sides.len()];
                self.frame.corner(word, &mut local);
                local[self.frame.along] += i64::from(bit);
                self.frame.global(&local)
            })
        })
    }

    /// The first word of the row through a position.
    #[inline]
    fn row(&self, position: &[i64]) -> Option<usize> {
        let frame = &*self.frame;
        let mut row = 0;
        for (axis, ((side, stride), &place)) in
            frame.sides.iter().zip(&frame.strides).zip(position).enumerate()
        {
            if axis != frame.along {
                row += side.local(place)? as usize * stride;
            }
        }
        Some(row)
    }

    /// Adds the part of a box that lies in the frame.
    pub fn insert_box(&mut self, low: &[i64], high: &[i64]) {
        let along = self.frame.along;
        let side = self.frame.sides[along];
        // One turn of a periodic axis holds all of its cells.
        let one_turn =
            |i: usize| self.frame.sides[i].period.map_or(high[i], |period| high[i].min(low[i] + period - 1));
        let high = &(0..high.len()).map(one_turn).collect::<Position>();
        let mut at = Position::from_slice(low);
        loop {
            if let Some(row) = self.row(&at) {
                let mut position = low[along];
                while position <= high[along] {
                    let Some(local) = side.local(position) else {
                        position += 1;
                        continue;
                    };
                    let length = (high[along] - position + 1).min(side.count - local).min(64 - local % 64);
                    self.words[row + local as usize / 64] |= bit_range((local % 64) as u32, length);
                    position += length;
                }
            }
            if !advance(&mut at, low, high, along) {
                return;
            }
        }
    }

    /// The 64 cells of a row from a place in the frame. Those outside the frame are clear.
    #[inline]
    fn read_local(&self, row: usize, local: i64) -> u64 {
        let length = self.frame.extents[self.frame.along];
        let word = |index: i64| if (index as usize) < length { self.words[row + index as usize] } else { 0 };
        let pair = u128::from(word((local >> 6) + 1)) << 64 | u128::from(word(local >> 6));
        (pair >> (local & 63)) as u64
    }

    /// The 64 cells of a row from a position, round the seam if there is one.
    #[inline(always)]
    fn read(&self, row: usize, position: i64) -> u64 {
        let side = &self.frame.sides[self.frame.along];
        match side.period {
            None => self.read_local(row, position - side.first),
            Some(period) => self.read_round(row, position - side.first, period),
        }
    }

    fn read_round(&self, row: usize, local: i64, period: i64) -> u64 {
        let (mut bits, mut filled, mut local) = (0, 0, local.rem_euclid(period));
        while filled < 64 {
            bits |= self.read_local(row, local) << filled;
            filled += period - local;
            local = 0;
        }
        bits
    }

    /// Those bits `b` of `strip` for which the set holds the whole box from `low` to `high`,
    /// moved `b` cells along the rows. `at` is working space.
    #[inline]
    pub(super) fn covers(&self, mut strip: u64, low: &[i64], high: &[i64], at: &mut [i64]) -> u64 {
        let along = self.frame.along;
        let mut is_wide = false;
        for (((at, low), high), side) in at.iter_mut().zip(low).zip(high).zip(&self.frame.sides) {
            (*at, is_wide) = (*low, is_wide | (high - low >= side.count));
        }
        if is_wide {
            return self.covers_wide(strip, low, high, at);
        }
        // Most boxes that fail do so at one end or the other, and the loop begins at the low one.
        strip &= self.row(high).map_or(0, |row| self.read(row, high[along]));
        if strip == 0 {
            return 0;
        }
        loop {
            let Some(row) = self.row(at) else { return 0 };
            let mut from = low[along];
            while from <= high[along] {
                let near = self.read(row, from);
                if strip & near == 0 {
                    return 0;
                }
                let width = (high[along] - from + 1).min(64);
                let spills = i64::from(strip.leading_zeros()) < width - 1;
                let far = if spills { self.read(row, from + 64) } else { 0 };
                strip &= eroded(u128::from(far) << 64 | u128::from(near), width);
                from += width;
            }
            if strip == 0 || !advance(at, low, high, along) {
                return strip;
            }
        }
    }

    /// One turn of a periodic axis is all of it, and a longer box leaves any other axis.
    #[cold]
    fn covers_wide(&self, strip: u64, low: &[i64], high: &[i64], at: &mut [i64]) -> u64 {
        let mut high = Position::from_slice(high);
        for ((side, low), high) in self.frame.sides.iter().zip(low).zip(&mut high) {
            if *high - low >= side.count {
                if side.period != Some(side.count) {
                    return 0;
                }
                *high = low + side.count - 1;
            }
        }
        self.covers(strip, low, &high, at)
    }
}

/// The low bits that start `width` set bits in a row.
#[inline]
pub(super) fn eroded(mut bits: u128, width: i64) -> u64 {
    let mut done = 1;
    while done < width {
        let step = done.min(width - done);
        bits &= bits >> step;
        done += step;
    }
    bits as u64
}
