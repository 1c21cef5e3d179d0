//! The order in which cells came to win, which is the certificate that goals are met.

use super::fixed_point::Round;
use crate::abstraction::{CellSet, Position, ones};
use crate::grid::{Cell, CellMap, Run};

/// A later entry for a cell replaces an earlier one. A cell that has none has the rank 0.
#[derive(Clone, Default)]
pub struct RankLog(Vec<(u32, Round)>);

impl RankLog {
    /// Gives each round the next rank of a clock.
    pub fn record(&mut self, clock: &mut u32, rounds: impl IntoIterator<Item = Round>) {
        for round in rounds.into_iter().filter(|round| !round.is_empty()) {
            *clock += 1;
            self.0.push((*clock, round));
        }
    }

    pub fn set(&mut self, rank: u32, cells: &CellSet) {
        self.0.push((rank, cells.occupied()));
    }

    pub fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// The ranks of the cells of `won`. `canvas` is working space, with a place for each cell.
    pub fn map(&self, won: &CellSet, canvas: &mut [u32]) -> CellMap {
        let frame = &*won.frame;
        if self.0.is_empty() {
            return CellMap::default();
        }
        canvas.fill(0);
        let (strides, mut corner): (_, Position) =
            (frame.cell_strides(), frame.sides.iter().map(|_| 0).collect());
        for (rank, round) in &self.0 {
            for &(word, bits) in round {
                frame.corner(word, &mut corner);
                let first: usize =
                    corner.iter().zip(&strides).map(|(&place, stride)| place as usize * stride).sum();
                ones(bits & won.words[word])
                    .for_each(|bit| canvas[first + bit as usize * strides[frame.along]] = *rank);
            }
        }
        runs_of(canvas, 0)
    }
}

/// The map that has a value for each cell, but for those that are `blank`.
pub fn runs_of(canvas: &[u32], blank: u32) -> CellMap {
    let (mut map, mut first) = (CellMap::default(), 0);
    for run in canvas.chunks(1 << 30).flat_map(|chunk| chunk.chunk_by(|a, b| a == b)) {
        if run[0] != blank {
            map.push(Run { first: Cell(first), length: run.len() as u32, value: run[0] });
        }
        first += run.len() as u64;
    }
    map
}
