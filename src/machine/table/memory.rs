//! What a table remembers besides its mode or its move: inputs in transit, signals and its curve.

use super::{Source, Wiring};
use crate::grid::{InputGrid, InputId};
use crate::machine::affine::sum;

#[derive(Clone, Debug)]
pub struct Memory<'a> {
    wiring: &'a Wiring,
    inputs: &'a InputGrid,
    /// An entry for each axis. Only those of written inputs are used.
    written: Vec<u32>,
    last_signals: Vec<f64>,
    curve: Vec<f64>,
}

impl<'a> Memory<'a> {
    pub fn new(wiring: &'a Wiring, inputs: &'a InputGrid) -> Self {
        Self {
            wiring,
            inputs,
            written: vec![0; wiring.sources.len()],
            last_signals: vec![0.0; wiring.signals.len()],
            curve: vec![0.0; wiring.curve.as_ref().map_or(0, |curve| curve.increments.len())],
        }
    }

    /// Forgets the past, and says whether the signals and the curve's start are in range.
    pub fn reset(&mut self, x: &[f64], r: &[f64]) -> bool {
        let real = self.inputs.real;
        for (written, source) in self.written.iter_mut().zip(&self.wiring.sources) {
            if let Source::Written { initial, .. } = *source {
                *written = initial;
            }
        }
        self.last_signals = r.iter().map(|&r| real.round(r)).collect();
        self.curve.fill(0.0);
        let mut accepts = self.expects(r);
        let starts = self.wiring.curve.iter().flat_map(|curve| &curve.starts);
        for (entry, &(measured, accepted)) in self.curve.iter_mut().zip(starts) {
            *entry = real.round(x[measured]);
            accepts &= accepted.contains(*entry);
        }
        accepts
    }

    /// Whether each signal is in its range, and has kept to its slew.
    pub fn expects(&self, r: &[f64]) -> bool {
        let real = self.inputs.real;
        self.wiring.signals.iter().zip(r).zip(&self.last_signals).all(|((limits, &r), last)| {
            limits.is_clamped
                || limits.range.contains(real.round(r))
                    && real.round(real.round(r) - last).abs() <= limits.step
        })
    }

    /// The value on each axis. That of a written input is its position.
    pub fn point(&self, x: &[f64], r: &[f64]) -> Vec<f64> {
        let real = self.inputs.real;
        let value = |(source, &written): (&Source, &u32)| match *source {
            Source::Measured(measured) => x[measured],
            Source::Signal(signal) => r[signal],
            Source::Written { .. } => f64::from(written),
            Source::Curve(entry) => self.curve[entry],
            Source::Error { measured, curve, gain } => {
                real.round(real.round(x[measured]) - real.round(gain * self.curve[curve]))
            }
        };
        self.wiring.sources.iter().zip(&self.written).map(value).collect()
    }

    /// Moves on by a sample at which `input` was written.
    pub fn advance(&mut self, r: &[f64], input: InputId) {
        let real = self.inputs.real;
        for axis in self.wiring.written().rev() {
            self.written[axis] = match self.wiring.sources[axis] {
                Source::Written { input: place, age: 1, .. } => {
                    self.inputs.positions(input).nth(place).unwrap_or(0)
                }
                _ => self.written[axis - 1],
            };
        }
        self.last_signals = r.iter().map(|&r| real.round(r)).collect();
        if let Some(curve) = &self.wiring.curve {
            let v = [&[1.0], &self.last_signals[..], &self.curve[..]].concat();
            for (entry, row) in self.curve.iter_mut().zip(&curve.increments) {
                *entry = real.round(*entry + sum(row, &v, real));
            }
        }
    }
}

#[cfg(feature = "python")]
impl Memory<'_> {
    pub fn numbers(&self) -> Vec<f64> {
        let Self { wiring, inputs: _, written, last_signals, curve } = self;
        let written = wiring.written().map(|axis| f64::from(written[axis]));
        written.chain(last_signals.iter().chain(curve).copied()).collect()
    }

    /// The inverse of [`Self::numbers`].
    pub fn restore(&mut self, numbers: &[f64]) {
        let mut numbers = numbers.iter().copied();
        for (axis, number) in self.wiring.written().zip(&mut numbers) {
            self.written[axis] = number as u32;
        }
        for (entry, number) in self.last_signals.iter_mut().chain(&mut self.curve).zip(numbers) {
            *entry = number;
        }
    }
}
