//! How an affine law is stored.

use super::codec::record;
use crate::machine::affine::{Affine, Axis, Channel, Estimate, Measurement, Monitor, Schedule, Term};

record!(Affine {
    real,
    measurements,
    signals,
    inputs,
    initially,
    start,
    schedules,
    clamps,
    output,
    monitors,
    update,
    integrators,
    restarts,
    estimates,
});
record!(Term { column, gain });
record!(Measurement { centre, period, start });
record!(Schedule { axes, knots });
record!(Axis { position, cells });
record!(Channel { centre, range, step });
record!(Monitor { row, bounds });
record!(Estimate { state, entry, centre });
