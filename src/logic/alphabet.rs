//! The letters that the cells of a grid spell.

use super::Letter;
use crate::grid::{Cell, CellMap, Run};

pub struct Alphabet {
    /// Ascending. At least one.
    pub letters: Vec<Letter>,
    /// The whole grid, as stretches with one letter: the end of each, and the place of its letter.
    stretches: Vec<(u64, u32)>,
}

impl Alphabet {
    /// From the cells in which each atom holds, on a grid of `size` cells. Atoms past the 64th are left out.
    pub fn new<'a>(atoms: impl IntoIterator<Item = &'a CellMap>, size: u64) -> Self {
        let mut changes: Vec<(u64, Letter)> = vec![(size, 0)];
        for (cells, atom) in atoms.into_iter().zip(0..Letter::BITS) {
            changes.extend(
                cells.runs().iter().flat_map(|run| [(run.first.0, 1 << atom), (run.end(), 1 << atom)]),
            );
        }
        changes.sort_unstable();
        let (mut stretches, mut first, mut letter) = (Vec::new(), 0, 0);
        for (cell, bit) in changes {
            if cell > first {
                stretches.push((cell, letter));
            }
            (first, letter) = (cell, letter ^ bit);
        }
        let mut letters: Vec<Letter> = stretches.iter().map(|stretch| stretch.1).collect();
        letters.sort_unstable();
        letters.dedup();
        let place =
            |(end, letter): (u64, Letter)| (end, letters.partition_point(|&other| other < letter) as u32);
        Self { stretches: stretches.into_iter().map(place).collect(), letters }
    }

    /// The cells whose letter, by its place, is wanted.
    pub fn cells(&self, is_wanted: impl Fn(usize) -> bool) -> CellMap {
        let (mut cells, mut first) = (CellMap::default(), 0);
        for &(end, letter) in &self.stretches {
            while first < end && is_wanted(letter as usize) {
                let length = u32::try_from(end - first).unwrap_or(u32::MAX);
                cells.push(Run { first: Cell(first), length, value: 0 });
                first += u64::from(length);
            }
            first = end;
        }
        cells
    }
}
