//! The order in which cells came to win, which is the certificate that goals are met.

use super::fixed_point::Round;
use crate::abstraction::{CellSet, painted_runs};
use crate::grid::CellMap;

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

    /// The ranks of the cells of `won`.
    pub fn map(&self, won: &CellSet) -> CellMap {
        if self.0.is_empty() {
            return CellMap::default();
        }
        CellMap::of_runs(painted_runs(&won.frame, |canvas| {
            let words = canvas.words.clone();
            for (rank, round) in &self.0 {
                let from = round.partition_point(|&(word, _)| word < words.start);
                for &(word, bits) in round[from..].iter().take_while(|&&(word, _)| word < words.end) {
                    canvas.paint(word, bits & won.words[word], Some(*rank).filter(|&rank| rank > 0));
                }
            }
        }))
    }
}
