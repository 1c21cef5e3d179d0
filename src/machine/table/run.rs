//! The meaning of `start` and `step` for a table. Generated code must agree with this file bit
//! for bit.

#[cfg(feature = "python")]
mod numbers;

use super::memory::Memory;
use super::{Action, Form, Move, Policy, Quantiser, Ranks, Strategy, Table, Tracker};
use crate::grid::{Cell, InputId};
use crate::machine::Status;

#[derive(Clone, Debug)]
pub struct TableRunner<'a> {
    table: &'a Table,
    quantisers: Vec<Quantiser>,
    starts: Ranks<'a>,
    phase: Phase,
    memory: Memory<'a>,
    /// A strategy's memory.
    mode: u32,
    last: Option<InputId>,
    overruled: bool,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Lost,
    /// A tracker expects the plant in this cell, and will make this move.
    Tracking(Cell, Move),
    /// A strategy has been started from this cell, and has made no step.
    Started(Cell),
    Playing,
    Done,
}

impl<'a> TableRunner<'a> {
    /// A controller that has not started.
    pub fn new(table: &'a Table) -> Self {
        let (quantisers, starts) = (Quantiser::all(table), Ranks::new(table.domain()));
        let memory = Memory::new(&table.wiring, &table.inputs);
        Self { table, quantisers, starts, phase: Phase::Lost, memory, mode: 0, last: None, overruled: false }
    }

    /// Starts afresh from a measurement, and gives [`Status::Ok`] or [`Status::Outside`].
    pub fn start(&mut self, x: &[f64], r: &[f64]) -> Status {
        (self.mode, self.last, self.overruled) = (0, None, false);
        if self.restart(x, r) { Status::Ok } else { Status::Outside }
    }

    /// Takes the measurement of a sampling instant, and writes the input to hold until the next.
    /// With [`Status::Outside`] or [`Status::Done`], `u` is untouched.
    pub fn step(&mut self, x: &[f64], r: &[f64], u: &mut [f64]) -> Status {
        self.overruled = false;
        let (status, input) = match &self.table.policy {
            Policy::Tracker(tracker) => self.track(tracker, x),
            Policy::Strategy(strategy) => self.play(strategy, x, r, u),
        };
        if let Some(input) = input {
            self.last = Some(input);
            self.memory.advance(r, input);
            if self.table.wiring.preference.is_none() {
                u.iter_mut().zip(self.table.inputs.values(input)).for_each(|(u, value)| *u = value);
            }
        }
        status
    }

    /// Whether the last step wrote something else than the preferred input.
    pub fn overruled(&self) -> bool {
        self.overruled
    }

    /// The mode whose table a strategy will read at the next step.
    pub fn mode(&self) -> u32 {
        self.mode
    }

    /// The cell where a tracker expects the plant at the next step.
    pub fn expected(&self) -> Option<Cell> {
        if let Phase::Tracking(cell, _) = self.phase { Some(cell) } else { None }
    }

    /// The point of the grid that a start would look up.
    pub fn first_point(&self, x: &[f64], r: &[f64]) -> Vec<f64> {
        let mut memory = self.memory.clone();
        memory.reset(x, r);
        memory.point(x, r)
    }

    /// The cell of a point of the grid.
    pub fn locate(&self, x: &[f64]) -> Option<Cell> {
        self.quantisers.iter().zip(x).rev().try_fold(Cell(0), |cell, (quantiser, &x)| {
            Some(Cell(cell.0 * u64::from(quantiser.axis.count) + u64::from(quantiser.position(x)?)))
        })
    }

    fn restart(&mut self, x: &[f64], r: &[f64]) -> bool {
        if self.table.wiring.forgets {
            self.mode = 0;
        }
        let accepts = self.memory.reset(x, r);
        let phase = self.locate(&self.memory.point(x, r)).filter(|_| accepts).and_then(|cell| {
            match &self.table.policy {
                Policy::Tracker(tracker) => {
                    Some(Phase::Tracking(cell, tracker.first_moves[self.starts.of(cell)? as usize]))
                }
                Policy::Strategy(strategy) => {
                    if let Form::Feedback { starts } = &strategy.form {
                        self.mode = starts.get(cell)?;
                    }
                    strategy.modes[self.mode as usize].table.get(cell).map(|_| Phase::Started(cell))
                }
            }
        });
        self.phase = phase.unwrap_or(Phase::Lost);
        phase.is_some()
    }

    fn track(&mut self, tracker: &Tracker, x: &[f64]) -> (Status, Option<InputId>) {
        let on_course = self.expected().is_some_and(|cell| self.is_near(x, cell));
        if !on_course {
            self.restart(x, &[]);
        }
        let Phase::Tracking(_, step) = self.phase else { return (Status::Outside, None) };
        let next = tracker.pairs[step.next as usize];
        self.phase = Phase::Tracking(next.plant, next.then);
        (if on_course { Status::Ok } else { Status::Restarted }, Some(step.input))
    }

    fn is_near(&self, x: &[f64], cell: Cell) -> bool {
        let mut states = self.quantisers.iter().zip(x).zip(self.table.grid.positions(cell));
        states.all(|((quantiser, &x), position)| quantiser.is_near(x, position))
    }

    /// A strategy's action for a sample, unless that is a departure.
    fn action(&self, strategy: &Strategy, x: &[f64], r: &[f64]) -> Option<u32> {
        if !matches!(self.phase, Phase::Started(_) | Phase::Playing) || !self.memory.expects(r) {
            return None;
        }
        let (table, point) = (&strategy.modes[self.mode as usize].table, self.memory.point(x, r));
        self.locate(&point).and_then(|cell| table.get(cell)).or_else(|| match self.phase {
            // The first step measures the state that `start` measured, which is within the noise of
            // the cell that `start` found, wherever this measurement falls.
            Phase::Started(cell) if !self.table.wiring.windows.is_empty() && self.is_near(&point, cell) => {
                table.get(cell)
            }
            _ => None,
        })
    }

    /// It writes `u` only under `prefer`, where the input alone does not tell the values.
    fn play(
        &mut self,
        strategy: &Strategy,
        x: &[f64],
        r: &[f64],
        u: &mut [f64],
    ) -> (Status, Option<InputId>) {
        if matches!(self.phase, Phase::Done) {
            return (Status::Done, None);
        }
        let (status, found) = match self.action(strategy, x, r) {
            None if self.table.wiring.restarts && self.restart(x, r) => {
                (Status::Restarted, self.action(strategy, x, r))
            }
            found => (Status::Ok, found),
        };
        self.phase = Phase::Lost;
        match found.map(|action| &strategy.actions[action as usize]) {
            None => (Status::Outside, None),
            Some(Action::Done) => {
                self.phase = Phase::Done;
                (Status::Done, None)
            }
            Some(Action::Apply { inputs, jump }) => {
                self.phase = Phase::Playing;
                self.mode = jump.unwrap_or(strategy.modes[self.mode as usize].then);
                let mut input = self.last.filter(|last| inputs.contains(last)).unwrap_or(inputs[0]);
                if let Some(preference) = &self.table.wiring.preference {
                    (input, self.overruled) = preference.apply((x, r), &self.table.inputs, inputs, u);
                }
                (status, Some(input))
            }
        }
    }
}
