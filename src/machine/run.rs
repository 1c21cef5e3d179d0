//! The meaning of `start` and `step`. Generated code must agree with this file bit for bit.

use super::{Action, Controller, Entry, Law, Move, Quantiser, Strategy, Tracker};
use crate::grid::{Cell, CellMap, InputId};

/// What a controller answers to a measurement. The values are those of the generated C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Status {
    /// There is no guarantee from here, and no input. The next step tries to restart.
    Outside = -1,
    /// The promise holds.
    Ok = 0,
    /// The measurement is where the model says it cannot be. The controller has started afresh,
    /// the input is valid, and the promise now runs from this measurement.
    Restarted = 1,
    /// The task has ended. There is no input, now or until the next start.
    Done = 2,
}

impl Status {
    /// The name that generated C gives it.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Outside => "OUTSIDE",
            Self::Ok => "OK",
            Self::Restarted => "RESTARTED",
            Self::Done => "DONE",
        }
    }

    /// Whether it comes with an input.
    pub(crate) fn has_input(self) -> bool {
        matches!(self, Self::Ok | Self::Restarted)
    }
}

/// A controller at work. It gives the same inputs and statuses as the generated code.
#[derive(Clone, Debug)]
pub struct Runner<'a> {
    controller: &'a Controller,
    quantisers: Vec<Quantiser>,
    starts: Ranks<'a>,
    phase: Phase,
    /// A strategy's memory.
    mode: u32,
    last: Option<InputId>,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Lost,
    /// A tracker expects the plant in this cell, and will make this move.
    Tracking(Cell, Move),
    Playing,
    Done,
}

impl<'a> Runner<'a> {
    /// A controller that has not started. Its first step tries to restart.
    pub(crate) fn new(controller: &'a Controller) -> Self {
        let (quantisers, starts) = (Quantiser::all(controller), Ranks::new(controller.domain()));
        Self { controller, quantisers, starts, phase: Phase::Lost, mode: 0, last: None }
    }

    /// Starts afresh from a measurement, and gives [`Status::Ok`] or [`Status::Outside`].
    ///
    /// # Panics
    ///
    /// If `x` does not have one entry for each state.
    pub fn start(&mut self, x: &[f64]) -> Status {
        assert_eq!(x.len(), self.quantisers.len(), "a measurement has one entry for each state");
        (self.mode, self.last) = (0, None);
        if self.restart(x) { Status::Ok } else { Status::Outside }
    }

    /// Takes the measurement of a sampling instant, and writes the input to hold until the next.
    /// With [`Status::Outside`] or [`Status::Done`], `u` is untouched.
    ///
    /// # Panics
    ///
    /// If `x` does not have one entry for each state, or `u` one for each input.
    pub fn step(&mut self, x: &[f64], u: &mut [f64]) -> Status {
        assert_eq!(x.len(), self.quantisers.len(), "a measurement has one entry for each state");
        assert_eq!(u.len(), self.controller.inputs.axes.len(), "`u` has one entry for each input");
        let (status, input) = match &self.controller.law {
            Law::Tracker(tracker) => self.track(tracker, x),
            Law::Strategy(strategy) => self.play(strategy, x),
        };
        if let Some(input) = input {
            self.last = Some(input);
            u.iter_mut().zip(self.controller.inputs.values(input)).for_each(|(u, value)| *u = value);
        }
        status
    }

    /// The mode whose table a strategy will read at the next step.
    pub(crate) fn mode(&self) -> u32 {
        self.mode
    }

    /// The cell where a tracker expects the plant at the next step.
    pub(crate) fn expected(&self) -> Option<Cell> {
        if let Phase::Tracking(cell, _) = self.phase { Some(cell) } else { None }
    }

    /// The cell of a measurement.
    pub(crate) fn locate(&self, x: &[f64]) -> Option<Cell> {
        self.quantisers.iter().zip(x).rev().try_fold(Cell(0), |cell, (quantiser, &x)| {
            Some(Cell(cell.0 * u64::from(quantiser.axis.count) + u64::from(quantiser.position(x)?)))
        })
    }

