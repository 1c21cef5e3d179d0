//! The measurements of `init` that lie beyond a table's grids. No solver sees them, and `start`
//! refuses them, so they count against the coverage.

use super::loss::Beyond;
use super::{Solution, Warning};
use crate::expr::Number;
use crate::grid::{Axis, Grid, Overlap, Region};
use crate::problem::{Problem, Range};

/// Adds them to the initial cells, with a warning for each reason.
pub fn recount(problem: &Problem, solution: &mut Solution) -> Option<()> {
    let table = solution.controller.table()?;
    // With its curve on board, a table's axes are distances from the curve, and have no such edges.
    if problem.needs_curve_on_board() {
        return None;
    }
    let axes: Vec<Axis> =
        (0..problem.states.len()).map(|i| table.axis_of(i).copied()).collect::<Option<_>>()?;
    let declared: Vec<Range> = problem.states.iter().map(|state| state.range).collect();
    let mut searched = declared.clone();
    for tracked in problem.tracking().iter().flat_map(|tracking| &tracking.states) {
        searched[tracked.state] = tracked.range;
    }
    // With no `init` of its own, the plant starts wherever the specification can.
    let wanted = if problem.init.is_some() { &declared } else { &searched };
    let grown = |(range, noise): (&Range, f64)| Range {
        lo: Number::exact(range.lo.value - noise),
        hi: Number::exact(range.hi.value + noise),
    };
    let measured: Vec<Range> = wanted.iter().zip(problem.noises()).map(grown).collect();
    let axis = |i: usize, range: Range| match axes[i] {
        own if own.periodic || range == declared[i] => Some(own),
        own if problem.states[i].noise == 0.0 && range.outer().encloses(declared[i].outer()) => Some(own),
        own => Axis::new(range, own.pitch, false),
    };

    let region = problem.starts().map(|starts| Region::new(problem, &starts));
    let count = |grid: &Grid| match &region {
        Some(region) => {
            region.cells(grid, &problem.noises(), Overlap::Partly, u64::MAX).map_or(0, |cells| cells.size())
        }
        None => grid.size(),
    };
    // The grid grows one axis at a time, which tells whose range leaves cells out.
    let mut grid = Grid { axes: (0..axes.len()).map(|i| axis(i, searched[i])).collect::<Option<_>>()? };
    let (mut counts, mut reasons) = (None, Vec::new());
    for (ranges, beyond) in [(wanted, Beyond::CurveRange as fn(usize) -> Beyond), (&measured, Beyond::Noise)]
    {
        for (i, &range) in ranges.iter().enumerate() {
            let wider = axis(i, range)?;
            if wider.count > grid.axes[i].count && grid.size().checked_mul(wider.count.into()).is_some() {
                let (within, before) = *counts.get_or_insert_with(|| [count(&grid); 2].into());
                grid.axes[i] = wider;
                let after = count(&grid);
                reasons.extend((after > before).then(|| beyond(i)));
                counts = Some((within, after));
            }
        }
    }

    // A table may have more axes, for its memory and its signals.
    let (within, all) = counts.filter(|&(within, all)| 0 < within && within < all)?;
    let initial = &mut solution.counts.initial_cells;
    *initial = (u128::from(*initial) * u128::from(all)).div_ceil(within.into()) as u64;
    for warning in &mut solution.warnings {
        warning.recount(solution.counts);
    }
    if problem.tracking().is_some() || region.is_some() {
        solution.warnings.push(Warning::BeyondGrid { reasons, counts: solution.counts });
    }
    Some(())
}
