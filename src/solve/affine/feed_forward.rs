//! The states and inputs with which the linearised plant follows its curves: the regulator
//! equations of Francis. Each solution gives `[states | inputs]` from `[curves | signals | 1]`.

use super::algebra::{Mat, beside, block, diagonal, from_rows, identity, least_squares, selector, stack};
use super::frame::Frame;
use super::gauge::{Gauge, Subject};
use super::sampled::{Sampled, drivers};

/// The weights of keeping to the curves and of staying small, against 1 for the plant's equations.
const REGULATED: f64 = 1e-2;
const SMALL: f64 = 1e-6;

pub struct FeedForward {
    /// At rest where the curves now are.
    pub still: Mat,
    /// What to add to move at their present speed.
    pub steady: Mat,
    /// What to add to that to follow them exactly.
    pub exact: Mat,
    /// The outputs to hold at zero that the inputs can move apart, in units of their gauges.
    pub integrated: Mat,
}

impl FeedForward {
    pub fn new(frame: &Frame, sampled: &Sampled, gauges: &[Gauge]) -> Option<Self> {
        let (n, width, inputs) = (frame.plant(), sampled.next.ncols(), frame.system.inputs.clone());
        let unknown: Vec<usize> = (0..n).chain(inputs.clone()).collect();
        let motion = block(&sampled.next, 0..n, 0..width) - selector(0..n, width);
        let own = motion.select_columns(&unknown);
        let evenly = diagonal(&own.row_iter().map(|row| 1.0 / row.norm().max(1e-12)).collect::<Vec<f64>>());

        let is_regulated = |gauge: &&Gauge| {
            gauge.subject == Subject::Error || gauge.is_for_later() && (gauge.most - gauge.least).is_finite()
        };
        let regulated =
            from_rows(&gauges.iter().filter(is_regulated).map(centred).collect::<Vec<_>>(), width);
        let small = |gauge: &Gauge| {
            [&gauge.row[..width - 1], &[0.0]].concat().iter().map(|x| x * SMALL / gauge.size).collect()
        };
        let small = from_rows(&gauges.iter().map(small).collect::<Vec<Vec<f64>>>(), width);
        let sizes = regulated
            .row_iter()
            .map(|row| REGULATED / row.columns(0, n).norm().max(1.0))
            .collect::<Vec<f64>>();
        let rows = stack(&[&(&evenly * &motion), &(diagonal(&sizes) * &regulated), &small]);
        let (left, right) = (rows.select_columns(&unknown), -drivers(frame, &rows));

        // The equations are `left Z - lag Z change = right`.
        let exosystem = sampled.exosystem(frame);
        let (drivers, change) = (exosystem.nrows(), &exosystem - identity(exosystem.nrows()));
        let lag = stack(&[
            &beside(&[&evenly, &Mat::zeros(n, inputs.len())]),
            &Mat::zeros(rows.nrows() - n, unknown.len()),
        ]);
        let damping = SMALL / 100.0;
        let still = least_squares(&left, &right, damping)?;
        let steady = least_squares(&left, &(&lag * &still * &change), damping)?;

        // Only the columns of the curves are tied to each other. The others follow from them.
        let curves = frame.system.states() - n;
        let tied = identity(curves).kronecker(&left)
            - block(&change, 0..curves, 0..curves).transpose().kronecker(&lag);
        let wanted = Mat::from_column_slice(tied.nrows(), 1, &right.as_slice()[..tied.nrows()]);
        let by_curves =
            Mat::from_column_slice(unknown.len(), curves, least_squares(&tied, &wanted, damping)?.as_slice());
        let moved = &lag * &by_curves * block(&change, 0..curves, curves..drivers);
        let by_rest =
            least_squares(&left, &(block(&right, 0..rows.nrows(), curves..drivers) + moved), damping)?;
        let exact = beside(&[&by_curves, &by_rest]) - &still - &steady;

        let integrated = independent(&(evenly * own), &regulated, &unknown, inputs);
        Some(Self { still, steady, exact, integrated })
    }

    /// Up to a constant, what it wants of a state or an input while the curves and signals stand as at a point.
    pub fn at_rest(&self, frame: &Frame, variable: usize, at: &[f64]) -> f64 {
        let system = frame.system;
        let row = variable.checked_sub(system.inputs.start).map_or(variable, |j| frame.plant() + j);
        let drivers = (frame.plant()..system.states())
            .chain(system.signals.clone())
            .chain(system.constants.iter().copied());
        drivers.enumerate().map(|(k, v)| self.still[(row, k)] * at[v] / frame.scales[v]).sum::<f64>()
            * frame.scales[variable]
    }
}

/// A gauge less the middle of what is allowed, in units of its size.
fn centred(gauge: &Gauge) -> Vec<f64> {
    let mut row: Vec<f64> = gauge.row.iter().map(|x| x / gauge.size).collect();
    row.last_mut()
        .into_iter()
        .for_each(|constant| *constant -= (gauge.least + gauge.most) / 2.0 / gauge.size);
    row
}

/// The outputs, first to last, that can each rest anywhere while the plant and those before it do.
fn independent(at_rest: &Mat, outputs: &Mat, unknown: &[usize], inputs: std::ops::Range<usize>) -> Mat {
    let mut basis: Vec<Mat> = Vec::new();
    let mut extends = |rows: &Mat, i: usize| {
        let row = block(rows, i..i + 1, 0..rows.ncols());
        let rest = basis.iter().fold(row.clone(), |rest, other| &rest - other * rest.dot(other));
        let is_new = rest.norm() > 1e-4 * row.norm();
        basis.extend(is_new.then(|| rest.normalize()));
        is_new
    };
    for i in 0..at_rest.nrows() {
        extends(at_rest, i);
    }
    let own = outputs.select_columns(unknown);
    let reads_input = |i: usize| inputs.clone().any(|v| outputs[(i, v)] != 0.0);
    outputs.select_rows(
        &(0..outputs.nrows()).filter(|&i| !reads_input(i) && extends(&own, i)).collect::<Vec<usize>>(),
    )
}
