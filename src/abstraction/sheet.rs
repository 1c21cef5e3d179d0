//! The test of many words at once, in wide vectors, where every cell's box is one box moved with it.
//!
//! That is so where the flow does not read the axis of the rows, as with a vehicle's position. If it does
//! not read the next axis either, the rows of a plane lie end to end, and a move is one shift of all their
//! bits. The target has the same frame as the cells, and that is the whole grid.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u64x8};

use super::blocks::Block;
use super::choices::{Breadth, Note};
use super::frame::{Frame, Position, advance, bit_span, ones};
use super::successor_map::{FRACTION, ONE, SuccessorMap};
use super::sweep::{Findings, Sweep};

/// The words in a vector.
const LANES: usize = 8;
/// A sheet lies within one aligned stretch of this many words.
pub const SHEET: usize = 64;
/// Fewer words than this are quicker one by one.
const FEWEST_WORDS: usize = 3;

/// Those of some cells of a word that a map forces, found word by word.
pub type Plainly<'a> = &'a dyn Fn(&Block, SuccessorMap, usize, u64) -> u64;

/// Some words that are near each other, in one plane of one block.
pub struct Sheet<'a> {
    sweep: Sweep<'a>,
    block: &'a Block,
    words: &'a [(usize, u64)],
    /// The axis from one row to the next, or else that of the rows.
    across: usize,
    /// The corner of a rectangle of the block that holds the cells, and how far it reaches from there
    /// along the rows and across them.
    corner: Position,
    reach: [i64; 2],
}

/// The box of a cell, from that cell.
struct Move {
    low: Position,
    high: Position,
}

enum Fit {
    Moves,
    LeavesGrid,
    /// The boxes differ, or may cross a seam or be clipped.
    Awkward,
}

impl<'a> Sheet<'a> {
    /// The longest sheet that `words` begin with, if one is worth it.
    pub fn new(sweep: Sweep<'a>, words: &'a [(usize, u64)]) -> Option<Self> {
        let (frame, along, (first, cells)) = (sweep.frame, sweep.frame.along, words[0]);
        let mut end = (first / SHEET + 1) * SHEET;
        words.get(FEWEST_WORDS - 1).filter(|&&(word, _)| word < end && cells != 0)?;
        let mut corner = frame.position(first);
        corner[along] += i64::from(cells.trailing_zeros());
        let block = Some(sweep.abstraction.block_at(&corner)).filter(|block| block.is_rigid(along))?;

        let (row, last) = (frame.extents[along], frame.sides[along].count - 1);
        let across = usize::from(along == 0).min(corner.len() - 1);
        let is_plane =
            across != along && block.is_rigid(across) && (block.low[along], block.high[along]) == (0, last);
        let row_start = first - first % row;
        end = end.min(match (is_plane, block.high[along] == last) {
            (true, _) => row_start + row * (block.high[across] - corner[across] + 1) as usize,
            (false, true) => row_start + row,
            (false, false) => row_start + (block.high[along] + 1) as usize / 64,
        });
        let words = &words[..words.iter().take_while(|&&(word, _)| word < end).count()];
        let span = words.get(FEWEST_WORDS - 1..)?.last()?.0 - row_start;
        let reach = if is_plane {
            corner[along] = 0;
            [last, (span / row) as i64]
        } else {
            [last.min(64 * span as i64 + 63) - corner[along], 0]
        };
        Some(Self { sweep, block, words, across, corner, reach })
    }

