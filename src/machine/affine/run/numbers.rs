//! An affine runner's memory as a list of numbers.

use super::{AffineRunner, Phase};

impl AffineRunner<'_> {
    pub fn numbers(&self) -> Vec<f64> {
        let Self { law: _, phase, memory, last_signals, last_inputs } = self;
        [&[f64::from(*phase as u8)][..], memory, last_signals, last_inputs].concat()
    }

    /// The inverse of [`Self::numbers`], for a list of that length.
    pub fn restore(&mut self, numbers: &[f64]) -> Option<()> {
        let (&phase, rest) = numbers.split_first()?;
        let phases = [Phase::Fresh, Phase::Running, Phase::Lost];
        self.phase = phases.into_iter().find(|&own| f64::from(own as u8) == phase)?;
        let entries = self.memory.iter_mut().chain(&mut self.last_signals).chain(&mut self.last_inputs);
        entries.zip(rest).for_each(|(entry, &number)| *entry = number);
        Some(())
    }
}
