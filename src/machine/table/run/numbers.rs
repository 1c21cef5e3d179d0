//! A table runner's memory as a list of numbers. A cell's number is below 2^52, so it is exact.

use super::{Phase, TableRunner};
use crate::grid::{Cell, InputId};
use crate::machine::{Move, Policy};

impl TableRunner<'_> {
    pub fn numbers(&self) -> Vec<f64> {
        let Self { table: _, quantisers: _, starts: _, overruled: _, phase, memory, mode, last } = self;
        let (phase, cell, step) = match *phase {
            Phase::Lost => (0, Cell(0), Move::default()),
            Phase::Tracking(cell, step) => (1, cell, step),
            Phase::Started(cell) => (2, cell, Move::default()),
            Phase::Playing => (3, Cell(0), Move::default()),
            Phase::Done => (4, Cell(0), Move::default()),
        };
        let whole = [phase, step.input.0, step.next, *mode, last.map_or(0, |last| last.0 + 1)];
        [cell.0 as f64].into_iter().chain(whole.map(f64::from)).chain(memory.numbers()).collect()
    }

    /// The inverse of [`Self::numbers`], for a list of that length. It refuses a place that the
    /// table does not have.
    pub fn restore(&mut self, numbers: &[f64]) -> Option<()> {
        let (&[cell, phase, input, next, mode, last], rest) = numbers.split_first_chunk()?;
        let (pairs, modes) = match &self.table.policy {
            Policy::Tracker(tracker) => (tracker.pairs.len().max(1) as u64, 1),
            Policy::Strategy(strategy) => (1, strategy.modes.len() as u64),
        };
        let below = |number: f64, end: u64| {
            (number.fract() == 0.0 && (0.0..end as f64).contains(&number)).then_some(number as u64)
        };
        let inputs = u64::from(self.table.inputs.size());
        let cell = Cell(below(cell, self.table.grid.size())?);
        let step = Move { input: InputId(below(input, inputs)? as u32), next: below(next, pairs)? as u32 };
        let phases =
            [Phase::Lost, Phase::Tracking(cell, step), Phase::Started(cell), Phase::Playing, Phase::Done];
        self.phase = phases[below(phase, phases.len() as u64)? as usize];
        self.mode = below(mode, modes)? as u32;
        self.last = (below(last, inputs + 1)? as u32).checked_sub(1).map(InputId);
        self.memory.restore(rest);
        Some(())
    }
}
