//! One way to run every kind of controller.

use super::affine::AffineRunner;
use super::{Controller, Law, Ports, TableRunner};

/// What a controller answers to a measurement. The values are those of the generated C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Status {
    /// There is no guarantee from here, and no input. The next step tries to restart, unless the
    /// model has a hidden state or an input with a delay or a slew. Then only a start helps.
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
///
/// A measurement `x` holds the states that are not hidden and the sensors, in the order of their
/// declaration. If the model has signals, use the methods that take them as `r`.
#[derive(Clone, Debug)]
pub struct Runner<'a> {
    ports: Ports,
    kind: Kind<'a>,
}

#[derive(Clone, Debug)]
enum Kind<'a> {
    Table(TableRunner<'a>),
    Affine(AffineRunner<'a>),
}

impl<'a> Runner<'a> {
    /// A controller that has not started, as one of generated C that is filled with zeros.
    pub(crate) fn new(controller: &'a Controller) -> Self {
        let kind = match &controller.law {
            Law::Table(table) => Kind::Table(TableRunner::new(table)),
            Law::Affine(law) => Kind::Affine(AffineRunner::new(law)),
        };
        Self { ports: controller.ports(), kind }
    }

    /// Starts afresh from a measurement, and gives [`Status::Ok`] or [`Status::Outside`].
    ///
    /// # Panics
    ///
    /// If `x` has the wrong length, or the model has signals.
    pub fn start(&mut self, x: &[f64]) -> Status {
        self.start_with(x, &[])
    }

    /// As [`start`](Self::start), with the value of each signal.
    ///
    /// # Panics
    ///
    /// If `x` or `r` has the wrong length.
    pub fn start_with(&mut self, x: &[f64], r: &[f64]) -> Status {
        self.expect(x, r, self.ports.inputs);
        match &mut self.kind {
            Kind::Table(runner) => runner.start(x, r),
            Kind::Affine(runner) => runner.start(x, r),
        }
    }

    /// Takes the measurement of a sampling instant, and writes the input to hold until the next.
    /// With [`Status::Outside`] or [`Status::Done`], `u` is untouched.
    ///
    /// # Panics
    ///
    /// If `x` or `u` has the wrong length, or the model has signals.
    pub fn step(&mut self, x: &[f64], u: &mut [f64]) -> Status {
        self.step_with(x, &[], u)
    }

    /// As [`step`](Self::step), with the value of each signal.
    ///
    /// # Panics
    ///
    /// If `x`, `r` or `u` has the wrong length.
    pub fn step_with(&mut self, x: &[f64], r: &[f64], u: &mut [f64]) -> Status {
        self.expect(x, r, u.len());
        match &mut self.kind {
            Kind::Table(runner) => runner.step(x, r, u),
            Kind::Affine(runner) => runner.step(x, r, u),
        }
    }

    /// For a sample at which [`step`](Self::step) gave [`Status::Outside`]: writes the affine law's
    /// input, clamped to its range and its slew, with no wind-up and no promise.
    ///
    /// It gives `false`, and leaves `u` untouched, if a value is not finite or the controller is
    /// not affine.
    ///
    /// # Panics
    ///
    /// If `x` or `u` has the wrong length, or the model has signals.
    #[must_use]
    pub fn recover(&mut self, x: &[f64], u: &mut [f64]) -> bool {
        self.recover_with(x, &[], u)
    }

    /// As [`recover`](Self::recover), with the value of each signal.
    ///
    /// # Panics
    ///
    /// If `x`, `r` or `u` has the wrong length.
    #[must_use]
    pub fn recover_with(&mut self, x: &[f64], r: &[f64], u: &mut [f64]) -> bool {
        self.expect(x, r, u.len());
        match &mut self.kind {
            Kind::Table(_) => false,
            Kind::Affine(runner) => runner.recover(x, r, u),
        }
    }

    /// Whether the last step wrote something else than the model's `prefer` lines gave. It is `false` if the
    /// model has none, or that step wrote nothing.
    pub fn overruled(&self) -> bool {
        matches!(&self.kind, Kind::Table(runner) if runner.overruled())
    }

    /// The mode whose table a strategy will read at the next step. Other kinds have only mode 0.
    pub(crate) fn mode(&self) -> u32 {
        match &self.kind {
            Kind::Table(runner) => runner.mode(),
            Kind::Affine(_) => 0,
        }
    }

    /// Each state that an observer estimates, and what it expects of it at the next step.
    pub(crate) fn estimates(&self) -> Vec<(usize, f64)> {
        match &self.kind {
            Kind::Table(_) => Vec::new(),
            Kind::Affine(runner) => runner.estimates(),
        }
    }

    fn expect(&self, x: &[f64], r: &[f64], inputs: usize) {
        assert_eq!(x.len(), self.ports.measured, "`x` has one entry for each measured state and sensor");
        assert_eq!(
            r.len(),
            self.ports.signals,
            "the methods that end in `_with` take a value for each signal"
        );
        assert_eq!(inputs, self.ports.inputs, "`u` has one entry for each input");
    }
}

/// The memory as a state vector, for a simulator that keeps the states of its systems itself.
#[cfg(feature = "python")]
impl Runner<'_> {
    /// The length never changes, and a runner that has not started gives zeros.
    pub(crate) fn numbers(&self) -> Vec<f64> {
        match &self.kind {
            Kind::Table(runner) => runner.numbers(),
            Kind::Affine(runner) => runner.numbers(),
        }
    }

    /// Gives `None` for numbers that no runner of this controller could hold.
    pub(crate) fn restore(&mut self, numbers: &[f64]) -> Option<()> {
        if numbers.len() != self.numbers().len() {
            return None;
        }
        match &mut self.kind {
            Kind::Table(runner) => runner.restore(numbers),
            Kind::Affine(runner) => runner.restore(numbers),
        }
    }
}
