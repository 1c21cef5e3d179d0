//! The inputs that win from each cell, and the use of that freedom to make long runs.

use rayon::prelude::*;

use super::frame::{Frame, Position, advance, ones};
use super::set::CellSet;

/// For each word of a frame and each input, the cells from which that input wins.
#[derive(Clone)]
pub struct Choices {
    inputs: usize,
    words: Vec<u64>,
}

impl Choices {
    pub fn new(frame: &Frame, inputs: usize) -> Self {
        Self { inputs, words: vec![0; frame.words * inputs] }
    }

    pub fn of_word(&self, word: usize) -> &[u64] {
        &self.words[word * self.inputs..][..self.inputs]
    }

    /// Replaces what was known of some cells of a word.
    pub fn note(&mut self, word: usize, cells: u64, forced: &[u64]) {
        for (known, forced) in self.words[word * self.inputs..].iter_mut().zip(forced) {
            *known = *known & !cells | forced;
        }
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
            self.note(word, bits, &kept);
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