    fn restart(&mut self, x: &[f64]) -> bool {
        let phase = self.locate(x).and_then(|cell| match &self.controller.law {
            Law::Tracker(tracker) => {
                Some(Phase::Tracking(cell, tracker.first_moves[self.starts.of(cell)? as usize]))
            }
            Law::Strategy(strategy) => {
                if let Entry::ByCell(entry) = &strategy.entry {
                    self.mode = entry.get(cell)?;
                }
                strategy.modes[self.mode as usize].table.get(cell).map(|_| Phase::Playing)
            }
        });
        self.phase = phase.unwrap_or(Phase::Lost);
        phase.is_some()
    }

    fn track(&mut self, tracker: &Tracker, x: &[f64]) -> (Status, Option<InputId>) {
        let on_course = self.expected().is_some_and(|cell| self.is_near(x, cell));
        if !on_course {
            self.restart(x);
        }
        let Phase::Tracking(_, step) = self.phase else { return (Status::Outside, None) };
        let next = tracker.pairs[step.next as usize];
        self.phase = Phase::Tracking(next.plant, next.then);
        (if on_course { Status::Ok } else { Status::Restarted }, Some(step.input))
    }

    fn is_near(&self, x: &[f64], cell: Cell) -> bool {
        let mut states = self.quantisers.iter().zip(x).zip(self.controller.grid.positions(cell));
        states.all(|((quantiser, &x), position)| quantiser.is_near(x, position))
    }

    fn play(&mut self, strategy: &Strategy, x: &[f64]) -> (Status, Option<InputId>) {
        let action = |runner: &Self| match runner.phase {
            Phase::Playing => strategy.modes[runner.mode as usize].table.get(runner.locate(x)?),
            _ => None,
        };
        if matches!(self.phase, Phase::Done) {
            return (Status::Done, None);
        }
        let (status, found) = match action(self) {
            None if self.restart(x) => (Status::Restarted, action(self)),
            found => (Status::Ok, found),
        };
        match found.map(|action| &strategy.actions[action as usize]) {
            None => (Status::Outside, None),
            Some(Action::Done) => {
                self.phase = Phase::Done;
                (Status::Done, None)
            }
            Some(Action::Apply { inputs, jump }) => {
                self.mode = jump.unwrap_or(strategy.modes[self.mode as usize].then);
                (status, Some(self.last.filter(|last| inputs.contains(last)).unwrap_or(inputs[0])))
            }
        }
    }
}

/// The cells of a map, numbered in order from zero.
#[derive(Clone, Debug)]
pub struct Ranks<'a> {
    map: &'a CellMap,
    /// The number of cells before each run, and then of all.
    before: Vec<u64>,
}

impl<'a> Ranks<'a> {
    pub fn new(map: &'a CellMap) -> Self {
        let sums = map.runs().iter().scan(0, |sum, run| {
            *sum += u64::from(run.length);
            Some(*sum)
        });
        Self { map, before: std::iter::once(0).chain(sums).collect() }
    }

    /// The number of cells.
    pub fn size(&self) -> u64 {
        self.before[self.map.runs().len()]
    }

    pub fn of(&self, cell: Cell) -> Option<u64> {
        let place = self.map.runs().partition_point(|run| run.end() <= cell.0);
        Some(self.before[place] + cell.0.checked_sub(self.map.runs().get(place)?.first.0)?)
    }

    /// The cell whose number is `rank`, which is less than [`Self::size`].
    pub fn cell(&self, rank: u64) -> Cell {
        let place = self.before.partition_point(|&before| before <= rank) - 1;
        Cell(self.map.runs()[place].first.0 + rank - self.before[place])
    }
}

impl Controller {
    /// The cells from which `start` accepts a measurement.
    pub fn domain(&self) -> &CellMap {
        match &self.law {
            Law::Tracker(tracker) => &tracker.starts,
            Law::Strategy(Strategy { entry: Entry::ByCell(entry), .. }) => entry,
            Law::Strategy(strategy) => &strategy.modes[0].table,
        }
    }
}
