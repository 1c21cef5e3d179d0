//! How an affine law is stored.

use super::codec::record;
use crate::machine::affine::{Affine, Channel, Estimate, Measurement, Monitor, Term};

record!(Affine {
    real,
    measurements,
    signals,
    inputs,
    initially,
    start,
    output,
    monitors,
    update,
    integrators,
    restarts,
    estimates,
});
record!(Term { column, gain });
record!(Measurement { centre, start });
record!(Channel { centre, range, step });
record!(Monitor { row, bounds });
record!(Estimate { state, entry, centre });
