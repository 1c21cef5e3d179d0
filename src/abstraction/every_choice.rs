//! Every input that wins from each cell of a small frame, and the use of that freedom to make long runs.

use rayon::prelude::*;

use super::choices::Note;
use super::frame::{Frame, Position, advance, bit_range, ones};
use super::labels::Labels;
use super::set::CellSet;

/// For each word of a frame and each input, the cells from which that input wins.
#[derive(Clone)]
pub struct EveryChoice {
    inputs: usize,
    words: Vec<u64>,
}

impl EveryChoice {
    pub fn new(frame: &Frame, inputs: usize) -> Self {
        Self { inputs, words: vec![0; frame.words * inputs] }
    }

    fn of_word(&self, word: usize) -> &[u64] {
        &self.words[word * self.inputs..][..self.inputs]
    }

    /// Replaces what was known of the cells of some notes on one word.
    pub fn note(&mut self, notes: &[Note]) {
        let cells = notes.iter().fold(0, |cells, note| cells | note.cells);
        let known = &mut self.words[notes[0].word * self.inputs..][..self.inputs];
        known.iter_mut().for_each(|known| *known &= !cells);
        notes.iter().for_each(|note| known[note.input as usize] |= note.cells);
    }

    /// All the inputs of each of `cells`.
    pub fn all(&self, cells: &CellSet) -> Labels {
        let (mut labels, mut notes) = (Labels::new(&cells.frame, self.inputs), Vec::new());
        for (word, bits) in cells.occupied() {
            notes.clear();
            let each =
                (0..).zip(self.of_word(word)).map(|(input, wins)| Note { word, input, cells: wins & bits });
            notes.extend(each.filter(|note| note.cells != 0));
            labels.set_all(&notes);
        }
        labels
    }

    /// For each of `cells`, the most preferred input of its run along an axis.
    pub fn longest(&self, cells: &CellSet, axis: usize) -> Labels {
        let (frame, mut labels) = (&*cells.frame, Labels::new(&cells.frame, self.inputs));
        self.runs(cells, axis, |first, mut length, shared| {
            let (mut word, mut bit) = frame.slot(first);
            while length > 0 {
                let taken = if axis == frame.along { length.min(64 - i64::from(bit)) } else { 1 };
                labels.set(word, bit_range(bit, taken), shared[0] as u32);
                (word, length) = (word + frame.strides[axis], length - taken);
                bit = if axis == frame.along { 0 } else { bit };
            }
        });
        labels
    }

    /// Leaves each of `cells` with those of its inputs that `thin` leaves in their list.
    pub fn thin(&mut self, cells: &CellSet, thin: impl Fn(&mut Vec<usize>)) {
        for (word, bits) in cells.occupied() {
            let mut kept = vec![0; self.inputs];
            for bit in ones(bits) {
                let mut inputs =
                    (0..self.inputs).filter(|&input| self.of_word(word)[input] >> bit & 1 == 1).collect();
                thin(&mut inputs);
                inputs.into_iter().for_each(|input| kept[input] |= 1 << bit);
            }
            let known = self.words[word * self.inputs..].iter_mut().zip(kept);
            known.for_each(|(known, kept)| *known = *known & !bits | kept);
        }
    }

    /// Covers `cells` with the fewest runs along an axis whose cells share an input. `visit` gets
    /// each run's first place in the frame, its length, and the inputs that serve all of it.
    pub fn runs(&self, cells: &CellSet, axis: usize, mut visit: impl FnMut(&[i64], i64, &[usize])) {
        let frame = &*cells.frame;
        let high: Position = frame.sides.iter().map(|side| side.count - 1).collect();
        let low: Position = high.iter().map(|_| 0).collect();
        let (mut line, mut shared) = (low.clone(), Vec::new());
        loop {
            line[axis] = 0;
            let (start, start_bit) = frame.slot(&line);
            for place in 0..=high[axis] + 1 {
                let (word, bit) = if axis == frame.along {
                    (start + place as usize / 64, place as u32 % 64)
                } else {
                    (start + place as usize * frame.strides[axis], start_bit)
                };
                let member = place <= high[axis] && cells.words[word] >> bit & 1 == 1;
                let wins = |input: &usize| self.words[word * self.inputs + input] >> bit & 1 == 1;
                if member && shared.iter().any(wins) {
                    shared.retain(wins);
                    continue;
                }
                if !shared.is_empty() {
                    visit(&line, place - line[axis], &shared);
                    shared.clear();
                }
                if member {
                    shared.extend((0..self.inputs).filter(wins));
                    line[axis] = place;
                }
            }
            if !advance(&mut line, &low, &high, axis) {
                return;
            }
        }
    }

    /// The number of runs that cover `cells` along each axis.
    pub fn run_counts(&self, cells: &CellSet) -> Vec<u64> {
        let count = |axis: usize| {
            let mut runs = 0;
            self.runs(cells, axis, |_, _, _| runs += 1);
            runs
        };
        (0..cells.frame.sides.len()).into_par_iter().map(count).collect()
    }
}

/// The axis with the fewest runs.
pub fn best_axis(counts: &[u64]) -> usize {
    (0..counts.len()).min_by_key(|&axis| counts[axis]).unwrap_or(0)
}
