//! That each axis of a strategy reads something that is there.

use super::{Parsed, require};
use crate::machine::affine::Term;
use crate::machine::{Curve, Policy, Source, Table};
use crate::problem::Problem;

/// The position of a written input passes through the controller's type, which must hold it exactly.
const MOST_POSITIONS: u32 = 1 << 22;

pub fn wires(problem: &Problem, table: &Table, sources: &[Source], curve: Option<&Curve>) -> Parsed<()> {
    super::table::grids(table)?;
    let (measured, signals) = (problem.measured.len(), problem.signals.len());
    let entries = curve.map_or(0, |curve| curve.increments.len());
    let is_sound = |(axis, source): (usize, &Source)| match *source {
        Source::Measured(place) => place < measured,
        Source::Signal(place) => place < signals,
        Source::Curve(entry) => entry < entries,
        Source::Error { measured: place, curve: entry, gain } => {
            place < measured && entry < entries && gain.is_finite() && table.inputs.real.round(gain) == gain
        }
        Source::Written { input, age, initial } => {
            let follows = |before: &Source| {
                matches!(*before, Source::Written { input: same, age: younger, .. }
                    if same == input && younger.checked_add(1) == Some(age))
            };
            let count = table.grid.axes[axis].count;
            table.inputs.axes.get(input).is_some_and(|values| values.count() <= count)
                && (initial < count && count <= MOST_POSITIONS)
                && (age == 1 || sources[..axis].last().is_some_and(follows))
        }
    };
    require(
        matches!(table.policy, Policy::Strategy(_))
            && sources.len() == table.grid.dimension()
            && sources.iter().enumerate().all(is_sound),
        "an axis reads something that is not there",
    )?;

    let Some(curve) = curve else { return Ok(()) };
    let is_exact = |value: f64| table.inputs.real.round(value) == value;
    let is_term = |term: &Term| usize::from(term.column) <= signals + entries && is_exact(term.gain);
    require(
        (1..=entries).contains(&curve.starts.len())
            && curve
                .starts
                .iter()
                .all(|&(place, range)| place < measured && is_exact(range.lo) && is_exact(range.hi))
            && curve.increments.iter().flatten().all(is_term),
        "its curve is out of range",
    )
}