    /// Gives the cells of each of its words that some input forces, and adds the rest to `findings`.
    pub fn sweep(&self, plainly: Plainly, findings: &mut Findings) -> impl Iterator<Item = u64> + use<'a> {
        let (first, noted) = (self.words[0].0, findings.notes.len());
        let mut won = [0; SHEET];
        if self.sweep.abstraction.takes(self.block, first) {
            dispatch!(Level::new(), simd => self.each_input(simd, plainly, &mut won, findings));
            findings.notes[noted..].sort_unstable_by_key(|note| note.word);
        }
        self.words.iter().map(move |&(word, _)| won[word - first])
    }

    #[inline(always)]
    fn each_input<S: Simd>(
        &self,
        simd: S,
        plainly: Plainly,
        won: &mut [u64; SHEET],
        findings: &mut Findings,
    ) {
        let (Sweep { abstraction, breadth, .. }, first) = (self.sweep, self.words[0].0);
        // The open cells, and a bit for each word that has any.
        let (mut open, mut busy) = ([0; SHEET], 0_u64);
        for &(word, cells) in self.words {
            (open[word - first], busy) = (cells, busy | u64::from(cells != 0) << (word - first));
        }
        let offset: Position = self.corner.iter().zip(&self.block.low).map(|(at, low)| at - low).collect();
        let (mut step, mut rows) = (Move { low: offset.clone(), high: offset.clone() }, Vec::new());
        let mut forced = [0; SHEET];
        for &(input, _) in &abstraction.gridded.trials {
            let Some(map) = self.block.maps.get(input as usize) else { continue };
            findings.strips += u64::from(busy.count_ones());
            let hit = match self.fit(map, &offset, &mut step) {
                Fit::LeavesGrid => continue,
                Fit::Moves => self.covered(simd, &step, (&open, busy), &mut rows, &mut forced),
                Fit::Awkward => {
                    for place in ones(busy).map(|place| place as usize) {
                        forced[place] = plainly(self.block, map, first + place, open[place]);
                    }
                    busy
                }
            };
            for place in ones(hit).map(|place| place as usize).filter(|&place| forced[place] != 0) {
                let cells = forced[place];
                won[place] |= cells;
                findings.notes.extend(breadth.map(|_| Note { word: first + place, input, cells }));
                if breadth != Some(Breadth::Every) {
                    open[place] &= !cells;
                    busy &= !(u64::from(open[place] == 0) << place);
                }
            }
            if busy == 0 {
                break;
            }
        }
    }

    /// Writes the move under a map, if all the cells make the same one.
    #[inline(always)]
    fn fit(&self, map: SuccessorMap, offset: &[i64], step: &mut Move) -> Fit {
        let (frame, across) = (self.sweep.frame, self.across);
        let axes = map.0.chunks_exact(offset.len() + 2).zip(&frame.sides).zip(&self.corner);
        let mut fit = Fit::Moves;
        for (axis, (((row, side), &at), (low, high))) in
            axes.zip(step.low.iter_mut().zip(&mut step.high)).enumerate()
        {
            let moved: i64 = row[2..].iter().zip(offset).map(|(slope, steps)| slope * steps).sum();
            let along = (row[2 + frame.along] - ONE * i64::from(axis == frame.along)) * self.reach[0];
            let over = (row[2 + across] - ONE * i64::from(axis == across)) * self.reach[1];
            let (down, up) = (moved + along.min(0) + over.min(0), moved + along.max(0) + over.max(0));
            let (least, most) = ((row[0] + down) >> FRACTION, (row[1] + up) >> FRACTION);
            if (row[0] + up) >> FRACTION != least || (row[1] + down) >> FRACTION != most {
                return Fit::Awkward;
            }
            (*low, *high) = (least - at, most - at);
            let reach =
                self.reach[0] * i64::from(axis == frame.along) + self.reach[1] * i64::from(axis == across);
            if least < 0 || most + reach >= side.count {
                if side.period.is_some() || self.sweep.abstraction.gridded.drifts(axis) {
                    return Fit::Awkward;
                }
                if least + reach < 0 || most >= side.count || most - least >= side.count {
                    fit = Fit::LeavesGrid;
                }
            }
        }
        if matches!(fit, Fit::Moves) && step.high[frame.along] - step.low[frame.along] >= 64 {
            Fit::Awkward
        } else {
            fit
        }
    }

    /// Writes the open cells whose moved boxes the target holds, in the words that it gives a bit for.
    /// `rows` is working space.
    #[inline(always)]
    fn covered<S: Simd>(
        &self,
        simd: S,
        step: &Move,
        (open, busy): (&[u64; SHEET], u64),
        rows: &mut Vec<i64>,
        forced: &mut [u64; SHEET],
    ) -> u64 {
        let (Sweep { frame, target, .. }, first) = (self.sweep, self.words[0].0);
        let (low, high, mut hit) = (bits(frame, &step.low), bits(frame, &step.high), 0);
        rows.clear();
        for place in (0..=busy.ilog2() as usize).step_by(LANES).filter(|place| (busy >> place) as u8 != 0) {
            let start = 64 * (first + place) as i64;
            // Most boxes that fail do so at one end or the other.
            let mut cells = u64x8::from_slice(simd, &open[place..place + LANES])
                & read(simd, &target.words, start + high)
                & read(simd, &target.words, start + low);
            if cells.simd_eq(0).all_true() {
                continue;
            }
            if rows.is_empty() {
                list_rows(frame, step, rows);
            }
            let [mut near, mut far] = [u64x8::splat(simd, u64::MAX); 2];
            for &row in &*rows {
                near &= read(simd, &target.words, start + row);
                far &= read(simd, &target.words, start + row + 64);
                if (cells & near).simd_eq(0).all_true() {
                    break;
                }
            }
            let (width, mut done) = ((step.high[frame.along] - step.low[frame.along] + 1) as u32, 1);
            while done < width {
                let shift = done.min(width - done);
                near &= near >> shift | far << (64 - shift);
                far &= far >> shift;
                done += shift;
            }
            cells &= near;
            cells.store_slice(&mut forced[place..place + LANES]);
            hit |= cells.simd_ne(0).to_bitmask() << place;
        }
        for place in ones(hit).map(|place| place as usize) {
            forced[place] &= self.staying(first + place, step);
        }
        hit
    }

    /// The cells of a word whose boxes stay in their plane. What was read for the others was not theirs.
    #[inline]
    fn staying(&self, word: usize, Move { low, high }: &Move) -> u64 {
        let (frame, along, across) = (self.sweep.frame, self.sweep.frame.along, self.across);
        let (row, start) = (word / frame.extents[along], 64 * (word % frame.extents[along]) as i64);
        let rows = frame.sides[across].count;
        if across != along && !(-low[across]..rows - high[across]).contains(&(row as i64 % rows)) {
            return 0;
        }
        bit_span(-low[along] - start, frame.sides[along].count - high[along] - start)
    }
}

