//! Writing a saved controller, as a stream.

use std::io::{self, Write};

use super::{MAGIC, TAIL, VERSION};
use crate::grid::{CellMap, Grid, InputAxis};
use crate::machine::{
    Action, Controller, Counts, Entry, Guarantee, Law, Method, Move, Saved, Strategy, Tracker,
};
use crate::numeric::Real;

const CHUNK: usize = 1 << 16;

pub fn write(saved: &Saved, out: &mut dyn Write) -> io::Result<()> {
    let buffer = Vec::with_capacity(CHUNK + 64);
    let mut file = Writer { out, buffer, checksum: crc32fast::Hasher::new(), length: 0 };
    file.buffer.extend(MAGIC.iter().chain(&VERSION.to_le_bytes()));
    for text in [&saved.name, &saved.file, &saved.source] {
        file.text(text);
    }
    file.list(&saved.overrides, |file, (name, value)| {
        file.text(name);
        file.text(value);
        Ok(())
    })?;
    file.counts(&saved.counts);
    file.controller(&saved.controller)?;
    file.finish()
}

struct Writer<'a> {
    out: &'a mut dyn Write,
    buffer: Vec<u8>,
    checksum: crc32fast::Hasher,
    length: u64,
}

impl Writer<'_> {
    fn flush(&mut self) -> io::Result<()> {
        self.checksum.update(&self.buffer);
        self.length += self.buffer.len() as u64;
        self.out.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    fn finish(mut self) -> io::Result<()> {
        let length = self.length + (self.buffer.len() + TAIL) as u64;
        self.buffer.extend(length.to_le_bytes());
        self.flush()?;
        self.out.write_all(&self.checksum.finalize().to_le_bytes())
    }

    #[inline]
    fn number(&mut self, value: impl Into<u64>) {
        let mut value = value.into();
        while value >= 0x80 {
            self.buffer.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.buffer.push(value as u8);
    }

    fn signed(&mut self, value: i64) {
        self.number(((value << 1) ^ (value >> 63)) as u64);
    }

    fn optional(&mut self, value: Option<u64>) {
        self.number(value.map_or(0, |value| value + 1));
    }

    fn real(&mut self, value: f64) {
        self.buffer.extend(value.to_le_bytes());
    }

    fn reals(&mut self, values: &[f64]) {
        self.number(values.len() as u64);
        values.iter().for_each(|&value| self.real(value));
    }

    fn text(&mut self, text: &str) {
        self.number(text.len() as u64);
        self.buffer.extend(text.bytes());
    }

    fn choice<T: PartialEq>(&mut self, all: &[T], value: T) {
        self.number(all.iter().take_while(|other| **other != value).count() as u64);
    }

    fn list<T>(
        &mut self,
        items: &[T],
        mut each: impl FnMut(&mut Self, &T) -> io::Result<()>,
    ) -> io::Result<()> {
        self.number(items.len() as u64);
        for item in items {
            each(self, item)?;
            if self.buffer.len() >= CHUNK {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn counts(&mut self, counts: &Counts) {
        for count in [counts.initial_cells, counts.covered_cells, counts.states, counts.transitions] {
            self.number(count);
        }
        self.number(counts.classical.is_some());
        if let Some(c) = counts.classical {
            for count in [c.plant_transitions, c.spec_transitions, c.product_states, c.product_transitions] {
                self.number(count);
            }
        }
    }

    fn controller(&mut self, controller: &Controller) -> io::Result<()> {
        self.choice(&Method::ALL, controller.method);
        self.choice(&Guarantee::ALL, controller.guarantee);
        self.number(controller.inputs.real == Real::Float);
        let settings = &controller.settings;
        for values in [&settings.epsilon, settings.tau.as_slice(), &settings.theta_p, &settings.theta_q] {
            self.reals(values);
        }
        self.grid(&controller.grid)?;
        self.list(controller.spec_grid.as_slice(), Self::grid)?;
        self.list(&controller.inputs.axes, |file, axis| {
            file.input_axis(axis);
            Ok(())
        })?;
        self.number(matches!(controller.law, Law::Strategy(_)));
        match &controller.law {
            Law::Tracker(tracker) => self.tracker(tracker),
            Law::Strategy(strategy) => self.strategy(strategy),
        }
    }

    fn grid(&mut self, grid: &Grid) -> io::Result<()> {
        self.list(&grid.axes, |file, axis| {
            file.real(axis.pitch);
            file.signed(axis.first);
            file.number(axis.count);
            file.number(axis.periodic);
            Ok(())
        })
    }

    fn input_axis(&mut self, axis: &InputAxis) {
        self.number(matches!(axis, InputAxis::Listed(_)));
        match *axis {
            InputAxis::Steps { pitch, first, count, lo, hi } => {
                self.real(pitch);
                self.signed(first);
                self.number(count);
                self.real(lo);
                self.real(hi);
            }
            InputAxis::Listed(ref values) => self.reals(values),
        }
    }

    fn map(&mut self, map: &CellMap) -> io::Result<()> {
        let mut end = 0;
        self.list(map.runs(), |file, run| {
            file.number(run.first.0 - end);
            file.number(run.length);
            file.number(run.value);
            end = run.end();
            Ok(())
        })
    }

    #[inline]
    fn step(&mut self, step: &Move) -> io::Result<()> {
        self.number(step.input.0);
        self.number(step.next);
        Ok(())
    }

    fn tracker(&mut self, tracker: &Tracker) -> io::Result<()> {
        self.reals(&tracker.window);
        self.map(&tracker.starts)?;
        self.list(&tracker.first_moves, Self::step)?;
        self.list(&tracker.pairs, |file, pair| {
            file.number(pair.plant.0);
            file.number(pair.spec.0);
            file.step(&pair.then)
        })
    }

    fn strategy(&mut self, strategy: &Strategy) -> io::Result<()> {
        self.number(strategy.entry != Entry::FirstMode);
        if let Entry::ByCell(entry) = &strategy.entry {
            self.map(entry)?;
        }
        self.list(&strategy.modes, |file, mode| {
            file.text(&mode.name);
            file.optional(mode.spec.map(|cell| cell.0));
            file.number(mode.then);
            file.map(&mode.table)
        })?;
        self.list(&strategy.actions, |file, action| {
            let (inputs, jump) = match action {
                Action::Done => (&[][..], None),
                Action::Apply { inputs, jump } => (&inputs[..], *jump),
            };
            file.optional(jump.map(u64::from));
            file.list(inputs, |file, input| {
                file.number(input.0);
                Ok(())
            })
        })
    }
}
