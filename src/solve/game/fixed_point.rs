//! The two fixed points on a whole grid: what can be forced into a set, and what can be kept in one.
//!
//! Each round reads only the set that the round before left, so the result and the choices are
//! the same for any number of threads.

use std::sync::Arc;

use super::patient::Law;
use crate::abstraction::{Abstraction, CellSet, Choices, Frame, MoveFilter, SuccessorBounds};
use crate::progress::Monitor;

/// Some words of a set, with their places.
pub(super) type Round = Vec<(usize, u64)>;

pub struct FixedPointSolver<'a> {
    pub abstraction: &'a Abstraction<'a>,
    pub(super) frame: Arc<Frame>,
    pub(super) bounds: SuccessorBounds,
    pub(super) law: Option<Law>,
    monitor: &'a Monitor,
}

impl<'a> FixedPointSolver<'a> {
    /// Every set that is played on must lie within `cells`, whose frame is the whole grid.
    pub fn new(abstraction: &'a Abstraction<'a>, cells: &CellSet, monitor: &'a Monitor) -> Self {
        Self {
            abstraction,
            frame: Arc::clone(&cells.frame),
            bounds: SuccessorBounds::new(abstraction, cells),
            law: None,
            monitor,
        }
    }

    /// The cells from which the state can be kept in a set for ever.
    pub fn viable(&self, within: &CellSet, filter: Option<&MoveFilter>) -> CellSet {
        self.invariant(within, &CellSet::empty(&self.frame), filter)
    }

    /// The cells from which the state can be forced into `target` without leaving `within`.
    pub fn basin(&self, target: &CellSet, within: &CellSet, filter: Option<&MoveFilter>) -> CellSet {
        let mut basin = target.clone();
        self.attractor(&mut basin, within, filter, &mut []);
        basin
    }

    /// Adds to `won` the cells of `within` that can be forced into it without leaving `within`.
    /// A cell's choices lead only to cells of earlier rounds, so every step makes progress. It gives
    /// the cells of each round.
    pub(super) fn attractor(
        &self,
        won: &mut CellSet,
        within: &CellSet,
        filter: Option<&MoveFilter>,
        choices: &mut [&mut Choices],
    ) -> Vec<Round> {
        let (mut open, mut rounds) = (within.without(won), Vec::new());
        self.rounds(&mut open, |cells| {
            let forced = self.abstraction.controllable(&self.frame, cells, won, filter, choices);
            let words = cells.iter().zip(&forced).map(|(&(word, _), &bits)| (word, bits));
            let mut round: Round = words.filter(|&(_, bits)| bits != 0).collect();
            round.shrink_to_fit();
            round.iter().for_each(|&(word, bits)| won.words[word] |= bits);
            rounds.push(round);
            forced
        });
        rounds
    }

    /// The largest part of `within` that can be kept in itself, or else forced into `escape`;
    /// together with `escape`.
    pub(super) fn invariant(
        &self,
        within: &CellSet,
        escape: &CellSet,
        filter: Option<&MoveFilter>,
    ) -> CellSet {
        let mut kept = within.or(escape);
        self.rounds(&mut within.without(escape), |cells| {
            let mut lost = self.abstraction.controllable(&self.frame, cells, &kept, filter, &mut []);
            for (&(word, bits), lost) in cells.iter().zip(&mut lost) {
                *lost = bits & !*lost;
                kept.words[word] &= !*lost;
            }
            lost
        });
        kept
    }

    /// Plays rounds until one decides nothing. A round is given the open cells that may have
    /// changed, and answers with those that it decided.
    fn rounds(&self, open: &mut CellSet, mut round: impl FnMut(&[(usize, u64)]) -> Vec<u64>) {
        let mut cells = open.occupied();
        while !cells.is_empty() {
            let mut changed = Vec::new();
            for (&(word, _), decided) in cells.iter().zip(round(&cells)).filter(|&(_, decided)| decided != 0)
            {
                open.words[word] &= !decided;
                changed.push(word);
                self.monitor.advance(decided.count_ones().into());
            }
            self.abstraction.count_pass(&self.frame);
            cells = self.bounds.affected(open, &changed);
        }
    }
}
