//! A controller with no grid: a linear system that runs the curve, an observer and integrators.
//!
//! Each sample fills one vector of *deviations* from the operating point,
//!
//! ```text
//! v = [ 1 | measurements - centres | signals - centres | memory | schedules | inputs - centres ]
//! ```
//!
//! and everything that the controller computes is a [`Row`] over it. Every number here is a value
//! of the controller's own type, so generated code carries it exactly.

mod certificate;
mod run;
mod schedule;

pub use certificate::{Certificate, Excursion, Limit, Linearisation, Link, LinkAxis, Margins, Stage};
pub use run::{AffineRunner, sum};
pub use schedule::{Axis, Schedule};

use crate::numeric::{Interval, Real};

#[derive(Clone, Debug, PartialEq)]
pub struct Affine {
    pub real: Real,
    pub measurements: Vec<Measurement>,
    pub signals: Vec<Channel>,
    pub inputs: Vec<Channel>,
    /// For each input, the value that its first one must be near, if it has a slew.
    pub initially: Vec<f64>,
    /// The first value of each entry of the memory. These read the 1 and the measurements only.
    pub start: Vec<Row>,
    pub schedules: Vec<Schedule>,
    /// Whether an input beyond its range is clamped. If not, it is a departure.
    pub clamps: bool,
    /// Each input less its centre. These do not read the inputs.
    pub output: Vec<Row>,
    /// What the proof bounds of a measurement. These do not read the inputs either.
    pub monitors: Vec<Monitor>,
    /// The next value of each entry of the memory.
    pub update: Vec<Row>,
    /// So many entries at the end of the memory are integrators, which `recover` holds while it
    /// clamps an input.
    pub integrators: usize,
    /// Whether a measurement tells all that a start needs, so that a departure may restart.
    pub restarts: bool,
    /// For people: where the memory holds the observer's view of the plant.
    pub estimates: Vec<Estimate>,
}

/// A sum of products, added up from zero in this order. Each product and each sum is rounded.
pub type Row = Vec<Term>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    /// A place in the vector of deviations.
    pub column: u16,
    pub gain: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    pub centre: f64,
    /// If this is not zero, whole periods are first taken off, to come nearest the centre.
    pub period: f64,
    /// The values that `start` accepts.
    pub start: Interval,
}

/// A signal or an input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channel {
    pub centre: f64,
    pub range: Interval,
    /// The most that two values in a row may differ by. With no slew it exceeds the range's width.
    pub step: f64,
}

/// A sample at which the row's value is outside the bounds is a departure.
#[derive(Clone, Debug, PartialEq)]
pub struct Monitor {
    pub row: Row,
    pub bounds: Interval,
}

/// The plant's `state` is thought to be `centre` plus the memory's `entry`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub state: usize,
    pub entry: usize,
    pub centre: f64,
}

/// Where each part begins in the vector of deviations. The 1 is at place 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns {
    pub measurements: usize,
    pub signals: usize,
    pub memory: usize,
    pub schedules: usize,
    pub inputs: usize,
    /// The length of the vector.
    pub end: usize,
}

impl Columns {
    /// For parts of these lengths.
    pub fn new(measurements: usize, signals: usize, memory: usize, schedules: usize, inputs: usize) -> Self {
        let first_of_memory = 1 + measurements + signals;
        Self {
            measurements: 1,
            signals: 1 + measurements,
            memory: first_of_memory,
            schedules: first_of_memory + memory,
            inputs: first_of_memory + memory + schedules,
            end: first_of_memory + memory + schedules + inputs,
        }
    }
}

impl Affine {
    /// Every row: those of the start, the inputs, the monitors, the update and the schedules' axes,
    /// in that order.
    pub fn rows(&self) -> impl Iterator<Item = &Row> + Clone {
        let monitors = self.monitors.iter().map(|monitor| &monitor.row);
        self.start
            .iter()
            .chain(&self.output)
            .chain(monitors)
            .chain(&self.update)
            .chain(self.axes().map(|axis| &axis.position))
    }

    /// The number of its gains and of its schedules' knots.
    pub fn coefficients(&self) -> u64 {
        (self.rows().flatten().count()
            + self.schedules.iter().map(|schedule| schedule.knots.len()).sum::<usize>()) as u64
    }

    /// Whether some entry of the measurement is periodic.
    pub fn wraps(&self) -> bool {
        self.measurements.iter().any(|entry| entry.period != 0.0)
    }

    /// Those of each schedule in turn.
    pub fn axes(&self) -> impl Iterator<Item = &Axis> + Clone {
        self.schedules.iter().flat_map(|schedule| &schedule.axes)
    }

    /// The number of its pieces, counted for the schedule that has most.
    pub fn pieces(&self) -> u64 {
        let cells = |schedule: &Schedule| schedule.axes.iter().map(|axis| u64::from(axis.cells)).product();
        self.schedules.iter().map(cells).max().unwrap_or(1)
    }

    pub fn columns(&self) -> Columns {
        Columns::new(
            self.measurements.len(),
            self.signals.len(),
            self.update.len(),
            self.schedules.len(),
            self.inputs.len(),
        )
    }
}