/// How many bits on a move by so many cells on each axis goes.
#[inline(always)]
fn bits(frame: &Frame, cells: &[i64]) -> i64 {
    let axes = cells.iter().zip(&frame.strides).enumerate();
    axes.map(|(axis, (cells, &stride))| cells * if axis == frame.along { 1 } else { 64 * stride as i64 })
        .sum()
}

/// [`bits`] for the start of each row of a box.
fn list_rows(frame: &Frame, Move { low, high }: &Move, rows: &mut Vec<i64>) {
    let mut at = low.clone();
    let (at, low, high) = (&mut at[..], &low[..], &high[..]);
    loop {
        rows.push(bits(frame, at));
        if !advance(at, low, high, frame.along) {
            return;
        }
    }
}

/// The bits of some words from one bit on. Those outside the words are clear.
#[inline(always)]
fn read<S: Simd>(simd: S, words: &[u64], bit: i64) -> u64x8<S> {
    let (index, shift) = (bit >> 6, (bit & 63) as u32);
    let at_edge;
    let words = match words.get(index as usize..).and_then(<[u64]>::first_chunk) {
        Some(words) => words,
        None => {
            at_edge = padded(words, index);
            &at_edge
        }
    };
    u64x8::from_slice(simd, &words[..LANES]) >> shift
        | (u64x8::from_slice(simd, &words[1..]) << 1) << (63 - shift)
}

#[cold]
fn padded(words: &[u64], index: i64) -> [u64; LANES + 1] {
    std::array::from_fn(|lane| words.get((index + lane as i64) as usize).copied().unwrap_or(0))
}
